"""The whole frontier of ap50LL at alpha 0.4, by `search` and by the same loop on `radius`."""

import math
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import print_table
from chc_dsl.results.records import RunRecord
from chc_dsl.running.backends.local import LocalBackend
from chc_dsl.running.execution import Execution
from chc_dsl.running.listener import Listener
from chc_dsl.running.model_check import check_runs
from chc_dsl.running.study_ledger import StudyLedger
from chc_dsl.scenario.planning import read_study

SOLVE_SECONDS = 60
# No solve is begun after this.
FRONTIER_SECONDS = 200
# The upper end is wider than any trip of the network.
SCENARIO = """
instances: [{{network: ap50LL, alpha: 0.4, beta: {{frontier: [0, 200000]}}}}]
methods: [{method}]
"""


def trace(method: str) -> tuple[list[RunRecord], float]:
    """The steps, and the wall time from the end of the first solve, when all is loaded."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "frontier.yaml")
        path.write_text(SCENARIO.format(method=method))
        study = read_study(path, time_limit=SOLVE_SECONDS)
    ledger = StudyLedger(study, check_runs(study.runs))
    times: list[float] = []

    def after_solve() -> None:
        times.append(time.perf_counter())
        if times[-1] - times[0] > FRONTIER_SECONDS:
            raise TimeoutError

    with suppress(TimeoutError):
        Execution(ledger, LocalBackend(), Listener(), after_solve).complete()
    return ledger.results().runs, times[-1] - times[0]


def seconds_of(steps: list[RunRecord]) -> float:
    return sum(step.seconds or 0.0 for step in steps)


def main() -> None:
    traced = {method: trace(method) for method in ("search", "radius")}
    proven = {
        method: [step for step in steps if step.status == "optimal"]
        for method, (steps, _) in traced.items()
    }
    print_table(
        ["method", "steps proven", "down to window", "solving (s)", "wall (s)", "ended by"],
        [
            [
                method,
                f"{len(proven[method])} of {len(steps)}",
                f"{steps[-1].beta:,.2f}",
                f"{seconds_of(steps):.3f}",
                f"{wall:.1f}",
                _ending(steps),
            ]
            for method, (steps, wall) in traced.items()
        ],
    )
    pairs = [
        (ours, theirs)
        for ours in proven["search"]
        for theirs in proven["radius"]
        if math.isclose(ours.beta, theirs.beta)
        and math.isclose(ours.primal or 0, theirs.primal or 0)
    ]
    search, radius = (seconds_of([pair[side] for pair in pairs]) for side in (0, 1))
    print_table(
        ["steps of radius that search has too", "search (s)", "radius (s)", "ratio"],
        [
            [
                f"{len(pairs)} of {len(proven['radius'])}",
                f"{search:.3f}",
                f"{radius:.1f}",
                f"{radius / search:,.0f}" if pairs else "–",
            ]
        ],
    )


def _ending(steps: list[RunRecord]) -> str:
    if steps[-1].next_window is not None:
        return f"the cap of {FRONTIER_SECONDS} s for the frontier"
    if steps[-1].least_window is not None:
        return "the proof that no tighter window has a design"
    return f"{steps[-1].status}, at {SOLVE_SECONDS} s a solve"
