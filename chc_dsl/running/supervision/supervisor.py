"""The caller's handle on a host, and the hosts that are kept warm between runs."""

import atexit
import importlib
import json
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

import psutil

import chc_dsl
from chc_dsl.running.supervision import lifetime
from chc_dsl.running.supervision.messages import (
    Action,
    Compiling,
    Dismiss,
    MethodToWarm,
    Progress,
    Reply,
    Request,
    Spawned,
    Warmed,
    WarmUp,
)

# It would load numpy, which starts its threads before `fork_hosts` can ask for one.
if TYPE_CHECKING:
    from chc_dsl.methods import Job

# Windows has no fork, and the system libraries of macOS do not survive one.
FORKS = sys.platform == "linux"
# These libraries start threads as they load, which makes a fork unsafe. No method gains from them.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "NUMEXPR_NUM_THREADS": "1"}
PIECE_BYTES = 2**18
# Unlike multiprocessing's spawn, this neither imports the caller's script nor minds a daemon.
BOOTSTRAP = """
import json, sys
from multiprocessing import connection
sys.path[:], kind, handle, forks = json.loads(sys.argv[1])
from chc_dsl.running.supervision import host
host.serve(getattr(connection, kind)(handle), forks)
"""


class CancelledError(Exception):
    """The study was stopped while this run was under way."""


@dataclass(frozen=True)
class Observer:
    """Whom a waiting call keeps informed, and asks whether to go on."""

    notify: Callable[[Progress | Compiling], None] = lambda event: None
    cancelled: Callable[[], bool] = lambda: False


class Supervisor:
    """Calls share one child, until it is dismissed or has to be killed."""

    def __init__(self, by_fork: bool = False) -> None:
        self._start(by_fork)

    def _start(self, by_fork: bool) -> None:
        self.forks = FORKS
        self.warm: set[MethodToWarm] = set()
        self._child: int | None = None
        ours, theirs = cast(tuple[Connection, Connection], multiprocessing.Pipe())
        self.connection = ours
        with theirs:
            self._host = _fork_host(ours, theirs) if by_fork else _launch_host(theirs)

    def warm_up(self, needs: Iterable[MethodToWarm], observer: Observer) -> None:
        order = WarmUp(tuple(sorted(self.warm.union(needs))))
        if self.warm.issuperset(order.needs):
            return
        # Should the host die of this, `call` starts another and reports what becomes of it.
        with suppress(EOFError, OSError):
            if self._ask(order, observer).compiled:
                # The compiler's memory would count towards the peak of every run.
                self._restart()
                self._ask(order, Observer(cancelled=observer.cancelled))
            self.warm.update(order.needs)

    def preload(self, modules: Iterable[str]) -> None:
        with suppress(EOFError, OSError):
            self._ask(WarmUp((), tuple(modules)), Observer())

    def call(
        self,
        action: Action,
        job: "Job",
        observer: Observer,
        *,
        until_design: bool = False,
        directory: str | None = None,
    ) -> Reply:
        """Do `action` under the job's limits. With `until_design`, stop at the first design."""
        needs = [need for need in self.warm if need[0] == job.method and action == "solve"]
        pieces = _pickled(job)
        request = Request(
            action,
            len(pieces),
            tuple(needs),
            job.time_limit,
            job.memory_limit_mib,
            until_design,
            directory or str(Path.cwd()),
            dict(os.environ),
        )
        try:
            return cast(Reply, self._ask(request, observer, pieces))
        except (EOFError, OSError):
            warm = self.warm
            self._restart()
            self.warm_up(warm, observer)
            return Reply("crashed", message="The process that watched over the run died.")

    def _ask(
        self, message: WarmUp | Request, observer: Observer, pieces: Iterable[memoryview] = ()
    ) -> Any:
        try:
            self.connection.send(message)
            for piece in pieces:
                self.connection.send_bytes(piece)
            while not observer.cancelled():
                if self.connection.poll(0.05):
                    match self.connection.recv():
                        case Spawned(pid):
                            self._child = pid
                        case Warmed() | Reply() as answer:
                            return answer
                        case event:
                            observer.notify(event)
            raise CancelledError
        except BaseException:
            self.close()
            raise

    def dismiss(self) -> None:
        self._child = None
        with suppress(OSError):
            self.connection.send(Dismiss())

    def is_usable(self) -> bool:
        """An idle host is silent; there is something to read only once it has died."""
        try:
            return self.forks == FORKS and not self.connection.poll()
        except OSError:
            return False

    def close(self) -> None:
        """On this, as on the caller's death, the host kills its child and ends."""
        if self.connection.closed:
            return
        self.connection.close()
        with suppress(psutil.TimeoutExpired):
            if self._host.wait(2) == 0:
                return
        if self._child:
            lifetime.kill_family(self._child)
        with suppress(psutil.NoSuchProcess):
            self._host.kill()
        self._host.wait()

    def _restart(self) -> None:
        self.close()
        self._start(by_fork=False)


def _pickled(job: "Job") -> list[memoryview]:
    """In pieces. Those of a large array are views of it, so a network is not held twice."""
    pieces: list[memoryview] = []

    def write(data: bytes | pickle.PickleBuffer) -> None:
        view = pickle.PickleBuffer(data).raw()
        pieces.extend(view[at : at + PIECE_BYTES] for at in range(0, len(view), PIECE_BYTES))

    pickle.dump(job, SimpleNamespace(write=write), protocol=5)
    return pieces


def _fork_host(ours: Connection, theirs: Connection) -> psutil.Process:
    from chc_dsl.running.supervision import host

    if pid := os.fork():
        return psutil.Process(pid)
    ours.close()
    host.serve(theirs, forks=True)


def _launch_host(theirs: Connection) -> psutil.Process:
    handle = theirs.fileno()
    path = [*filter(None, map(str, sys.path)), str(Path(chc_dsl.__file__).parent.parent)]
    settings = json.dumps([path, type(theirs).__name__, handle, FORKS])
    options: dict[str, Any] = {"pass_fds": [handle], "start_new_session": True}
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        options = {
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
            "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP,
        }
    return psutil.Popen(
        [sys.executable, "-P", "-c", BOOTSTRAP, settings],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        env={**ONE_THREAD, **os.environ},
        **options,
    )


_idle: list[Supervisor] = []


def fork_hosts(count: int) -> None:
    """Spare the hosts their imports by forking them from this process, if that is safe.

    Call it before any data is read: what this process holds counts towards each run's memory.
    """
    if FORKS and psutil.Process().num_threads() == 1:
        os.environ.update({**ONE_THREAD, **os.environ})
        importlib.import_module("chc_dsl.running.supervision.host")
        while len(_idle) < min(count, os.cpu_count() or 1) and psutil.Process().num_threads() == 1:
            _idle.append(Supervisor(by_fork=True))


@contextmanager
def lease() -> Iterator[Supervisor]:
    """A host for this thread alone, whose next call starts a new child."""
    supervisor = _take_idle() or Supervisor()
    try:
        yield supervisor
    finally:
        supervisor.dismiss()
        _idle.append(supervisor)


def _take_idle() -> Supervisor | None:
    with suppress(IndexError):
        while not (supervisor := _idle.pop()).is_usable():
            supervisor.close()
        return supervisor
    return None


@atexit.register
def close_idle_hosts() -> None:
    """End the processes that were kept warm for a next run."""
    while _idle:
        _idle.pop().close()


def _disown_hosts() -> None:
    """A fork's copy of a connection would keep the host alive, and mix two callers' words."""
    while _idle:
        _idle.pop().connection.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_hosts)
