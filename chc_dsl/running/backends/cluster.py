"""The back end for Dask distributed. Each solve is a task, which its worker supervises."""

import asyncio
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from uuid import uuid4

from chc_dsl.errors import InputError
from chc_dsl.running.backends import shipping
from chc_dsl.running.backends.installations import (
    INSTALL_THE_SAME,
    python_release,
    scheduler_misfit,
    worker_misfits,
)
from chc_dsl.running.backends.local import Attempt, LocalBackend, SolveCall
from chc_dsl.running.backends.remote import Order, Parcel, failure, solve_on_worker
from chc_dsl.running.backends.scheduler_link import SchedulerLink, quietly
from chc_dsl.running.listener import Listener
from chc_dsl.running.model_check import CheckedRun
from chc_dsl.running.provenance import code_digest
from chc_dsl.running.supervision.memory_use import MIB
from chc_dsl.running.supervision.messages import Compiling, MethodToWarm, Progress
from chc_dsl.running.supervision.supervisor import Observer

CONNECT_SECONDS = 10
# How many runs may be on the cluster at once, unless --jobs says otherwise.
MOST_TASKS = 256
# Dask pauses a worker that is short of memory, and for good if it is our task that fills it.
PAUSED_SECONDS = 15.0
# Where a nanny says that it has killed its worker for its memory.
NANNY_TOPIC = "worker-restart-memory"


@dataclass
class Task:
    """A solve that the scheduler has now."""

    key: str
    observer: Observer
    begun: bool = False


class ClusterBackend:
    """Sends each solve to a worker whose installation matches ours."""

    def __init__(self, link: SchedulerLink, slots: int) -> None:
        self.slots = slots
        self._link, self._client = link, link.client
        self._local = LocalBackend()
        self._tasks: dict[str, Task] = {}
        # Of each worker that has been checked: why it cannot do our runs, or None.
        self._misfits: dict[str, str | None] = {}
        self._door, self._freed = threading.Lock(), threading.Event()
        self._topic = f"chc-dsl-{uuid4().hex}"
        link.ask(self._subscribe)

    @contextmanager
    def session(
        self, run: CheckedRun, needs: Sequence[MethodToWarm], observer: Observer
    ) -> Iterator[SolveCall]:
        if run.inspection is None:
            # It is not known which files the model needs, so it cannot travel.
            with self._local.session(run, [run.need], observer) as solver:
                yield solver
        else:
            data_files = shipping.pack(run.inspection.files_read)
            yield lambda job, until_design: self._solve(
                Order(job, until_design, needs, data_files, self._topic), observer
            )

    def check_workers(self, observer: Observer) -> tuple[int, list[str]]:
        """The threads of the workers that fit, and what is wrong with each of the others."""
        workers = self._link.workers
        if new := [address for address in workers if address not in self._misfits]:
            checking = partial(worker_misfits, self._client, new, code_digest())
            self._misfits |= self._link.ask(checking, observer.cancelled)
        wrong = {address: found for address in workers if (found := self._misfits[address])}
        return (
            sum(one["nthreads"] for address, one in workers.items() if address not in wrong),
            [f"worker {address} {found}. {INSTALL_THE_SAME}" for address, found in wrong.items()],
        )

    def _solve(self, order: Order, observer: Observer) -> Attempt:
        task = Task(f"solve-{uuid4().hex}", observer)
        try:
            if obstacle := self._admit(task):
                return failure(obstacle)
            parcel = Parcel(order)
            solved = self._link.ask(lambda: self._carry_out(task, parcel), observer.cancelled)
        finally:
            self._tasks.pop(task.key, None)
            self._freed.set()
        return replace(solved, reply=shipping.vetted(solved.reply))

    def _admit(self, task: Task) -> str | None:
        """Wait for a free thread, or say why none of the workers will do.

        Dask would queue a task behind a long one, and leave it there.
        """
        with self._door:
            while True:
                self._link.check(task.observer.cancelled)
                self._freed.clear()
                threads, complaints = self.check_workers(task.observer)
                if complaints and not threads:
                    return f"The {complaints[0]}"
                if len(self._tasks) < threads:
                    self._tasks[task.key] = task
                    return None
                self._freed.wait(0.2)

    # The methods below run in the link's thread.

    async def _subscribe(self) -> None:
        self._client.subscribe_topic(self._topic, self._hear)

    def _hear(self, event: tuple[float, Any]) -> None:
        key, progress = event[1]
        if task := self._tasks.get(key):
            task.begun = True
            if progress is not None:
                task.observer.notify(Progress(*progress) if progress else Compiling())

    async def _carry_out(self, task: Task, parcel: Parcel) -> Attempt:
        from distributed import KilledWorker

        arguments = task.key, python_release(), code_digest(), parcel
        future = self._client.submit(solve_on_worker, *arguments, key=task.key)
        result = asyncio.ensure_future(future.result())
        try:
            if paused := await self._stuck_on(task, result):
                return failure(f"Dask has paused {_short_of_memory(paused, parcel)}")
            solved: Attempt = await result
            return solved
        except KilledWorker as error:
            return failure(await self._cause_of_death(error.last_worker, parcel))
        except Exception as error:
            if future.cancelled() or self._client.status != "running":
                raise ConnectionError from error
            return failure(f"The worker failed: {error}")
        finally:
            result.cancel()
            future.release()

    async def _stuck_on(self, task: Task, result: asyncio.Future[Any]) -> tuple[str, int] | None:
        """The address and memory limit of a paused worker, if the task cannot begin for that."""
        since = time.monotonic()
        while not task.begun and not (await asyncio.wait([result], timeout=0.5))[0]:
            workers = self._link.workers
            paused = [name for name, worker in workers.items() if worker["status"] == "paused"]
            if 0 < len(paused) < len(workers):
                held = await self._client.processing()
                paused = [name for name in paused if task.key in held.get(name, ())]
            if not paused or task.begun:
                since = time.monotonic()
            elif time.monotonic() > since + PAUSED_SECONDS:
                return paused[0], workers[paused[0]]["memory_limit"]
        return None

    async def _cause_of_death(self, worker: Any, parcel: Parcel) -> str:
        # The nanny's word may come a moment after the death.
        for pause in (0, 1):
            await asyncio.sleep(pause)
            events = await self._client.get_events(NANNY_TOPIC)
            if any(event["worker"] == worker.address for _, event in events):
                last = worker.address, worker.memory_limit
                return f"Dask's nanny killed {_short_of_memory(last, parcel)}"
        return (
            f"Each worker that took this run died, the last at {worker.address}. Its log may say "
            "why; if it does not, its machine or batch job may have run out of memory."
        )


