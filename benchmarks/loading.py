"""Time and memory to load a million times, beside `pandas.read_csv`.

pandas is told the file's dialect and checks nothing, so it is a floor.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from chc_dsl.inputs.limits import MIB
from chc_dsl.networks.loading import load_network

REPEATS = 3
NODES = 1000
# What pandas writes each with, and is told when it reads. All hold a million times.
TABLES: dict[str, dict[str, Any]] = {
    "matrix": {},
    "matrix, whole numbers": {},
    "matrix, 17 digits": {},
    "matrix, decimal commas": {"sep": ";", "decimal": ","},
    "rows": {},
    "rows, numbered nodes": {},
    "rows, decimal commas": {"sep": ";", "decimal": ","},
}


def write_times(path: Path, form: str) -> np.ndarray:
    minutes = load_network({"generate": {"nodes": NODES}})["time"].values / 100
    if "17 digits" not in form:
        minutes = np.round(minutes, 2) if "whole" not in form else minutes.astype(int)
    names = [node if "numbered" in form else f"Depot {node}" for node in range(NODES)]
    table = pd.DataFrame(minutes, names, names)
    if form.startswith("rows"):
        table = table.stack().rename_axis(["from", "to"]).rename("value")
    table.to_csv(path, **TABLES[form])
    return minutes


def least_seconds(*loads: Callable[[], object]) -> list[float]:
    """The CPU time of each, over all its threads. They take turns, to share any disturbance."""
    seconds = np.empty((REPEATS, len(loads)))
    for repeat, index in np.ndindex(seconds.shape):
        start = time.process_time()
        loads[index]()
        seconds[repeat, index] = time.process_time() - start
    return list(seconds.min(axis=0))


def added_mib(load: Callable[[], object]) -> float:
    """The peak of what Python and numpy allocate. What polars allocates is not seen."""
    tracemalloc.start()
    load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / MIB


def measured(path: Path, form: str) -> list[str]:
    minutes = write_times(path, form)
    load = partial(load_network, {"times": path})
    if not np.array_equal(load()["time"].values, minutes):
        raise AssertionError(f"the table '{form}' was misread")
    seconds, floor = least_seconds(load, partial(pd.read_csv, path, **TABLES[form]))
    figures = (path.stat().st_size / MIB, seconds, floor, seconds / floor, added_mib(load))
    return [form, *(f"{figure:.3g}" for figure in figures)]


def main() -> None:
    with TemporaryDirectory() as folder:
        print_table(
            ["table", "file MiB", "s", "pandas s", "× pandas", "peak MiB"],
            (measured(Path(folder, "times.csv"), form) for form in TABLES),
        )
