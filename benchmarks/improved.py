"""The improved forms of the paper's methods: under tight data, by option, and under each rule.

`python -m benchmarks.improved [tight] [options] [rules]` runs some of the three.
"""

import sys
from collections.abc import Sequence
from statistics import mean
from typing import Any

from benchmarks.common import CENT, print_table
from chc_dsl import solve
from chc_dsl.results.records import RunRecord

SECONDS = 30
Case = tuple[str, float, float]
# Neither these factors nor these windows are the paper's.
TIGHT = [
    (f"ap{size}{letters}", alpha, beta)
    for size, beta in ((25, 47000), (40, 52000), (50, 56000))
    for letters in ("LT", "TL")
    for alpha in (0.3, 0.5, 0.7)
]
SWEPT = [("ap25LL", alpha, 50000) for alpha in (0.2, 0.4, 0.6, 0.8)]
CHANGES: dict[str, dict[str, Any]] = {
    "none": {"start": "zero", "recover": False, "fix_hubs": False},
    "start": {"recover": False, "fix_hubs": False},
    "recover": {"start": "zero", "fix_hubs": False},
    "fix_hubs": {"start": "zero", "recover": False},
    "start, recover": {"fix_hubs": False},
    "start, fix_hubs": {"recover": False},
    "recover, fix_hubs": {"start": "zero"},
    "all": {},
}
RULED = ("ap40TL", 0.4, 55000)
RULES: dict[str, dict[str, Any]] = {
    "max_hubs": {"p": 3},
    "forced_hubs": {"forced": [5]},
    "forbidden_hubs": {"forbidden": [6]},
    "min_load": {"least_load": 600},
    "max_access": {"longest_access": 22000},
    "max_nodes": {"most": 12},
    "hub_spacing": {"least_spacing": 15000},
}
HEADER = ["optima found", "proven", "mean gap", "worst gap", "total (s)", "slowest (s)"]


def summary(method: str, cases: Sequence[Case], **options: Any) -> list[object]:
    """Every bound is checked against the optimum of `search`."""
    runs, found = [], 0
    for case in cases:
        optimum = solve(*case).primal
        runs.append(run := solve(*case, method, options=options, time_limit=SECONDS))
        assert optimum is not None, f"{case} has no design"
        assert (run.dual or 0) <= optimum + CENT, f"{case}: the bound is invalid"
        found += run.primal is not None and run.primal <= optimum + CENT
    gaps = [float("inf") if run.gap is None else run.gap for run in runs]
    seconds = [run.seconds or 0 for run in runs]
    return [
        *(found, sum(run.status == "optimal" for run in runs)),
        *(f"{gap:.2f}%" for gap in (mean(gaps), max(gaps))),
        *(f"{taken:.1f}" for taken in (sum(seconds), max(seconds))),
    ]


def tight() -> None:
    methods = ("lagrangean_lp", "lagrangean_tight")
    rows = ([method, *summary(method, TIGHT)] for method in methods)
    print_table([f"{len(TIGHT)} LT and TL instances", *HEADER], rows)


def options() -> None:
    rows = (
        [label, *summary("lagrangean_lp", SWEPT, **chosen)] for label, chosen in CHANGES.items()
    )
    print_table(["changes to Algorithm 2", *HEADER], rows)


def rules() -> None:
    def run(method: str, rule: str) -> RunRecord:
        return solve(*RULED, method, rules=rule, parameters=RULES[rule], time_limit=SECONDS)

    def row(rule: str) -> list[object]:
        exact, relaxed = run("search", rule), run("lagrangean_lp", rule)
        return [rule, exact.primal, relaxed.primal, relaxed.gap, f"{relaxed.seconds:.1f}"]

    print(f"Without a rule: {solve(*RULED).primal}")
    print_table(["rule", "search", "lagrangean_lp", "gap (%)", "seconds"], map(row, RULES))


def main(names: Sequence[str] = ()) -> None:
    for part in (tight, options, rules):
        if not names or part.__name__ in names:
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
