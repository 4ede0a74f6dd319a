"""The back end for Dask distributed. Each solve is a task, which its worker supervises."""

import logging
import pickle
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from typing import Any
from uuid import uuid4

from chc_dsl.errors import InputError
from chc_dsl.methods.interface import Job
from chc_dsl.running import shipping
from chc_dsl.running.backend import LocalBackend, Solved, Solver, solve_within
from chc_dsl.running.checking import CheckedRun
from chc_dsl.running.listener import Listener
from chc_dsl.running.provenance import code_digest, this_machine
from chc_dsl.running.supervision.memory import available_mib
from chc_dsl.running.supervision.messages import Compiling, Need, Progress, Reply
from chc_dsl.running.supervision.supervisor import CancelledError, Observer, lease

CONNECT_SECONDS = 10
# How many runs may be on the cluster at once, unless --jobs says otherwise.
MOST_TASKS = 256
PROGRESS_SECONDS = 1.0
INSTALL_THE_SAME = "Install the same version of chc-dsl on every worker, and restart them."


@dataclass(frozen=True)
class Order:
    job: Job
    until_design: bool
    needs: Sequence[Need]
    cargo: shipping.Cargo
    topic: str


class ClusterBackend:
    def __init__(self, client: Any, slots: int) -> None:
        self.slots = slots
        self._client = client
        self._local = LocalBackend()
        # Of the tasks that the scheduler has now.
        self._observers: dict[str, Observer] = {}
        self._door, self._freed = threading.Lock(), threading.Event()
        self._topic = f"chc-dsl-{uuid4().hex}"
        client.subscribe_topic(self._topic, self._hear)

    @contextmanager
    def session(
        self, run: CheckedRun, needs: Sequence[Need], observer: Observer
    ) -> Iterator[Solver]:
        if run.inspection is None:
            # It is not known which files the model needs, so it cannot travel.
            with self._local.session(run, [run.need], observer) as solver:
                yield solver
        else:
            cargo = shipping.pack(run.inspection.files_read)
            yield lambda job, until_design: self._solve(
                Order(job, until_design, needs, cargo, self._topic), observer
            )

    def _hear(self, event: tuple[float, Any]) -> None:
        key, progress = event[1]
        if observer := self._observers.get(key):
            observer.notify(Progress(*progress) if progress else Compiling())

    def _solve(self, order: Order, observer: Observer) -> Solved:
        from distributed import KilledWorker

        key, done = f"solve-{uuid4().hex}", threading.Event()
        future = None
        try:
            self._admit(key, observer)
            future = self._client.submit(
                solve_on_worker, key, code_digest(), pickle.dumps(order), key=key
            )
            future.add_done_callback(lambda _: done.set())
            while not done.wait(0.2) and self._client.status == "running":
                if observer.cancelled():
                    raise CancelledError
            solved: Solved = future.result()
        except CancelledError:
            raise
        except KilledWorker:
            return _failure("Each worker that took this run died.")
        except Exception as error:
            if self._client.status != "running" or future is None or future.cancelled():
                raise ConnectionError("the connection to the Dask scheduler was lost") from error
            return _failure(f"The worker failed: {error}")
        finally:
            self._observers.pop(key, None)
            self._freed.set()
        return replace(solved, reply=shipping.vetted(solved.reply))

    def _admit(self, key: str, observer: Observer) -> None:
        """Wait for a free thread. Dask would queue a task behind a long one, and leave it there."""
        with self._door:
            while not observer.cancelled():
                self._freed.clear()
                if len(self._observers) < max(1, sum(self._client.nthreads().values())):
                    self._observers[key] = observer
                    return
                self._freed.wait(0.5)
        raise CancelledError


def _failure(message: str) -> Solved:
    return Solved(Reply("crashed", message=message), this_machine())


def solve_on_worker(key: str, code: str, pickled_order: bytes) -> Solved:
    from distributed import get_worker

    worker = get_worker()
    if code != code_digest():
        return _failure(f"The worker {worker.address} has other code. {INSTALL_THE_SAME}")
    order: Order = pickle.loads(pickled_order)
    next_progress = 0.0

    def notify(event: Progress | Compiling) -> None:
        nonlocal next_progress
        if isinstance(event, Compiling) or time.monotonic() > next_progress:
            next_progress = time.monotonic() + PROGRESS_SECONDS
            worker.log_event(order.topic, [key, astuple(event)])

    def cancelled() -> bool:
        """Dask cannot stop a thread. It only marks the task, as when the client has gone."""
        task = worker.state.tasks.get(key)
        closing = worker.status.name in ("closing", "closed")
        return task is None or task.state == "cancelled" or closing

    observer = Observer(notify, cancelled)
    with lease() as supervisor, shipping.unpacked(order.cargo) as replica:
        supervisor.warm_up(order.needs, observer)
        job, directory = replica.job(order.job), str(replica.path(order.cargo.directory))
        solved = solve_within(
            available_mib(), supervisor, job, order.until_design, observer, directory
        )
    return replace(solved, reply=replica.restored(solved.reply))


@contextmanager
def connect(address: str, jobs: int | None, listener: Listener) -> Iterator[ClusterBackend]:
    try:
        import dask
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask, which is an extra: pip install 'chc-dsl[cluster]'"
        ) from error
    listener.phase("Connecting to the scheduler")
    # A network travels inside its task, so that a dead worker's task can be done again.
    quiet = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
    with quiet, _without_logs("distributed"):
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"--scheduler: no Dask scheduler answers at '{address}' ({error}). "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from error
        try:
            _check_workers(client, listener)
            yield ClusterBackend(client, jobs or MOST_TASKS)
        finally:
            client.close()


def _check_workers(client: Any, listener: Listener) -> None:
    # Being local, it travels by value, and so runs on a worker that lacks the package too.
    def installed_code() -> str | None:
        try:
            from chc_dsl.running import provenance
        except ImportError:
            return None
        return provenance.code_digest()

    codes = client.run(installed_code, on_error="ignore")
    if not codes:
        listener.notice("The scheduler has no workers yet. The runs wait for them.")
    for address, code in codes.items():
        if code != code_digest():
            state = "has other code of chc-dsl" if code else "cannot import chc-dsl"
            raise InputError(f"--scheduler: the worker {address} {state}. {INSTALL_THE_SAME}")


@contextmanager
def _without_logs(name: str) -> Iterator[None]:
    """Dask logs with tracebacks the very failures that we put in words."""
    logger = logging.getLogger(name)
    handlers, logger.handlers = logger.handlers, [logging.NullHandler()]
    try:
        yield
    finally:
        logger.handlers = handlers
