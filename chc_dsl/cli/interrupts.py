"""Ctrl-C, and the SIGTERM with which a batch system ends a job."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType


def termination_as_interrupt() -> AbstractContextManager[None]:
    """Inside, SIGTERM raises KeyboardInterrupt, so that finished runs are stored."""
    return _handled(signal.SIGTERM, signal.default_int_handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put an interruption off until the end, for a step that must not be left half done."""
    heard: list[int] = []

    def hear(number: int, frame: FrameType | None) -> None:
        heard.append(number)

    with _handled(signal.SIGINT, hear), _handled(signal.SIGTERM, hear):
        yield
    for number in heard[:1]:
        signal.raise_signal(number)


@contextmanager
def _handled(number: int, handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
