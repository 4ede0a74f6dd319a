"""The process that runs users' code and the solvers."""

import gc
import io
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection

from chc_dsl.errors import InputError
from chc_dsl.methods import solving
from chc_dsl.running.supervision import lifetime, memory_use
from chc_dsl.running.supervision.messages import MethodToWarm, Printed, Reply, Request, Started

MOST_PRINTED_CHARACTERS = 2000

Send = Callable[[object], None]

_warm: set[MethodToWarm] = set()
_session = solving.Session()


class Printer(io.TextIOBase):
    """Passes on the beginning of what a model prints, for the command to show."""

    encoding = "utf-8"

    def __init__(self, send: Send) -> None:
        self._send = send
        self._room = MOST_PRINTED_CHARACTERS

    def write(self, text: str) -> int:
        if self._room > 0:
            self._send(Printed(text if len(text) < self._room else f"{text[: self._room]} ..."))
            self._room -= len(text)
        return len(text)

    def fileno(self) -> int:
        return 1


def serve(host: Connection, inherited: Sequence[Connection]) -> None:
    """Answer the host's requests until it hangs up."""
    lifetime.detach()
    lifetime.volunteer_to_die()
    # Python's usual pace, which the command slows for its imports. Garbage counts as memory here.
    gc.set_threshold(700)
    for connection in inherited:
        connection.close()
    pid, turn = os.getpid(), threading.Lock()

    def send(message: object) -> None:
        # A model may start threads or processes of its own, and print from them.
        if os.getpid() == pid:
            with turn:
                host.send(message)

    with suppress(EOFError, OSError):
        while True:
            request = host.recv()
            pickled = bytearray()
            for _ in range(request.pieces):
                pickled += host.recv_bytes()
            sys.stdout = sys.stderr = Printer(send)
            send(replace(_reply(request, pickled, send), peak_memory_mib=memory_use.own_peak_mib()))
    os._exit(0)


def _reply(request: Request, pickled: bytearray, send: Send) -> Reply:
    try:
        return Reply("answered", _answer(request, pickled, send))
    except InputError as error:
        return Reply("refused", message=str(error), traceback=traceback.format_exc())
    except MemoryError:
        return Reply("memory_limit", message="The system refused the run more memory.")
    except SystemExit as error:
        return Reply("crashed", message=f"The model's code called sys.exit({error.code!r}).")
    except BaseException as error:
        message = f"{type(error).__name__}: {error}"
        return Reply("crashed", message=message, traceback=traceback.format_exc())


def _answer(request: Request, pickled: bytearray, send: Send) -> object:
    # The host may be older than the caller's working folder and environment, as in a notebook.
    with suppress(OSError):
        os.chdir(request.directory)
    if request.environment != dict(os.environ):
        os.environ.clear()
        os.environ.update(request.environment)
    for need in set(request.needs) - _warm:
        method, edited, transport = need
        solving.warm_up(method, edited, lambda: None, transport)
        _warm.add(need)
    job = pickle.loads(pickled)
    pickled.clear()
    if request.action == "solve":
        solving.rehearse(job)
    memory_use.forget_own_peak()
    send(Started())
    if request.action == "solve":
        return solving.solve(job, send, _session)
    return solving.inspect(job) if request.action == "inspect" else solving.measure(job)
