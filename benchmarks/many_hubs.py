"""`search` where it is weakest: dozens of hubs, random times, and up to 5,000 nodes.

`python -m benchmarks.many_hubs PART...` runs some of gaps, random, sizes and threads.
"""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.common import print_table
from chc_dsl import load_network, solve
from chc_dsl.networks.dataset import make_network
from chc_dsl.results.records import RunRecord

ALPHA, SECONDS = 0.2, 60
SEEDS = (1, 2, 3)
WINDOWS = (28_800, 21_600)
# Seed, nodes, window, and the hubs that annealing in numpy reached in 10 to 15 s.
RANDOM = ((1, 100, 1750, 25), (2, 100, 1800, 18), (3, 130, 1800, 20))
RANDOM_SECONDS = 20


def generated(nodes: int, seed: int = 1) -> dict[str, Any]:
    return {"generate": {"nodes": nodes, "seed": seed}}


def _ending(run: RunRecord) -> list[object]:
    gap = "proven" if run.status == "optimal" else f"{run.gap:.1f}%"
    return [len(run.hubs or ()), f"{run.primal:,.0f}", gap, f"{run.seconds:.1f}"]


def gaps() -> None:
    print_table(
        ["window", "seed", "hubs", "cost", "gap", "seconds"],
        (
            [beta, seed, *_ending(solve(generated(1000, seed), ALPHA, beta, time_limit=SECONDS))]
            for beta in WINDOWS
            for seed in SEEDS
        ),
    )


def random() -> None:
    def rows() -> Iterator[list[object]]:
        for seed, size, beta, annealed in RANDOM:
            times = np.random.default_rng(seed).integers(500, 1001, (size, size))
            np.fill_diagonal(times, 0)
            network = make_network(times, fixed_cost=np.ones(size))
            run = solve(network, 0.6, beta, time_limit=RANDOM_SECONDS)
            found = next(at for at, cost, _ in run.history if cost == run.primal)
            yield [seed, size, beta, annealed, run.primal, f"{found:.1f}", run.dual]

    print_table(["seed", "nodes", "β", "annealing", "hubs", "found after (s)", "bound"], rows())


def sizes() -> None:
    def rows() -> Iterator[list[object]]:
        for size in (1000, 2000, 5000):
            network = load_network(generated(size))
            started = time.perf_counter()
            network["time"].to_numpy().copy()
            reading = time.perf_counter() - started
            run = solve(network, ALPHA, WINDOWS[0], time_limit=SECONDS if size == 5000 else 3)
            first = next(at for at, cost, _ in run.history if cost is not None)
            memory = f"{run.peak_memory_mib:,.0f}"
            yield [size, f"{first:.2f}", f"{first / reading:.0f}", *_ending(run), memory]

    header = ["nodes", "first design (s)", "against copying the times", "hubs", "cost", "gap"]
    print_table([*header, "seconds", "MiB"], rows())


def threads() -> None:
    def rows() -> Iterator[list[object]]:
        for size, beta in ((1000, WINDOWS[0]), (700, 27_000)):
            one, two = (
                solve(generated(size), ALPHA, beta, options={"threads": count}, time_limit=SECONDS)
                for count in (1, 2)
            )
            ratio = (one.seconds or 0) / (two.seconds or 1)
            yield [size, beta, *_ending(one)[2:], *_ending(two)[2:], f"{ratio:.2f}"]

    print_table(["nodes", "β", "one thread", "seconds", "two", "seconds", "speed-up"], rows())


def main(parts: list[str] | None = None) -> None:
    for part in (gaps, random, sizes, threads):
        if not parts or part.__name__ in parts:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
