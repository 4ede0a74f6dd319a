"""Where solves happen, and the back end for this machine."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

from chc_dsl.methods import Job
from chc_dsl.results import Machine
from chc_dsl.running.model_check import CheckedRun
from chc_dsl.running.provenance import this_machine
from chc_dsl.running.supervision.memory_use import available_mib
from chc_dsl.running.supervision.messages import MethodToWarm, Reply
from chc_dsl.running.supervision.supervisor import Observer, Supervisor, lease

# Fewer runs go side by side where each would have less than this.
LEAST_SHARE_MIB = 512


@dataclass(frozen=True)
class Attempt:
    """How one solve ended, and on which machine."""

    reply: Reply
    machine: Machine
    # The memory that the machine had for the run, if that, and not the run's limit, stopped it.
    short_of_mib: float | None = None


# Solves a job; if the flag is set, only until there is a design.
SolveCall = Callable[[Job, bool], Attempt]


class Backend(Protocol):
    """A place where runs are solved under their limits: this machine, or a cluster."""

    # How many sessions may be open at once.
    slots: int

    def session(
        self, run: CheckedRun, needs: Sequence[MethodToWarm], observer: Observer
    ) -> AbstractContextManager[SolveCall]:
        """For the solves of one run, which may share a process."""


class LocalBackend:
    """Runs that go side by side share the machine's memory equally.

    One that outgrows its share, but not its limit, is done again while nothing else runs.
    """

    def __init__(self, jobs: int = 1) -> None:
        self._room = available_mib()
        self.slots = max(1, min(jobs, int(self._room // LEAST_SHARE_MIB)))
        self._shares = threading.Semaphore(self.slots)
        self._queue = threading.Lock()
        self._compiling = threading.Lock()
        self._compiled: set[MethodToWarm] = set()

    @contextmanager
    def session(
        self, run: CheckedRun, needs: Sequence[MethodToWarm], observer: Observer
    ) -> Iterator[SolveCall]:
        with lease() as supervisor:
            # One host compiles, and the others then load what it has cached.
            with self._compiling:
                if not self._compiled.issuperset(needs):
                    supervisor.warm_up(needs, observer)
                    self._compiled.update(needs)
            supervisor.warm_up(needs, observer)
            yield lambda job, until_design: self._solve(supervisor, job, until_design, observer)

    def _solve(
        self, supervisor: Supervisor, job: Job, until_design: bool, observer: Observer
    ) -> Attempt:
        for shares in sorted({1, self.slots}):
            with self._holding(shares):
                room = self._room * shares / self.slots
                solved = solve_within(room, supervisor, job, until_design, observer)
            if solved.short_of_mib is None:
                break
            supervisor.dismiss()
        return solved

    @contextmanager
    def _holding(self, shares: int) -> Iterator[None]:
        with self._queue:
            for _ in range(shares):
                self._shares.acquire()
        try:
            yield
        finally:
            self._shares.release(shares)


def solve_within(
    room_mib: float,
    supervisor: Supervisor,
    job: Job,
    until_design: bool,
    observer: Observer,
    directory: str | None = None,
) -> Attempt:
    """Solve on this machine, in no more memory than it has to give."""
    capped = replace(job, memory_limit_mib=min(job.memory_limit_mib, room_mib))
    reply = supervisor.call(
        "solve", capped, observer, until_design=until_design, directory=directory
    )
    stopped = "memory_limit" in (reply.ending, reply.answer and reply.answer.status)
    needed = (reply.answer and reply.answer.estimated_memory_mib) or room_mib
    short = stopped and room_mib < job.memory_limit_mib and needed <= job.memory_limit_mib
    return Attempt(reply, this_machine(), room_mib if short else None)
