"""The connection to a Dask scheduler. Every wait on it can be cut short, and so can its closing."""

import asyncio
import logging
import threading
import warnings
from collections.abc import Awaitable, Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from chc_dsl.running.supervision.supervisor import CancelledError

# A scheduler that is silent for this long is given up, as Dask gives up a silent worker.
SILENT_SECONDS = 300
ROLL_CALL_SECONDS = 0.5
CLOSING_SECONDS = 1.0
LOST = "the connection to the Dask scheduler was lost"
LOGGERS = ("distributed", "tornado")

Answer = TypeVar("Answer")


class SchedulerLink:
    """An asynchronous client, in a thread of its own. Dask's blocking calls cannot be abandoned."""

    def __init__(self) -> None:
        self.client: Any = None
        # What the scheduler last said of each worker, by address.
        self.workers: dict[str, dict[str, Any]] = {}
        self._lost: str | None = None
        self._closing = asyncio.Event()
        self._runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
        self._loop = self._runner.get_loop()
        self._loop.set_exception_handler(lambda loop, context: None)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def open(self, address: str, seconds: float) -> None:
        """Connect, or raise whatever Dask makes of the address."""
        from distributed import Client

        async def start() -> None:
            self.client = Client(address, timeout=seconds, set_as_default=False, asynchronous=True)
            await self.client
            await self._call_roll()
            self._watching = asyncio.create_task(self._watch())

        asyncio.run_coroutine_threadsafe(start(), self._loop).result()

    def ask(
        self,
        question: Callable[[], Awaitable[Answer]],
        cancelled: Callable[[], bool] = lambda: False,
    ) -> Answer:
        """Await `question` in the client's thread, unless cancelled or the scheduler is lost."""

        async def asking() -> Answer:
            return await question()

        answer = asyncio.run_coroutine_threadsafe(asking(), self._loop)
        try:
            while not futures.wait([answer], 0.1).done:
                self.check(cancelled)
            if answer.cancelled() or answer.exception():
                self.check(cancelled)
            return answer.result()
        except (OSError, futures.CancelledError) as error:
            raise ConnectionError(self._lost or LOST) from error
        finally:
            answer.cancel()

    def check(self, cancelled: Callable[[], bool]) -> None:
        """Raise if there is no point in waiting any longer."""
        if cancelled():
            raise CancelledError
        if self._lost or self.client.status != "running":
            raise ConnectionError(self._lost or LOST)

    def close(self) -> None:
        """Leave in good order if the scheduler takes part, and abruptly if not."""
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(3 * CLOSING_SECONDS)

    def _serve(self) -> None:
        with self._runner:
            self._runner.run(self._stay_until_closed())

    async def _stay_until_closed(self) -> None:
        await self._closing.wait()
        if self.client is None:
            return
        stream = self.client.scheduler_comm
        with suppress(Exception):
            await self.client.close(timeout=CLOSING_SECONDS)
        if stream:
            stream.abort()
        # Dask would try again when the client is collected.
        self.client.status = "closed"

    async def _call_roll(self) -> None:
        self.workers = (await self.client.scheduler.identity())["workers"]

    async def _watch(self) -> None:
        try:
            while self.client.status == "running" and not self.client.scheduler_comm.closed():
                await asyncio.sleep(ROLL_CALL_SECONDS)
                async with asyncio.timeout(SILENT_SECONDS):
                    await self._call_roll()
        except TimeoutError:
            self._lost = f"{LOST}: it has not answered for {SILENT_SECONDS:g} s"
        finally:
            self._lost = self._lost or LOST


@contextmanager
def quietly() -> Iterator[None]:
    """Dask warns of, and logs with tracebacks, the very things that we put in words."""
    import dask
    from distributed.versions import VersionMismatchWarning

    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(LOGGERS)]
    saved = [
        (log, log.handlers, log.propagate) for log in map(logging.getLogger, {*names, *LOGGERS})
    ]
    # A network travels inside its task, so that a dead worker's task can be done again.
    large_tasks = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
    with large_tasks, warnings.catch_warnings():
        warnings.simplefilter("ignore", VersionMismatchWarning)
        for log, _, _ in saved:
            log.handlers, log.propagate = [logging.NullHandler()], False
        try:
            yield
        finally:
            for log, handlers, propagate in saved:
                log.handlers, log.propagate = handlers, propagate
