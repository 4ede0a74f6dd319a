"""The output folder: reading it, writing it, and keeping other commands out meanwhile."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from chc_dsl.atomic import PARTIAL_SUFFIX, write_atomically
from chc_dsl.errors import InputError
from chc_dsl.results.records import FORMAT, Results

RESULTS = "results.json"
# Runs that the scenario no longer asks for, kept in case it does again.
SET_ASIDE = "set-aside.json"


def read_results(folder: Path) -> Results:
    path = folder if folder.suffix == ".json" and folder.is_file() else folder / RESULTS
    if (results := read_stored(path)) is None:
        raise InputError(f"{folder}: there is no {RESULTS} here. `chc-dsl run` writes one.")
    return results


def read_stored(path: Path) -> Results | None:
    """None if there is no such file. One that cannot be understood is refused."""
    advice = "It is left as it is: move it away, or use another folder."
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}). {advice}") from error
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"{path}: this file has format {version}, from a newer chc-dsl; this one reads format "
            f"{FORMAT}. It is left as it is: upgrade chc-dsl, or use another folder."
        )
    if version != FORMAT or "runs" not in content:
        raise InputError(f"{path}: this is not a results file of chc-dsl. {advice}")
    try:
        return Results.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path}: {where} is damaged ({fault['msg']}). {advice}") from error


def write_stored(path: Path, results: Results) -> None:
    """With a line for each run, so that the file can be read and compared."""
    head = results.model_dump_json(exclude={"runs"}).removesuffix("}")
    runs = ",\n".join(run.model_dump_json() for run in results.runs)
    write_atomically(path, f'{head},\n"runs":[\n{runs}\n]}}\n')


@contextmanager
def locked(folder: Path, notice: Callable[[str], None]) -> Iterator[None]:
    """Make the folder and have it alone. The system lifts the lock when its holder dies."""
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            notice(f"Another command is writing to {folder}. Waiting for it to end.")
            lock.acquire(poll_interval=0.2)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be used as the output folder: {error.strerror}. "
            "Choose another with --out."
        ) from error
    try:
        for left_by_a_kill in folder.glob(f".{'?' * 16}{PARTIAL_SUFFIX}"):
            left_by_a_kill.unlink(missing_ok=True)
        yield
    finally:
        lock.release()
