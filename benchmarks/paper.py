"""scenarios/paper.yaml, against the optima and the published Lagrangean. It keeps its report.

`python -m benchmarks.paper METHOD...` runs only those methods again.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from benchmarks.common import CENT, print_table, reference_rows
from chc_dsl import run_scenario
from chc_dsl.bundled import stock_folder
from chc_dsl.report.findings.published import PublishedRun, published_table
from chc_dsl.results.records import RunRecord
from chc_dsl.results.store import read_results

FOLDER = Path("reports", "paper")


def main(only: Sequence[str] = ()) -> None:
    run_scenario(stock_folder("scenarios") / "paper.yaml", out=FOLDER, fresh=True, only=only)
    optimum = {(row["network"], row["alpha"], row["beta"]): row["cost"] for row in reference_rows()}
    by_method: dict[str, list[tuple[RunRecord | PublishedRun, float]]] = {}
    for run in read_results(FOLDER).runs:
        by_method.setdefault(run.method, []).append(
            (run, optimum[run.network, run.alpha, run.beta])
        )
    for (size, alpha, beta), theirs in published_table().items():
        for published in theirs:
            pair = (published, optimum[f"ap{size}", alpha, beta])
            by_method.setdefault(f"published {published.method}", []).append(pair)
    print_table(
        [
            "method",
            "optima found",
            "optima proven",
            "primal above optimum",
            "dual below optimum",
            "gap",
            "total time (s)",
            "slowest (s)",
            "most memory (MiB)",
        ],
        [[method, *_summary(pairs)] for method, pairs in by_method.items()],
    )


def _summary(pairs: Sequence[tuple[RunRecord | PublishedRun, float]]) -> list[object]:
    # The published costs can be a cent off.
    close = 3 * CENT
    assert all(run.dual <= best + close for run, best in pairs if run.dual), "a bound is invalid"
    found = [(run, best) for run, best in pairs if run.primal and run.primal <= best + close]
    memory = [run.peak_memory_mib or 0 for run, _ in pairs if isinstance(run, RunRecord)]
    return [
        len(found),
        sum((run.dual or 0) >= best - close for run, best in found),
        _mean([100 * (run.primal / best - 1) for run, best in pairs if run.primal], len(pairs)),
        _mean([100 * (1 - run.dual / best) for run, best in pairs if run.dual], len(pairs)),
        _mean([run.gap for run, _ in pairs if run.gap is not None], len(pairs)),
        f"{sum(run.seconds or 0 for run, _ in pairs):,.3f}".rstrip("0").rstrip("."),
        f"{max(run.seconds or 0 for run, _ in pairs):,.3f}",
        f"{max(memory):,.0f}" if memory else "–",
    ]


def _mean(percentages: Sequence[float], runs: int) -> str:
    if not percentages:
        return "–"
    covered = f" ({len(percentages)} runs)" if len(percentages) < runs else ""
    return f"{abs(mean(percentages)):.2f}%{covered}"


if __name__ == "__main__":
    main(sys.argv[1:])
