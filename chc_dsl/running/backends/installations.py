"""Whether what is installed on a cluster's machines can work with what is installed here."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from chc_dsl.running import provenance

INSTALL_THE_SAME = (
    "Install the same versions of Python, Dask and chc-dsl on every machine, and restart the "
    "cluster."
)


def python_release() -> str:
    """Such as 3.11. Within one release, bytecode and the pickles of its classes stay the same."""
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def misfit(python: str, code: str) -> str | None:
    """How this process differs from a client with that Python and that code of chc-dsl."""
    if python != python_release():
        return _other("Python", python_release(), python)
    return None if code == provenance.code_digest() else "has other code of chc-dsl"


async def scheduler_misfit(client: Any) -> str | None:
    """Why the scheduler cannot work with us, if it cannot."""
    if difference := _other_versions(await client.scheduler.versions()):
        return difference
    try:
        # It unpacks each task, but runs none, so its code may differ.
        await client.run_on_scheduler(python_release)
    except (ImportError, AttributeError) as error:
        return _cannot_import(error)
    return None


async def worker_misfits(client: Any, workers: Sequence[str], code: str) -> dict[str, str | None]:
    """By address, why each worker cannot work with us; None if it can, or does not answer."""
    found: dict[str, str | None] = dict.fromkeys(workers)
    # Versions come as plain data. Nothing is sent to run on a worker until they are known to fit.
    versions = await client.scheduler.broadcast(
        msg={"op": "versions"}, workers=workers, on_error="ignore"
    )
    found |= {address: _other_versions(theirs) for address, theirs in versions.items()}
    alike = [address for address in versions if not found[address]]
    answers = await client.run(misfit, python_release(), code, workers=alike, on_error="return")
    for address, answer in answers.items():
        if not isinstance(answer, OSError):
            found[address] = _cannot_import(answer) if isinstance(answer, Exception) else answer
    return found


def _other_versions(versions: Mapping[str, Any]) -> str | None:
    import distributed

    theirs = versions["packages"]
    python = ".".join(theirs["python"].split(".")[:2])
    if python != python_release():
        return _other("Python", python, python_release())
    if theirs["distributed"] != distributed.__version__:
        return _other("Dask", theirs["distributed"], distributed.__version__)
    return None


def _cannot_import(error: Exception) -> str:
    return f"cannot import chc-dsl, or has other code of it ({error})"


def _other(name: str, theirs: str, ours: str) -> str:
    return f"has {name} {theirs}, and this command has {ours}"
