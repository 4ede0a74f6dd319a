"""`search` on every reference row, and against `radius` on the AP pairs LT and TL."""

import math
from collections import defaultdict

from benchmarks.common import CENT, geometric_mean, print_table, reference_rows
from benchmarks.solving import cost_of, network, outcome_of
from chc_dsl.methods.core.job import Outcome

SECONDS = 60
# `radius` seldom ends on larger networks. Where it stops early, its bounds must hold the optimum.
RADIUS_SECONDS = 5
MOST_RADIUS_NODES = 50


def reference() -> list[str]:
    by_size: dict[int, list[Outcome]] = defaultdict(list)
    faults = []
    for row in reference_rows():
        case = row["network"], row["alpha"], row["beta"]
        outcome = outcome_of("search", *case, SECONDS)
        by_size[network(row["network"]).sizes["i"]].append(outcome)
        if outcome.status != "optimal" or abs(cost_of(outcome) - row["cost"]) > CENT:
            faults.append(f"{case}: {outcome.status} at {outcome.primal}, against {row['cost']}")
    print_table(
        ["nodes", "rows", "proven", "geometric mean (ms)", "slowest (ms)"],
        [
            [
                size,
                len(outcomes),
                sum(outcome.status == "optimal" for outcome in outcomes),
                f"{1000 * geometric_mean(outcome.seconds for outcome in outcomes):.2f}",
                f"{1000 * max(outcome.seconds for outcome in outcomes):.1f}",
            ]
            for size, outcomes in by_size.items()
        ],
    )
    return faults


def cross_check() -> list[str]:
    """The windows are those of the LL rows."""
    faults = []
    statuses: dict[tuple[int, str], list[str]] = defaultdict(list)
    for row in reference_rows():
        size = network(row["network"]).sizes["i"]
        if size > MOST_RADIUS_NODES or not row["network"].endswith("LL"):
            continue
        for letters in ("LT", "TL"):
            case = f"ap{size}{letters}", row["alpha"], row["beta"]
            searched = outcome_of("search", *case, SECONDS)
            mip = outcome_of("radius", *case, RADIUS_SECONDS)
            lower = math.inf if mip.status == "infeasible" else mip.dual or 0.0
            within = lower - CENT <= cost_of(searched) <= cost_of(mip) + CENT
            if (
                searched.status not in ("optimal", "infeasible")
                or not within
                or mip.status == "error"
            ):
                faults.append(
                    f"{case}: search is {searched.status} at {searched.primal}; "
                    f"radius is {mip.status} between {mip.dual} and {mip.primal}"
                )
            statuses[size, letters].append(mip.status)
    print_table(
        ["network", "rows", "radius ended too", f"radius had only bounds after {RADIUS_SECONDS} s"],
        [
            [
                f"ap{size}{letters}",
                len(found),
                found.count("optimal") + found.count("infeasible"),
                found.count("time_limit"),
            ]
            for (size, letters), found in statuses.items()
        ],
    )
    return faults


def main() -> None:
    if faults := reference() + cross_check():
        raise SystemExit("\n".join(faults))
    print("Every cost agrees with the reference, or with `radius` or its bounds.")
