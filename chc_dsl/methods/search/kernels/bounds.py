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
    incoming,
    padded,
    pivot,
    proven_bound,
    write_line,
)
from chc_dsl.methods.search.kernels.structures.state import Level
from chc_dsl.programs import COVER_VIOLATION, LEAST_PIVOT, VIOLATION, Floats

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
    # [candidate]
    reduced: Floats


def make_pricing(size: int, words: int) -> Pricing:
    return Pricing(
        np.empty(size),
        np.empty(words * WORD, np.float32),
        np.empty(words, np.int64),
        np.zeros(padded(size)),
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
    opened, is_stopped = level.frame.opened, False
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
            _set_shares(level, simplex, cuts, simplex.shape[0].lines)
            known, rule = cuts.rows[0], most_violated_rule(rules, cuts.share, 2 * VIOLATION)
            if rule >= 0:
                add_rule(rules, rule, level, cuts, pricing.price)
            elif overflows < most_overflows:
                overflows += lacks_room(problem, extras, level, cuts, flow, bins, True)
            if cuts.rows[0] == known:
                break
            continue
        pivots += 1
        if row >= 0:
            line = _write_row(level, simplex, cuts, row, line)
        if not pivot(simplex, line):
            is_stopped = True
            break
    _set_shares(level, simplex, cuts, 1 if is_stopped else simplex.shape[0].lines)
    bound = proven_bound(simplex, pricing.reduced)
    for j in range(columns):
        pricing.price[np.uint64(level.hub[opened + j])] = max(pricing.reduced[j], 0.0)
    return bound, pivots


@subroutine
def _most_violated(
    level: Level, coverage: Coverage, simplex: Simplex, cuts: Cuts, pricing: Pricing
) -> tuple[int, int]:
    """A line whose y is out of its range (with row -1 if below 0), or else a row, or neither."""
    shape = simplex.shape[0]
    values = simplex.table[:, 0]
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
def _write_row(level: Level, simplex: Simplex, cuts: Cuts, row: int, line: int) -> int:
    """Give the simplex a row, and return its line. For _AT_MOST_ONE, `line` says which y."""
    weights, least, columns = simplex.weights[incoming(simplex)], 1.0, simplex.shape[0].columns
    if row >= _FIRST_COVER:
        node = row - _FIRST_COVER
        words = level.reach[level.frame.opened : level.frame.count, node >> 6]
        for j in range(columns):
            weights[j] = (words[j] >> (node & 63)) & 1
    elif row == _AT_MOST_ONE:
        weights[:columns] = 0.0
        weights[simplex.basic[line]] = least = -1.0
    else:
        least = cuts.least[row]
        for j in range(columns):
            weights[j] = cuts.weights[row, j]
    return write_line(simplex, least)


@subroutine
def _set_shares(level: Level, simplex: Simplex, cuts: Cuts, lines: int) -> None:
    """From so many lines of the simplex. The other candidates get 0."""
    candidates = level.hub[level.frame.opened : level.frame.count]
    for hub in candidates:
        cuts.share[np.uint64(hub)] = 0.0
    for line in range(1, lines):
        cuts.share[candidates[simplex.basic[line]]] = simplex.table[line, 0]
