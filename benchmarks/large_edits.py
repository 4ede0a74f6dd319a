"""Rules on large networks, `check` beside `run`, and a frontier with a rule."""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.common import print_table
from benchmarks.many_hubs import generated
from chc_dsl import load_network, solve

REPEATS = 3
FEW_HUBS = {"rules": ["max_hubs.py"], "parameters": {"p": 10}}


def _max_nodes(most: int) -> dict[str, Any]:
    return {"rules": ["max_nodes.py"], "parameters": {"most": most}}


def _row(label: str, network: Any, alpha: float, beta: float, edit: dict[str, Any]) -> list[object]:
    network = load_network(network)
    pairs = [
        [solve(network, alpha, beta, time_limit=15, **keys) for keys in ({}, edit)]
        for _ in range(REPEATS)
    ]
    stock, edited = (median(pair[side].seconds or 0 for pair in pairs) for side in (0, 1))
    last = pairs[-1][1]
    memory = f"{last.peak_memory_mib:,.0f}"
    return [label, last.status, f"{edited:.3f}", f"{stock:.3f}", f"{edited / stock:.1f}", memory]


def _wall_seconds(command: str, instance: dict[str, Any], edit: dict[str, Any]) -> str:
    with TemporaryDirectory() as folder:
        path = Path(folder, "benchmark.yaml")
        path.write_text(json.dumps({"instances": [instance], "methods": ["search"], **edit}))
        words = [command, str(path), *["--out", folder] * (command == "run")]
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "chc_dsl", *words], check=True, capture_output=True)
        return f"{time.perf_counter() - started:.1f}"


def main() -> None:
    cases = [
        *((f"ap100TL, `most: {n}`", "ap100TL", 0.4, 40_000, _max_nodes(n)) for n in (16, 10)),
        ("2,000 nodes, `p: 10`", generated(2000), 0.2, 50_000, FEW_HUBS),
        ("1,000 nodes, `most: 200`", generated(1000), 0.2, 50_000, _max_nodes(200)),
    ]
    header = ["case", "status", "seconds", "without the rule", "ratio", "MiB"]
    print_table(header, (_row(*case) for case in cases))
    large = {"network": generated(2000), "alpha": 0.2, "beta": 50_000}
    frontier = {"network": "ap50LL", "alpha": 0.4, "beta": {"frontier": [30_000, 200_000]}}
    commands = {
        "`check`, 2,000 nodes, `p: 10`": ("check", large, FEW_HUBS),
        "`run`, the same": ("run", large, FEW_HUBS),
        "`run`, a frontier of ap50LL": ("run", frontier, {}),
        "`run`, the same with `p: 10`": ("run", frontier, FEW_HUBS),
    }
    print_table(["command", "wall (s)"], ([n, _wall_seconds(*c)] for n, c in commands.items()))
