"""What the report costs: drawing's share of a quick scenario, and the size of a 500-run page."""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import print_table
from chc_dsl.bundled import stock_folder
from chc_dsl.report.writing import write_report
from chc_dsl.results.records import Results
from chc_dsl.results.store import read_results

REPEATS = 5
# In a new process, so that fonts and templates are as cold as they are for the command.
_STAGES = """
import json, sys, time
from pathlib import Path
import numpy
from chc_dsl.results.store import read_results
results = read_results(Path(sys.argv[1]))
start = time.perf_counter()
from chc_dsl.report.figures import gallery
from chc_dsl.report.writing import write_report
imported = time.perf_counter()
drawing = []
class Timed(gallery.Gallery):
    def __init__(self, *arguments):
        began = time.perf_counter()
        super().__init__(*arguments)
        drawing.append(time.perf_counter() - began)
gallery.Gallery = Timed
write_report(results, Path(sys.argv[2]))
print(json.dumps([imported - start, drawing[0], time.perf_counter() - imported - drawing[0]]))
"""
_LARGE = """
instances:
  - {network: {generate: {nodes: 1000, seed: 1}}, alpha: 0.4, beta: 70000}
methods: [search]
limits: {time: 10}
"""


def _python(*arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _seconds_to_run(scenario: Path, out: Path, *flags: str) -> float:
    start = time.perf_counter()
    _python("-m", "chc_dsl", "run", scenario, "--out", out, *flags)
    return time.perf_counter() - start


def _quick_scenario(folder: Path) -> None:
    scenario = stock_folder("scenarios") / "ap50.yaml"
    _seconds_to_run(scenario, folder / "quick", "--only", "search")  # fills the caches
    commands, stages = [], []
    for repeat in range(REPEATS):
        commands.append(_seconds_to_run(scenario, folder / f"run{repeat}", "--only", "search"))
        stages.append(json.loads(_python("-c", _STAGES, folder / "quick", folder / str(repeat))))
    whole = median(commands)
    names = ("importing matplotlib", "drawing the figures", "the page and the exports")
    parts = dict(zip(names, map(median, zip(*stages, strict=True)), strict=True))
    print_table(
        ("`chc-dsl run scenarios/ap50.yaml --only search`", "Seconds", "Share"),
        [
            (name, f"{seconds:.2f}", f"{seconds / whole:.0%}")
            for name, seconds in {"the whole command": whole, **parts}.items()
        ],
    )


def _as_500_runs(results: Results) -> Results:
    """One real run, repeated as 100 windows of 5 methods that each have a course to draw."""
    run = results.runs[0]
    cost = run.primal or 1.0
    history = [(0.01 * at, cost * (2 - at / 100), cost * at / 100) for at in range(1, 100)]
    copies = [
        run.model_copy(
            update={"beta": run.beta + at, "method": method, "seconds": 1.0, "history": history}
        )
        for at in range(100)
        for method in "abcde"
    ]
    return results.model_copy(update={"runs": copies})


def _long_study(folder: Path) -> None:
    (folder / "large.yaml").write_text(_LARGE, encoding="utf-8")
    _seconds_to_run(folder / "large.yaml", folder / "large")
    rows = []
    for name in ("quick", "large"):
        results = _as_500_runs(read_results(folder / name))
        start = time.perf_counter()
        page = write_report(results, folder / f"{name}500")
        seconds = time.perf_counter() - start
        nodes = len(results.networks[results.runs[0].network].nodes)
        rows.append((f"{nodes:,} nodes", f"{page.stat().st_size / 1e6:.2f}", f"{seconds:.1f}"))
    print_table(("500 runs, copied from one real run", "index.html, MB", "Seconds to write"), rows)


def main() -> None:
    with TemporaryDirectory() as folder:
        _quick_scenario(Path(folder))
        _long_study(Path(folder))
