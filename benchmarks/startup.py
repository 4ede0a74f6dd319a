"""The whole command's wall time, cold and warm, against importing the libraries that it needs."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import print_table
from chc_dsl.bundled import stock_folder
from chc_dsl.running.supervision.supervisor import ONE_THREAD

REPEATS = 5
# `search` on an unedited model needs neither linopy nor HiGHS.
LIBRARIES = (
    "filelock, jinja2, matplotlib.backends.backend_svg, matplotlib.figure, numba, numpy, psutil, "
    "pydantic.main, rich.live, typer, xarray, yaml"
)
SWEEP = f"""
instances:
  - network: ap20LL
    alpha: {[step / 10 for step in range(1, 11)]}
    beta: {list(range(50_000, 70_000, 2_000))}
methods: [search]
"""


def wall_seconds(words: list[str], kernel_cache: str) -> float:
    environment = os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": kernel_cache}
    start = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def main() -> None:
    with TemporaryDirectory() as folder:
        sweep = Path(folder, "sweep.yaml")
        sweep.write_text(SWEEP)
        run = ["-m", "chc_dsl", "run"]
        ap50 = [*run, str(stock_folder("scenarios") / "ap50.yaml"), "--only", "search"]
        ap50 += ["--out", f"{folder}/ap50"]
        commands = {
            "import the libraries": ["-c", f"import {LIBRARIES}"],
            "ap50.yaml --only search, warm": [*ap50, "--fresh"],
            "the same, all runs reused": ap50,
            "a sweep of 100 small runs, warm": [*run, str(sweep), "--fresh", "--out", folder],
            "--help": ["-m", "chc_dsl", "--help"],
        }
        cache = f"{folder}/kernels"
        cold = wall_seconds(ap50, cache)
        # In turns, so that a busy moment does not fall on one command alone.
        rounds = [
            [wall_seconds(words, cache) for words in commands.values()] for _ in range(REPEATS)
        ]
    seconds = dict(zip(commands, map(median, zip(*rounds, strict=True)), strict=True))
    seconds["ap50.yaml --only search, cold (one run; it compiles)"] = cold
    imports = seconds["import the libraries"]
    print_table(
        ["command", f"wall (s), median of {REPEATS}", "against the imports"],
        [[name, f"{wall:.2f}", f"{wall / imports:.2f}"] for name, wall in seconds.items()],
    )
