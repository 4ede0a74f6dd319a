"""A checksummed download that gives up within seconds when nothing arrives."""

import logging
import tempfile
import threading
import time
from concurrent.futures import Future, wait
from pathlib import Path

# Without a kilobyte of progress. It covers looking up the host, which no socket timeout does.
PATIENCE_SECONDS = 6.0


class DownloadError(Exception):
    """Why a download failed, in a few words."""


class _StallWatch:
    """Stands where pooch expects a progress bar, and notes when data last came."""

    total = 0

    def __init__(self) -> None:
        self.last = time.monotonic()

    def update(self, _: int = 0) -> None:
        self.last = time.monotonic()

    reset = close = update


def download(url: str, sha256: str) -> bytes:
    """The content at `url`. Raises DownloadError unless it arrives with that checksum."""
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    progress = _StallWatch()
    result: Future[bytes] = Future()

    def retrieve() -> None:
        downloader = pooch.HTTPDownloader(progressbar=progress, timeout=PATIENCE_SECONDS)
        try:
            with tempfile.TemporaryDirectory() as folder:
                path = pooch.retrieve(url, f"sha256:{sha256}", "download", folder, None, downloader)
                result.set_result(Path(path).read_bytes())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=retrieve, daemon=True).start()
    while not wait([result], timeout=0.1).done:
        if time.monotonic() - progress.last > PATIENCE_SECONDS:
            raise DownloadError("the server did not answer in time")
    try:
        return result.result()
    except OSError as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"the server answered {status}" if status else "the server did not answer"
        raise DownloadError(cause) from error
    except ValueError as error:
        raise DownloadError("what arrived does not have the archive's checksum") from error