def _short_of_memory(worker: tuple[str, int], parcel: Parcel) -> str:
    address, limit = worker
    return (
        f"the worker {address} for lack of memory: its limit is {limit / MIB:,.0f} MiB, and this "
        f"run's network and files add {parcel.mib:,.0f} MiB to its own needs. "
        "Start the workers with a higher --memory-limit."
    )


@contextmanager
def connect(address: str, jobs: int | None, listener: Listener) -> Iterator[ClusterBackend]:
    """A back end on the scheduler at `address`, once its machines are known to fit."""
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask, which is an extra: pip install '.[cluster]' in the clone"
        ) from error
    listener.phase("Connecting to the scheduler")
    with quietly(), closing(SchedulerLink()) as link:
        try:
            link.open(address, CONNECT_SECONDS)
        except TypeError as error:
            raise InputError(
                f"--scheduler: the scheduler has another version of Dask ({error}). "
                f"{INSTALL_THE_SAME}"
            ) from error
        except Exception as error:
            reason = str(error) or "timed out"
            raise InputError(
                f"--scheduler: no Dask scheduler answers at '{address}' ({reason}). "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from error
        if found := link.ask(lambda: scheduler_misfit(link.client)):
            raise InputError(f"--scheduler: the scheduler {found}. {INSTALL_THE_SAME}")
        backend = ClusterBackend(link, jobs or MOST_TASKS)
        threads, complaints = backend.check_workers(Observer())
        if complaints:
            raise InputError(f"--scheduler: the {complaints[0]}")
        if not threads:
            listener.notice("The scheduler has no workers yet. The runs wait for them.")
        yield backend
