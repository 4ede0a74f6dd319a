"""What a run was made from and on: digests of its files and our code, and the machine."""

import os
import platform
import socket
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

import chc_dsl
from chc_dsl.bundled import stock_folder
from chc_dsl.digest import digest
from chc_dsl.results import Machine

SOLVING_PACKAGES = ("chc-dsl", "highspy", "linopy", "numba", "numpy", "scipy", "xarray")
# Code that cannot alter a result. What reads tables or a scenario is here because what it has
# read is compared. Any code that is not listed counts.
NO_BEARING_ON_RESULTS = (
    *("_bundled/", "cli/", "report/", "api.py", "__main__.py", "atomic.py", "legible.py"),
    *("networks/tables/", "scenario/"),
    *("results/store.py", "results/contradictions.py", "results/as_xarray.py"),
    *("running/runner.py", "running/listener.py"),
)


@cache
def code_digest() -> str:
    """Of the source that results depend on. Model files are left to the runs that use them."""
    package = Path(chc_dsl.__file__).parent
    sources = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    return digest(
        *(
            (name, path.read_text(encoding="utf-8"))
            for name, path in sorted(sources.items())
            if not name.startswith(NO_BEARING_ON_RESULTS) and path.is_file()
        )
    )


@cache
def versions() -> dict[str, str]:
    """Of Python, and of each installed package that can change a result."""
    found = {"python": platform.python_version()}
    for package in SOLVING_PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


@cache
def this_machine() -> Machine:
    return Machine(
        host=socket.gethostname(),
        system=f"{platform.system()} {platform.release()}",
        processor=_processor(),
        cores=os.cpu_count() or 1,
        memory_mib=psutil.virtual_memory().total // 2**20,
        versions=versions(),
    )


def machine_key(machine: Machine) -> str:
    """The name under which runs refer to a machine. It changes with its set-up."""
    return f"{machine.host}@{digest(machine.model_dump())[:8]}"


def _processor() -> str:
    with suppress(OSError, IndexError):
        details = Path("/proc/cpuinfo").read_text().split("model name")[1]
        return details.splitlines()[0].strip(" \t:")
    return platform.processor() or platform.machine()


def shown_path(path: str | Path, folder: Path) -> str:
    """From the scenario's folder where the file is near it, so a moved project stays the same."""
    path, stock = Path(path), stock_folder("models")
    if path.is_relative_to(stock) and stock not in (folder, folder.parent / "models"):
        return f"chc_dsl:models/{path.relative_to(stock).as_posix()}"
    if path.is_relative_to(folder):
        return path.relative_to(folder).as_posix()
    if path.is_relative_to(folder.parent):
        return f"../{path.relative_to(folder.parent).as_posix()}"
    return path.as_posix()


def resolved_path(shown: str, folder: Path) -> Path:
    """The file behind a path as results.json stores it, for a scenario in `folder`."""
    name = shown.removeprefix("chc_dsl:models/")
    return (folder if name == shown else stock_folder("models")) / name
