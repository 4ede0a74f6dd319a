"""The user's linear rows on which hubs are open, and what follows from them at a level."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import Integers
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.state import Level, close, cover
from chc_dsl.programs import DERIVED_ROW_SLACK, TOLERANCE, Floats

UNCHANGED, CHANGED, BROKEN = 0, 1, 2


@dataclass(frozen=True)
class HubRows:
    """lower <= coefficients @ is_hub <= upper, with a column for each node."""

    coefficients: Floats
    lower: Floats
    upper: Floats


@by_reference
class Rules(NamedTuple):
    """Hub rows as sparse rows `sum(weight * is_hub[hub]) >= least`, with no weight beyond ±1."""

    start: Integers
    hub: Integers
    weight: Floats
    least: Floats


def make_rules(rows: HubRows | None, order: Integers) -> Rules:
    """The rows with their hubs in the problem's `order`, widened by the tolerance."""
    if rows is None:
        return Rules(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
    coefficients = np.asarray(rows.coefficients, np.float64).reshape(-1, len(order))[:, order]
    lower, upper = np.asarray(rows.lower, np.float64), np.asarray(rows.upper, np.float64)
    has_lower, has_upper = lower > -np.inf, upper < np.inf
    weights = np.concatenate([coefficients[has_lower], -coefficients[has_upper]])
    scale = np.abs(weights).max(axis=1, initial=0.0)
    scale[scale == 0] = 1
    least = np.concatenate([lower[has_lower], -upper[has_upper]]) / scale
    least = np.clip(least, -len(order) - 1, len(order) + 1)
    row, hub = np.nonzero(weights)
    return Rules(
        np.searchsorted(row, np.arange(len(least) + 1)),
        hub.copy(),
        weights[row, hub] / scale[row],
        least - TOLERANCE * np.maximum(np.abs(least), 1),
    )


@subroutine
def most_violated_rule(rules: Rules, share: Floats, tolerance: float) -> int:
    """The hub row that `share` misses by most, or -1 if none by more than `tolerance`."""
    worst = -1
    for row in range(len(rules.least)):
        shortfall = rules.least[row]
        for entry in range(rules.start[row], rules.start[row + 1]):
            shortfall -= rules.weight[entry] * share[rules.hub[entry]]
        if shortfall > tolerance:
            worst, tolerance = row, shortfall
    return worst


@subroutine
def apply_rules(problem: SearchProblem, rules: Rules, level: Level, slot_of: Integers) -> int:
    """Close the candidates that a row cannot bear, or open one that it cannot do without."""
    if len(rules.least) == 0:
        return UNCHANGED
    opened, outcome = level.frame.opened, UNCHANGED
    slot_of[:] = -1
    for slot in range(level.frame.count):
        slot_of[level.hub[slot]] = slot
    for row in range(len(rules.least)):
        spare = DERIVED_ROW_SLACK - rules.least[row]
        for entry in range(rules.start[row], rules.start[row + 1]):
            slot, weight = slot_of[rules.hub[entry]], rules.weight[entry]
            if slot >= 0 and (slot < opened or weight > 0):
                spare += weight
        if spare < 0:
            return BROKEN
        for entry in range(rules.start[row], rules.start[row + 1]):
            hub, weight = rules.hub[entry], rules.weight[entry]
            if slot_of[hub] < opened or abs(weight) <= spare:
                continue
            if weight > 0:
                cover(problem, level, slot_of[hub], hub)
                return CHANGED
            close(level, slot_of[hub])
            slot_of[hub], outcome = -1, CHANGED
    return outcome
