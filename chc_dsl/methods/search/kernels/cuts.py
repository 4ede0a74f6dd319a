"""Rows for the bound besides the covering ones: missing capacity, and the user's hub rows."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.bitsets import Bits, Integers, shared_sum
from chc_dsl.methods.search.kernels.flow import Flow, route
from chc_dsl.methods.search.kernels.hub_rows import Rules
from chc_dsl.methods.search.kernels.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.simplex import padded
from chc_dsl.methods.search.kernels.state import Level
from chc_dsl.programs import DERIVED_ROW_SLACK, LEAST_REMAINDER, VIOLATION, Floats

MOST_CUTS = 96


class Cuts(NamedTuple):
    """Rows weights·y >= least over a level's candidates, with no weight beyond ±1."""

    rows: Integers
    weights: Floats
    least: Floats
    # [hub]: 1 if it is open, and a candidate's y in the relaxation.
    share: Floats


def make_cuts(size: int) -> Cuts:
    weights = np.empty((MOST_CUTS, padded(size)))
    return Cuts(np.empty(1, np.int64), weights, np.empty(MOST_CUTS), np.empty(size))


@subroutine
def find_overflow(problem: SearchProblem, level: Level, cuts: Cuts, flow: Flow) -> bool:
    """Whether the hubs, each with its share of its capacity, leave nodes in `flow.overflow`."""
    bins = 0
    for slot in range(level.frame.count):
        hub = level.hub[slot]
        if cuts.share[hub] > 0:
            flow.room[bins] = cuts.share[hub] * problem.capacity[hub] * (1 + VIOLATION)
            for w in range(len(problem.everyone)):
                flow.reach[bins, w] = level.reach[slot, w]
            bins += 1
    return not route(problem.outflow, problem.everyone, flow, bins)


@subroutine
def add_capacity_cuts(problem: SearchProblem, level: Level, cuts: Cuts, overflow: Bits) -> None:
    """New hubs must take what the open ones cannot take of the outflow of the `overflow` nodes."""
    opened, columns = level.frame.opened, level.frame.count - level.frame.opened
    missing = shared_sum(problem.outflow, overflow, overflow) * (1 - DERIVED_ROW_SLACK)
    for slot in range(opened):
        missing -= _intake(problem, level, slot, overflow)
    if missing <= 0 or cuts.rows[0] + 2 > MOST_CUTS:
        return
    weights, greatest = cuts.weights[cuts.rows[0]], 0.0
    for j in range(columns):
        weights[j] = min(_intake(problem, level, opened + j, overflow) / missing, 1.0)
        greatest = max(greatest, weights[j])
    cuts.least[cuts.rows[0]] = 1.0
    cuts.rows[0] += 1
    if VIOLATION < greatest < 1:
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
def _intake(problem: SearchProblem, level: Level, slot: int, overflow: Bits) -> float:
    within_reach = shared_sum(problem.outflow, overflow, level.reach[slot])
    return min(problem.capacity[level.hub[slot]], within_reach)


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
