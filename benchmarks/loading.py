"""Time and memory to load a table of times, as it grows, beside `pandas.read_csv`.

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
DIALECTS: dict[str, dict[str, Any]] = {
    "matrix": {},
    "matrix, decimal commas": {"sep": ";", "decimal": ","},
    "from, to, value": {},
}
CASES = [
    *(("matrix", nodes) for nodes in (250, 500, 1000, 2000)),
    ("matrix, decimal commas", 1000),
    *(("from, to, value", nodes) for nodes in (250, 500)),
]


def write_times(path: Path, form: str, nodes: int) -> np.ndarray:
    minutes = np.round(load_network({"generate": {"nodes": nodes}})["time"].values / 100, 2)
    names = [f"Depot {node}" for node in range(nodes)]
    table = pd.DataFrame(minutes, names, names)
    if form == "from, to, value":
        table = table.stack().rename_axis(["from", "to"]).rename("value")
    table.to_csv(path, **DIALECTS[form])
    return minutes


def measure(load: Callable[[], object]) -> tuple[float, float]:
    """The least CPU seconds, and the peak of traced memory in MiB."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        load()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / MIB


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "times.csv")
        for form, nodes in CASES:
            minutes = write_times(path, form, nodes)
            load = partial(load_network, {"times": path})
            if not np.array_equal(load()["time"].values, minutes):
                raise AssertionError(f"the {form} of {nodes} nodes was misread")
            size = path.stat().st_size / MIB
            seconds, memory = measure(load)
            floor, _ = measure(partial(pd.read_csv, path, index_col=0, **DIALECTS[form]))
            figures = (size, seconds, seconds / size, seconds / floor, memory, memory / size)
            rows.append([form, f"{nodes:,}", *(f"{figure:.3g}" for figure in figures)])
    print_table(
        ["table", "nodes", "file MiB", "s", "s per MiB", "× pandas", "peak MiB", "× file"], rows
    )
