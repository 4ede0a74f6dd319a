"""Which data files a model's own code opens, so that they can travel with a run."""

import hashlib
import os
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)
_in_users_code: ContextVar[bool] = ContextVar("in_users_code", default=False)


@contextmanager
def watching() -> Iterator[set[str]]:
    """Collects the paths that are opened for reading within `users_code`."""
    opened: set[str] = set()
    token = _opened.set(opened)
    try:
        yield opened
    finally:
        _opened.reset(token)


@contextmanager
def users_code() -> Iterator[None]:
    """Mark a stretch in which the files that are opened are the user's data."""
    _listen()
    token = _in_users_code.set(True)
    try:
        yield
    finally:
        _in_users_code.reset(token)


def file_checksum(path: Path) -> str | None:
    """None unless it is a file that can be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def checksums(paths: Iterable[str]) -> dict[str, str]:
    """By path, the checksum of each file that can still be read."""
    return {path: found for path in sorted(paths) if (found := file_checksum(Path(path)))}


@cache
def _listen() -> None:
    libraries = [*site.getsitepackages(), site.getusersitepackages(), Path(os.__file__).parent]
    system = [Path(__file__).parents[2], "/proc", "/sys", "/dev", "/etc", "/usr/share"]
    installed = tuple(f"{folder}{os.sep}" for folder in (*libraries, *system))

    def hear(event: str, details: tuple[Any, ...]) -> None:
        if event != "open" or not _in_users_code.get() or (opened := _opened.get()) is None:
            return
        name, _, flags = details
        if isinstance(name, int) or flags & (os.O_WRONLY | os.O_RDWR):
            return
        path = str(Path(os.fsdecode(name)).absolute())
        # An import opens the cached code only, and it is the source that gets edited.
        with suppress(ValueError):
            path = source_from_cache(path)
        if not path.startswith(installed):
            opened.add(path)

    sys.addaudithook(hear)
