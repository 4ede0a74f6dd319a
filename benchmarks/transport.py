"""Transport costs: the published optima, `search` against HiGHS, windows, and 1,000 nodes."""

import csv
import math
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.common import geometric_mean, print_table
from benchmarks.solving import command_runs, network
from chc_dsl.language.loading.files import ModelFiles, find_model_file, lookup_folders
from chc_dsl.methods.core.job import Job, Outcome
from chc_dsl.methods.solving import solve, warm_up
from chc_dsl.networks.loading import load_network
from chc_dsl.programs import ANY_TRIP

RATES = {"collection": 0.003, "transfer": 0.00075, "distribution": 0.002}
SECONDS = 120
# The published costs may be off by a few cents.
CENTS = 0.1
# Rows of the same tables for which no cost is on file here.
FURTHER = [(f"ap{size}TL", 0) for size in (10, 20, 25, 40, 50, 100, 200)]
FURTHER += [("ap200LL", 0), ("ap100LL", 15), ("ap200LL", 15)]
AGAINST_HIGHS = [
    ("ap25LL", 0), ("ap25LT", 0), ("ap25TT", 0), ("ap25LL", 3),
    ("ap40LT", 0), ("ap40LL", 5), ("ap50LL", 0), ("ap50LT", 0),
]  # fmt: skip
# HiGHS is stopped at this many times what the search took, in the median of three solves.
PATIENCE = 200
WINDOWS = [("ap20LT", 0.4, 35000), ("ap50LL", 0.8, 60000), ("ap100LT", 0.4, 50000)]
# CAB25 at alpha 0.4, by the number of hubs.
CENTRES = {3: 2100.47, 4: 1884.84}
faults: list[str] = []


def job_of(name: str, p: int = 0, method: str = "search", model: str = "radius") -> Job:
    return Job(
        network(name),
        1.0,
        ANY_TRIP,
        method,
        files_of(model, "transport_cost", *["p_median"] * bool(p)),
        parameters=RATES | ({"p": p} if p else {}),
        time_limit=SECONDS,
    )


def files_of(*names: str) -> ModelFiles:
    folders = lookup_folders(Path(__file__).parent)
    model, *rules = (find_model_file(name, folders) for name in names)
    return ModelFiles(model, tuple(rules), folders)


def solved(job: Job, expected: float | None = None, must_end: bool = True) -> Outcome:
    """It is a fault if the bounds do not hold the expected cost between them."""
    outcome = solve(job, lambda _: None)
    low, high = outcome.dual or -math.inf, outcome.primal or math.inf
    is_off = expected is not None and not low - CENTS <= expected <= high + CENTS
    if is_off or outcome.status not in ("optimal", "optimal" if must_end else "time_limit"):
        case = f"{job.network.attrs['name']} {job.parameters.get('p', '')} {job.method}"
        faults.append(f"{case}: {outcome.status} from {low} to {high}, against {expected}")
    return outcome


def published() -> Iterator[list[Any]]:
    with Path(__file__).with_name("transport_optima.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    cases = [(r["model"], r["network"], int(r["p"] or 0), float(r["cost"])) for r in rows]
    further = [("p-median" if p else "capacitated", name, p, None) for name, p in FURTHER]
    groups: dict[tuple[str, int], list[tuple[str, int, float | None]]] = defaultdict(list)
    for model, name, p, cost in [*cases, *further]:
        size = network(name).sizes["i"]
        groups[model, size if model == "multiple allocation" else max(size, 50)].append(
            (name, p, cost)
        )
    for (model, size), own in sorted(groups.items()):
        how = ("mip", "multiple_allocation") if model == "multiple allocation" else ()
        outcomes = [solved(job_of(name, p, *how), cost) for name, p, cost in own]
        seconds = [outcome.seconds for outcome in outcomes]
        name, p, _ = own[seconds.index(max(seconds))]
        yield [
            model,
            "10 to 50" if size == 50 else size,
            len(own),
            sum(outcome.status == "optimal" for outcome in outcomes),
            f"{geometric_mean(seconds):.2f}",
            f"{max(seconds):.2f} ({name}{f', p = {p}' * bool(p)})",
        ]


def against_highs() -> Iterator[list[Any]]:
    for name, p in AGAINST_HIGHS:
        ours = sorted((solved(job_of(name, p)) for _ in range(3)), key=lambda o: o.seconds)[1]
        job = replace(job_of(name, p, "radius"), time_limit=PATIENCE * ours.seconds)
        highs = solved(job, ours.primal, must_end=False)
        over = "over " * (highs.status != "optimal")
        seconds = min(highs.seconds, job.time_limit)
        yield [
            name,
            p or "",
            f"{ours.seconds:.3f}",
            f"{over}{seconds:.1f}",
            f"{over}{seconds / ours.seconds:.0f}",
        ]


def with_windows() -> Iterator[list[Any]]:
    for name, alpha, beta in WINDOWS:
        job = replace(job_of(name), alpha=alpha, beta=beta)
        ours, is_small = solved(job), network(name).sizes["i"] <= 20
        highs = (
            f"{solved(replace(job, method='radius'), ours.primal).seconds:.1f}" if is_small else ""
        )
        yield [name, alpha, f"{beta:,}", f"{ours.primal:,.2f}", f"{ours.seconds:.2f}", highs]


def centres() -> Iterator[list[Any]]:
    cab = Path(os.environ.get("CHC_DSL_DATA", ""), "cab/CAB25.txt")
    cases = [
        (load_network({"file": str(cab)}), 0.4, *row) for row in CENTRES.items() if cab.exists()
    ]
    files = files_of("radius", "shortest_window", "max_hubs")
    for own, alpha, p, expected in [*cases, (network("ap200LL"), 0.75, 5, None)]:
        job = Job(own, alpha, ANY_TRIP, "search", files, parameters={"p": p}, time_limit=SECONDS)
        outcome = solved(job, expected)
        yield [own.attrs["name"], alpha, p, f"{outcome.primal:,.2f}", f"{outcome.seconds:.2f}"]


def large() -> Iterator[list[Any]]:
    instance = {"network": {"generate": {"nodes": 1000, "seed": 1}}, "alpha": 1, "beta": "none"}
    for run in command_runs([instance], 30, rules=["transport_cost"], parameters=RATES):
        if run["gap"] is None:
            faults.append(f"1,000 nodes: {run['status']}, with no design or no bound")
        else:
            figures = f"{run['gap']:.2f}%", f"{run['seconds']:.0f}", f"{run['peak_memory_mib']:.0f}"
            yield ["1,000", len(run["hubs"]), *figures]


def main() -> None:
    for method in ("search", "radius"):
        warm_up(method, edited=True, on_compile=lambda: None, transport=True)
        solved(job_of("ap10LL", 0, method))
    print_table(
        ["model", "nodes", "rows", "proven", "geometric mean (s)", "slowest (s)"], published()
    )
    print_table(["network", "p", "search (s)", "HiGHS (s)", "ratio"], against_highs())
    print_table(["network", "α", "β", "cost", "search (s)", "HiGHS (s)"], with_windows())
    print_table(["network", "α", "p", "longest trip", "search (s)"], centres())
    print_table(["nodes", "hubs", "gap", "seconds", "MiB"], large())
    if faults:
        sys.exit("\n".join(faults))
