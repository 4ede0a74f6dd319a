"""`search` on edited models, beside HiGHS and CP-SAT on the same edited problems.

Each kind of edit gets two reference rows of each size, and the kinds take the rows in turn.
`python -m benchmarks.edits --every-row` gives each kind all of them, which takes hours.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import chc_dsl
from benchmarks.common import geometric_mean, print_table, reference_rows
from benchmarks.edit_kinds import EDITS, HEAD, StockOptimum
from benchmarks.race import disagreements, faster_seconds, race

SIZES = (50, 100)
ROWS_OF_EACH_SIZE = 2
CAP_SECONDS = 20


@dataclass(frozen=True)
class Timing:
    kind: str
    search_seconds: float
    peer_seconds: float
    proven: bool
    # Whether the optimum is another than the stock model's.
    binds: bool
    faults: list[str]


def cases(every_row: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    for number, kind in enumerate(EDITS):
        for size in SIZES:
            rows = [row for row in reference_rows() if row["network"][2:-2] == str(size)]
            stride = 1 if every_row else len(rows) // ROWS_OF_EACH_SIZE
            yield from ((kind, row) for row in rows[number % stride :: stride])


def edited_job(kind: str, row: dict[str, Any], folder: str) -> Any:
    # Here, so that the peers' processes do not load the product's solvers.
    from benchmarks.solving import job_of, network, outcome_of

    case, edit = (row["network"], row["alpha"], row["beta"]), EDITS[kind]
    design, data = outcome_of("search", *case, CAP_SECONDS).design, network(row["network"])
    assert design
    hub_of = data.indexes["i"].get_indexer(np.array(list(design.allocation.values())))
    rule = edit.rule
    if not rule.endswith(".py"):
        rule = str(Path(folder, f"edit_{list(EDITS).index(kind)}.py"))
        Path(rule).write_text(HEAD + edit.rule, encoding="utf-8")
    parameters = edit.parameters(StockOptimum(data, row["beta"], hub_of))
    return replace(job_of("search", *case, CAP_SECONDS, [rule]), parameters=parameters)


def _compare(every_row: bool, folder: str, timings: list[Timing]) -> Iterator[list[str]]:
    from benchmarks.solving import arrays_of

    for kind, row in cases(every_row):
        job = edited_job(kind, row, folder)
        run = chc_dsl.solve(
            *(job.network, job.alpha, job.beta),
            rules=job.files.rules,
            parameters=job.parameters,
            time_limit=CAP_SECONDS,
        )
        cost = math.inf if run.primal is None else run.primal
        bound = math.inf if run.status == "infeasible" else run.dual or 0.0
        answers = race(arrays_of(job), CAP_SECONDS)
        case = [kind, row["network"], f"{job.alpha:g}", f"{job.beta:,.0f}"]
        faults = disagreements(answers, bound, cost) + [str(run.message)] * (run.status == "error")
        timing = Timing(
            kind,
            run.seconds or 0.0,
            faster_seconds(answers, CAP_SECONDS),
            run.status in ("optimal", "infeasible"),
            not math.isclose(cost, row["cost"], rel_tol=1e-6),
            [f"{case}: {fault}" for fault in faults],
        )
        timings.append(timing)
        yield [
            *(*case, run.status, f"{cost:,.0f}", f"{1000 * timing.search_seconds:.1f}"),
            *(f"{a.seconds:.2f}" if a.proven else f"at {a.cost:,.0f}" for a in answers.values()),
            f"{timing.peer_seconds / timing.search_seconds:,.1f}",
        ]


def _summary(label: str, timings: list[Timing]) -> list[object]:
    ours = geometric_mean(timing.search_seconds for timing in timings)
    theirs = geometric_mean(timing.peer_seconds for timing in timings)
    return [
        *(label, len(timings), sum(timing.binds for timing in timings)),
        sum(timing.proven for timing in timings),
        sum(timing.peer_seconds < CAP_SECONDS for timing in timings),
        *(f"{1000 * ours:.0f}", f"{theirs:.2f}", f"{theirs / ours:,.0f}"),
    ]


def main(every_row: bool = False) -> None:
    timings: list[Timing] = []
    with TemporaryDirectory() as folder:
        print_table(
            [
                "edit",
                "network",
                "α",
                "β",
                "status",
                "cost",
                "search (ms)",
                "HiGHS (s)",
                "CP-SAT (s)",
                "ratio",
            ],
            _compare(every_row, folder, timings),
        )
    groups = {kind: [timing for timing in timings if timing.kind == kind] for kind in EDITS}
    print_table(
        [
            *("edit", "rows", "with another optimum", "proven by search", "proven by a peer"),
            *("search (ms)", "faster peer (s)", "ratio"),
        ],
        [_summary(label, group) for label, group in (groups | {"all": timings}).items()],
    )
    if faults := [fault for timing in timings for fault in timing.faults]:
        raise SystemExit("\n".join(faults))
    print(f"Geometric means. A run without a proof counts as {CAP_SECONDS} s. No costs disagree.")


if __name__ == "__main__":
    main(every_row="--every-row" in sys.argv[1:])
