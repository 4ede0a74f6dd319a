"""A lower bound on the cost of the hubs that a level still needs: a covering linear programme."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.cuts import (
    MOST_CUTS,
    Cuts,
    add_rule,
    lacks_room,
)
from chc_dsl.methods.search.kernels.flow import Flow
from chc_dsl.methods.search.kernels.hub_rows import Rules, most_violated_rule
from chc_dsl.methods.search.kernels.propagation import Coverage
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    Bits,
    Singles,
    add_scaled,
    add_where,
    at_most,
    fill,
    greatest_quotient,
)
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.simplex import (
    Simplex,
    begin,
    padded,
    pivot,
    write_line,
)
from chc_dsl.methods.search.kernels.structures.state import Level
from chc_dsl.programs import COVER_VIOLATION, LEAST_PIVOT, ROUNDING, VIOLATION, Floats

# Rows are numbered: the cuts, then y <= 1 (whichever y), then the cover of each node.
_AT_MOST_ONE = MOST_CUTS
_FIRST_COVER = MOST_CUTS + 1
# Each overflow takes a maximum flow to find, and later ones add little.
_MOST_OVERFLOWS = 3
_MOST_PIVOTS = 3000


@by_reference
class Pricing(NamedTuple):
    """What the bound says about each candidate, and the bound's working space."""

    # [hub]: opening a candidate raises the bound by at least this much.
    price: Floats
    # [node]: how much of its cover the relaxation lacks; and the nodes that lack some.
    shortfall: Singles
    short: Bits
    weights: Floats
    reduced: Floats


def make_pricing(size: int, words: int) -> Pricing:
    weights, reduced = np.zeros((2, padded(size)))
    return Pricing(
        np.empty(size),
        np.empty(words * WORD, np.float32),
        np.empty(words, np.int64),
        weights,
        reduced,
    )


@subroutine
def relax(
    problem: SearchProblem,
    extras: Extras | None,
    rules: Rules,
    level: Level,
    coverage: Coverage,
    simplex: Simplex,
    cuts: Cuts,
    flow: Flow,
    bins: Bins,
    pricing: Pricing,
    budget: float,
) -> tuple[float, int]:
    """The bound, and the pivots taken. It is valid at any pivot, and stops once above `budget`.

    Sets the candidates' `cuts.share` and `pricing.price`. Starts from the cuts that are there.
    """
    shape, opened = simplex.shape[0], level.frame.opened
    columns = level.frame.count - opened
    for j in range(columns):
        pricing.reduced[j] = problem.cost[level.hub[opened + j]]
    begin(simplex, pricing.reduced, columns, 1.001 * budget + LEAST_PIVOT)
    overflows, pivots, most_overflows = 0, 0, _MOST_OVERFLOWS
    if extras is not None:
        most_overflows *= max(len(extras.most), 1)
    while pivots < _MOST_PIVOTS:
        line, row = _most_violated(level, coverage, simplex, cuts, pricing)
        if line < 0 and row < 0:
            _set_shares(level, simplex, cuts)
            known, rule = cuts.rows[0], most_violated_rule(rules, cuts.share, 2 * VIOLATION)
            if rule >= 0:
                add_rule(rules, rule, level, cuts, pricing.price)
            elif overflows < most_overflows:
                overflows += lacks_room(problem, extras, level, cuts, flow, bins, True)
            if cuts.rows[0] == known:
                break
            continue
        pivots += 1
        if row == _AT_MOST_ONE:
            pricing.weights[:columns] = 0.0
            pricing.weights[simplex.basic[line]] = -1.0
            line = write_line(simplex, pricing.weights, -1.0)
        elif row >= 0:
            weights, least = _row(level, cuts, pricing, row)
            line = write_line(simplex, weights, least)
        if not pivot(simplex, line, ~row if row >= 0 else simplex.basic[line]):
            shape.lines = 1
            break
    _set_shares(level, simplex, cuts)
    return _proven_bound(level, simplex, cuts, pricing), pivots


@subroutine
def _most_violated(
    level: Level, coverage: Coverage, simplex: Simplex, cuts: Cuts, pricing: Pricing
) -> tuple[int, int]:
    """A line whose y is out of its range (with row -1 if below 0), or else a row, or neither."""
    shape = simplex.shape[0]
    values = simplex.table[:, shape.columns]
    worst, line, row = VIOLATION, -1, -1
    for index in range(1, shape.lines):
        if -values[index] > worst:
            worst, line, row = -values[index], index, -1
        elif values[index] - 1 > worst:
            worst, line, row = values[index] - 1, index, _AT_MOST_ONE
    if line >= 0:
        return line, row
    reach = level.reach[level.frame.opened :]
    for w in range(len(coverage.unreached)):
        pricing.short[w] = coverage.unreached[w]
        if coverage.unreached[w]:
            fill(pricing.shortfall, w, np.float32(1))
            for index in range(1, shape.lines):
                word = reach[np.uint64(simplex.basic[index]), w]
                add_where(pricing.shortfall, w, word, np.float32(-values[index]))
            pricing.short[w] &= ~at_most(pricing.shortfall, w, np.float32(COVER_VIOLATION))
    # The fewer hubs can mend a row, the more it is likely to raise the bound.
    node = greatest_quotient(pricing.shortfall, coverage.options, pricing.short)
    if node >= 0:
        return -1, _FIRST_COVER + node
    worst = VIOLATION
    for cut in range(cuts.rows[0]):
        shortfall = cuts.least[cut]
        for index in range(1, shape.lines):
            shortfall -= cuts.weights[cut, simplex.basic[index]] * values[index]
        if shortfall > worst:
            worst, row = shortfall, cut
    return -1, row


@subroutine
def _row(level: Level, cuts: Cuts, pricing: Pricing, row: int) -> tuple[Floats, float]:
    if row < _FIRST_COVER:
        return cuts.weights[row], cuts.least[row]
    node = row - _FIRST_COVER
    words = level.reach[level.frame.opened : level.frame.count, node >> 6]
    for j in range(len(words)):
        pricing.weights[j] = (words[j] >> (node & 63)) & 1
    return pricing.weights, 1.0


@subroutine
def _set_shares(level: Level, simplex: Simplex, cuts: Cuts) -> None:
    shape, candidates = simplex.shape[0], level.hub[level.frame.opened : level.frame.count]
    for hub in candidates:
        cuts.share[np.uint64(hub)] = 0.0
    for line in range(1, shape.lines):
        cuts.share[candidates[simplex.basic[line]]] = simplex.table[line, shape.columns]


@subroutine
def _proven_bound(level: Level, simplex: Simplex, cuts: Cuts, pricing: Pricing) -> float:
    """The Lagrangean bound of the simplex's multipliers, valid whatever their accuracy."""
    shape = simplex.shape[0]
    columns, bound, magnitude = shape.columns, 0.0, 0.0
    for j in range(columns + 1):
        if j < columns:
            row, multiplier = ~simplex.nonbasic[j], simplex.table[0, j]
        else:
            row, multiplier = shape.last_row, shape.last_step
        if row >= 0 and row != _AT_MOST_ONE and multiplier > 0:
            weights, least = _row(level, cuts, pricing, row)
            add_scaled(pricing.reduced, weights, -multiplier, columns)
            bound += multiplier * least
            magnitude += multiplier * (abs(least) + columns)
    for j in range(columns):
        bound += min(pricing.reduced[j], 0.0)
        pricing.price[np.uint64(level.hub[level.frame.opened + j])] = max(pricing.reduced[j], 0.0)
    return bound - ROUNDING * magnitude
