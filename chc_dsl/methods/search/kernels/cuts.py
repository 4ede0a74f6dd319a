"""Rows for the bound besides the covering ones: missing room, and the user's hub rows."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.flow import Flow, route
from chc_dsl.methods.search.kernels.hub_limits import is_overloaded, most_earned
from chc_dsl.methods.search.kernels.hub_rows import Rules
from chc_dsl.methods.search.kernels.structures.bitsets import Bits, Integers, shared_sum
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.state import Level
from chc_dsl.programs import DERIVED_ROW_SLACK, LEAST_REMAINDER, VIOLATION, Floats

MOST_CUTS = 96


@by_reference
class Cuts(NamedTuple):
    """Rows weights·y >= least over a level's candidates, with no weight beyond ±1."""

    rows: Integers
    weights: Floats
    least: Floats
    # [hub]: 1 if it is open, and a candidate's y in the relaxation.
    share: Floats


def make_cuts(size: int) -> Cuts:
    weights = np.empty((MOST_CUTS, size))
    return Cuts(np.empty(1, np.int64), weights, np.empty(MOST_CUTS), np.empty(size))


@subroutine
def lacks_room(
    problem: SearchProblem,
    extras: Extras | None,
    level: Level,
    cuts: Cuts,
    flow: Flow,
    bins: Bins,
    adds_rows: bool,
) -> bool:
    """Whether the hubs, each open by its `cuts.share`, are shown to have too little room.

    If it `adds_rows`, they say what every design under this level needs of its candidates.
    """
    adds_rows &= cuts.rows[0] + 2 <= MOST_CUTS
    if problem.capacitated and _overflows(
        problem.outflow, problem.capacity, problem.everyone, level, cuts, flow, adds_rows
    ):
        return True
    if extras is not None:
        for number in range(len(extras.load)):
            load, capacity = extras.load[number], extras.capacity[number]
            if _overflows(load, capacity, problem.everyone, level, cuts, flow, adds_rows):
                return True
        count = 0
        for slot in range(level.frame.count if len(extras.most) else 0):
            hub = level.hub[slot]
            if cuts.share[hub] > 0:
                bins.hub[count], bins.share[count] = hub, min(cuts.share[hub], 1.0)
                for w in range(len(problem.everyone)):
                    flow.reach[count, w] = level.reach[slot, w]
                count += 1
        if is_overloaded(extras, bins, flow, count, adds_rows):
            if adds_rows:
                _add_limit_cuts(extras, level, cuts, bins)
            return True
    return False


@subroutine
def _overflows(
    load: Floats,
    capacity: Floats,
    everyone: Bits,
    level: Level,
    cuts: Cuts,
    flow: Flow,
    adds_rows: bool,
) -> bool:
    count = 0
    for slot in range(level.frame.count):
        hub = level.hub[slot]
        if cuts.share[hub] > 0:
            flow.room[count] = cuts.share[hub] * capacity[hub] * (1 + VIOLATION)
            for w in range(len(everyone)):
                flow.reach[count, w] = level.reach[slot, w]
            count += 1
    if route(load, everyone, flow, count):
        return False
    if adds_rows:
        _add_capacity_cuts(load, capacity, level, cuts, flow.overflow)
    return True


@subroutine
def _add_capacity_cuts(
    load: Floats, capacity: Floats, level: Level, cuts: Cuts, overflow: Bits
) -> None:
    """New hubs must take what the open ones cannot take of the load of the `overflow` nodes."""
    opened, weights = level.frame.opened, cuts.weights[cuts.rows[0]]
    missing = shared_sum(load, overflow, overflow) * (1 - DERIVED_ROW_SLACK)
    for slot in range(level.frame.count):
        intake = min(capacity[level.hub[slot]], shared_sum(load, overflow, level.reach[slot]))
        if slot < opened:
            missing -= intake
        else:
            weights[slot - opened] = intake
    _add_rounded(cuts, level.frame.count - opened, missing)


@subroutine
def _add_limit_cuts(extras: Extras, level: Level, cuts: Cuts, bins: Bins) -> None:
    """Every node's price is earned by its hub, so new hubs must earn what the open ones cannot."""
    opened, weights = level.frame.opened, cuts.weights[cuts.rows[0]]
    missing = typical = 0.0
    for node in range(len(bins.hub)):
        missing += bins.node_price[node]
        typical += abs(bins.node_price[node]) / len(bins.hub)
    for slot in range(level.frame.count):
        earned = most_earned(extras, bins, level.hub[slot], level.reach[slot], typical)
        if slot < opened:
            missing -= earned
        else:
            weights[slot - opened] = earned
    _add_rounded(cuts, level.frame.count - opened, missing)


@subroutine
def _add_rounded(cuts: Cuts, columns: int, least: float) -> None:
    """Add the row whose weights stand in the next place, cut down to size, and its rounding."""
    weights, negative, scale, greatest = cuts.weights[cuts.rows[0]], 0.0, 0.0, 0.0
    for j in range(columns):
        negative, scale = negative + min(weights[j], 0.0), max(scale, -weights[j])
    enough = least - negative * (1 + DERIVED_ROW_SLACK)
    if enough <= 0:
        return
    scale = max(scale, enough)
    for j in range(columns):
        weights[j] = min(weights[j], enough) / scale
        greatest = max(greatest, weights[j])
    cuts.least[cuts.rows[0]] = least / scale
    cuts.rows[0] += 1
    if negative == 0 and VIOLATION < greatest < 1:
        # Mixed-integer rounding: it takes a whole number of hubs, even of the greatest.
        hubs = np.ceil(1 / greatest)
        rest = 1 - (hubs - 1) * greatest
        if rest > LEAST_REMAINDER * greatest:
            rounded = cuts.weights[cuts.rows[0]]
            for j in range(columns):
                rounded[j] = min(weights[j] / rest, 1.0)
            cuts.least[cuts.rows[0]] = hubs
            cuts.rows[0] += 1


@subroutine
def add_one_more_hub(level: Level, cuts: Cuts) -> None:
    """Add the row that some candidate opens, for a level whose open hubs do not suffice."""
    cuts.weights[cuts.rows[0], : level.frame.count - level.frame.opened] = 1.0
    cuts.least[cuts.rows[0]] = 1.0
    cuts.rows[0] += 1


@subroutine
def add_rule(rules: Rules, row: int, level: Level, cuts: Cuts, spare: Floats) -> None:
    """Add a hub row, less what the open hubs already give. `spare` [hub] is overwritten."""
    if cuts.rows[0] == MOST_CUTS:
        return
    spare[:] = 0.0
    for entry in range(rules.start[row], rules.start[row + 1]):
        spare[rules.hub[entry]] = rules.weight[entry]
    opened, least = level.frame.opened, rules.least[row] - DERIVED_ROW_SLACK
    for slot in range(opened):
        least -= spare[level.hub[slot]]
    for j in range(level.frame.count - opened):
        cuts.weights[cuts.rows[0], j] = spare[level.hub[opened + j]]
    cuts.least[cuts.rows[0]] = least
    cuts.rows[0] += 1
