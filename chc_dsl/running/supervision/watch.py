"""Holding a child to its limits from outside, where no solver can get in the way."""

import multiprocessing
import sys
import time
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from typing import cast

from chc_dsl.methods import Outcome
from chc_dsl.running.supervision import child, lifetime, memory_use
from chc_dsl.running.supervision.messages import (
    Point,
    Printed,
    Progress,
    Reply,
    Request,
    Spawned,
    Started,
)

# Past the time limit, for a method to stop by itself and hand in its last bound.
GRACE_SECONDS = 0.25
CHECK_SECONDS = 0.01
PROGRESS_SECONDS = 0.2
# Listing a process's descendants reads the whole process table.
DESCENDANTS_SECONDS = 0.5
MOST_HISTORY_POINTS = 400


class CallerGoneError(Exception):
    """Nobody is waiting for the answer any more."""


class Child:
    """The process that does a solve. A fork inherits its host's imports and loaded kernels."""

    def __init__(self, caller: Connection, forks: bool) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = cast(tuple[Connection, Connection], context.Pipe())
        self.connection = ours
        self.process: multiprocessing.process.BaseProcess
        if forks and sys.platform != "win32":
            forking = multiprocessing.get_context("fork")
            self.process = forking.Process(target=child.serve, args=(theirs, [ours, caller]))
        else:
            self.process = context.Process(target=child.serve, args=(theirs, []))
        self.process.start()
        theirs.close()
        self.pid = cast(int, self.process.pid)
        caller.send(Spawned(self.pid))

    def kill(self) -> None:
        lifetime.kill_family(self.pid)
        self.process.kill()
        self.process.join()
        self.connection.close()


class Watch:
    """One request, from its start to the reply."""

    def __init__(self, worker: Child, request: Request, caller: Connection) -> None:
        self._child, self._request, self._caller = worker, request, caller
        self._start: float | None = None
        self._outcome: Outcome | None = None
        self._history: list[Point] = []
        self._printed = ""
        self._peak = 0.0
        self._descendants = 0.0
        self._next_check = CHECK_SECONDS
        self._next_progress = PROGRESS_SECONDS
        self._next_descendants = DESCENDANTS_SECONDS

    def reply(self) -> Reply:
        """Wait for the end. The child lives on only if it has answered within its limits."""
        self._hand_over()
        try:
            while (reply := self._listen() or self._check()) is None:
                pass
        except (EOFError, OSError):
            self._child.process.join(1)
            reply = Reply("crashed", message=lifetime.describe_exit(self._child.process.exitcode))
        seconds = self._seconds()
        self._peak = max(self._peak, reply.peak_memory_mib or memory_use.peak_mib(self._child.pid))
        if isinstance(reply.answer, Outcome):
            self._record(reply.answer)
        if self._peak > self._request.memory_limit_mib:
            reply = Reply("memory_limit")
        if reply.answer is None or reply.ending != "answered":
            self._child.kill()
        return replace(
            reply,
            answer=self._outcome if reply.answer is None else reply.answer,
            seconds=seconds,
            peak_memory_mib=self._peak or None,
            history=self._history,
            printed=self._printed,
        )

    def _hand_over(self) -> None:
        """Should the child be dead, listening finds that out; the caller is heard to the end."""
        with suppress(OSError):
            self._child.connection.send(self._request)
        for _ in range(self._request.pieces):
            piece = self._caller.recv_bytes()
            with suppress(OSError):
                self._child.connection.send_bytes(piece)

    def _seconds(self) -> float:
        return 0.0 if self._start is None else time.perf_counter() - self._start

    def _listen(self) -> Reply | None:
        ready = wait([self._child.connection, self._caller], CHECK_SECONDS)
        # The caller says nothing while it waits, so this is the end of its connection.
        if self._caller in ready:
            raise CallerGoneError
        if not ready:
            # A process that the model forked may hold the connection open.
            if not self._child.process.is_alive() and not self._child.connection.poll():
                raise EOFError
            return None
        match self._child.connection.recv():
            case Started():
                self._start = time.perf_counter()
            case Printed(text):
                self._printed += text
            case Outcome() as outcome:
                self._record(outcome)
                if self._request.until_design and outcome.design:
                    return Reply("time_limit")
            case Reply() as reply:
                return reply
        return None

    def _check(self) -> Reply | None:
        if self._start is None or (seconds := self._seconds()) < self._next_check:
            return None
        self._next_check = seconds + CHECK_SECONDS
        if seconds > self._next_descendants:
            self._next_descendants = seconds + DESCENDANTS_SECONDS
            self._descendants = memory_use.descendants_mib(self._child.pid)
        self._peak = max(self._peak, memory_use.peak_mib(self._child.pid) + self._descendants)
        if self._peak > self._request.memory_limit_mib:
            return Reply("memory_limit")
        if seconds > self._request.time_limit + GRACE_SECONDS:
            return Reply("time_limit")
        if seconds > self._next_progress:
            self._next_progress = seconds + PROGRESS_SECONDS
            _, primal, dual = self._history[-1] if self._history else (0.0, None, None)
            try:
                self._caller.send(Progress(seconds, primal, dual, self._peak))
            except OSError as error:
                raise CallerGoneError from error
        return None

    def _record(self, outcome: Outcome) -> None:
        self._outcome = outcome
        history, bounds = self._history, (outcome.primal, outcome.dual)
        if bounds != (None, None) and not (history and history[-1][1:] == bounds):
            history.append((outcome.seconds, *bounds))
        if len(history) > MOST_HISTORY_POINTS:
            # Drop the point whose neighbours are closest on a chart's logarithmic time axis.
            times = [max(point[0], 1e-9) for point in history]
            del history[min(range(1, len(times) - 1), key=lambda at: times[at + 1] / times[at - 1])]
