"""One solve as a task for Dask: how it is packed, and what a worker does with it."""

import pickle
import time
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from chc_dsl.methods import Job
from chc_dsl.running.backends import shipping
from chc_dsl.running.backends.installations import INSTALL_THE_SAME, misfit
from chc_dsl.running.backends.local import Attempt, solve_within
from chc_dsl.running.provenance import this_machine
from chc_dsl.running.supervision.memory_use import MIB, available_mib
from chc_dsl.running.supervision.messages import Compiling, MethodToWarm, Progress, Reply
from chc_dsl.running.supervision.supervisor import CancelledError, Observer, lease

PROGRESS_SECONDS = 1.0


@dataclass(frozen=True)
class Order:
    """All that a worker needs for one solve. Its progress comes back under `topic`."""

    job: Job
    until_design: bool
    needs: Sequence[MethodToWarm]
    data_files: shipping.DataFiles
    topic: str


class Parcel:
    """A pickled order, which stays closed until the worker is known to have our code.

    Its arrays and files lie beside the pickle, where neither Dask nor `opened` copies them.
    """

    def __init__(self, order: Order) -> None:
        buffers: list[pickle.PickleBuffer] = []
        self._pickled = pickle.dumps(order, 5, buffer_callback=buffers.append)
        self._buffers = [np.frombuffer(buffer.raw(), np.uint8) for buffer in buffers]

    @property
    def mib(self) -> float:
        """Its size, which is what a worker holds for as long as it has the task."""
        return (len(self._pickled) + sum(map(len, self._buffers))) / MIB

    def opened(self) -> Order:
        """The order, whose arrays share the parcel's memory."""
        order: Order = pickle.loads(self._pickled, buffers=self._buffers)
        return order


def failure(message: str) -> Attempt:
    """A solve that the cluster could not do."""
    return Attempt(Reply("crashed", message=message), this_machine())


def solve_on_worker(key: str, python: str, code: str, parcel: Parcel) -> Attempt:
    """The task. `python` and `code` are the client's, for a worker that has joined unchecked."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    if difference := misfit(python, code):
        return failure(f"The worker {worker.address} {difference}. {INSTALL_THE_SAME}")
    order = parcel.opened()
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
    worker.log_event(order.topic, [key, None])
    try:
        with lease() as supervisor, shipping.unpacked(order.data_files) as replica:
            supervisor.warm_up(order.needs, observer)
            job, directory = replica.job(order.job), str(replica.path(order.data_files.directory))
            solved = solve_within(
                available_mib(), supervisor, job, order.until_design, observer, directory
            )
    except CancelledError:
        # If it is this worker that is closing, the run is still wanted.
        raise Reschedule from None
    return replace(solved, reply=replica.restored(solved.reply))
