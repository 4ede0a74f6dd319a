"""Rows for the bound besides the covering ones: missing room, and the user's hub rows."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.flow import Flow, route
from chc_dsl.methods.search.kernels.hub_limits import is_overloaded, most_earned
from chc_dsl.methods.search.kernels.hub_rows import Rules
from chc_dsl.methods.search.kernels.structures.bitsets import Bits, Integers, shared_sum
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.simplex import padded
from chc_dsl.methods.search.kernels.structures.state import Level
from chc_dsl.programs import DERIVED_ROW_SLACK, LEAST_REMAINDER, VIOLATION, Floats

MOST_CUTS = 96


class Cuts(NamedTuple):
    """Rows weights·y >= least over a level's candidates, with no weight beyond ±1."""

    rows: Integers
    weights: Floats
    least: Floats
    # [hub]: 1 if it is open, and a candidate's y in the relaxation.
    share: Floats
    # Working space: the hubs that have a share.
    hub: Integers


def make_cuts(size: int) -> Cuts:
    weights = np.empty((MOST_CUTS, padded(size)))
    counts = np.empty(1 + size, np.int64)
    return Cuts(counts[:1], weights, np.empty(MOST_CUTS), np.empty(size), counts[1:])


@subroutine
def lacks_room(
    problem: SearchProblem,
    extras: Extras,
    level: Level,
    cuts: Cuts,
    flow: Flow,
    bins: Bins,
    adds_rows: bool,
) -> bool:
    """Whether the hubs, each open by its `cuts.share`, are shown to have too little room.

    If it `adds_rows`, they say what every design under this level needs of its candidates.
    """
    if not (problem.capacitated or len(extras.most)):
        return False
    count = 0
    for slot in range(level.frame.count):
        if cuts.share[level.hub[slot]] > 0:
            cuts.hub[count] = level.hub[slot]
            for w in range(len(problem.everyone)):
                flow.reach[count, w] = level.reach[slot, w]
            count += 1
    for number in range(0 if problem.capacitated else 1, len(extras.load) + 1):
        load = extras.load[number - 1] if number else problem.outflow
        capacity = extras.capacity[number - 1] if number else problem.capacity
        for position, hub in enumerate(cuts.hub[:count]):
            flow.room[position] = cuts.share[hub] * capacity[hub] * (1 + VIOLATION)
        if not route(load, problem.everyone, flow, count):
            if adds_rows and cuts.rows[0] + 2 <= MOST_CUTS:
                _add_capacity_cuts(load, capacity, level, cuts, flow.overflow)
            return True
    if len(extras.most) == 0:
        return False
    for position, hub in enumerate(cuts.hub[:count]):
        bins.hub[position], bins.share[position] = hub, min(cuts.share[hub], 1.0)
    if not is_overloaded(extras, bins, flow, count, adds_rows):
        return False
    if adds_rows and cuts.rows[0] + 2 <= MOST_CUTS:
        _add_limit_cuts(extras, level, cuts, bins)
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
