"""Writing a file so that readers see the old content or the new, never a part."""

import os
import time
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Text is written as UTF-8, with its line ends as they are. A failure leaves the old file."""
    # A file name that is not UTF-8 reaches Python as lone surrogates, which cannot be encoded.
    data = content.encode(errors="replace") if isinstance(content, str) else content
    partial = path.with_name(f".{os.urandom(8).hex()}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def _replace(partial: Path, path: Path) -> None:
    # Windows refuses while a reader, or a virus scanner, has the old file open.
    for _ in range(20 if os.name == "nt" else 0):
        try:
            partial.replace(path)
        except PermissionError:
            time.sleep(0.1)
        else:
            return
    partial.replace(path)
