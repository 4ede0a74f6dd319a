"""A dual simplex for min cost·y, y >= 0, whose rows arrive one by one as they are violated.

A row is forgotten as soon as its slack would become basic, so there are as many tight rows as basic
columns: a few for each hub. The table holds those alone, and what a pivot needs of the other
columns is worked out from the tight rows. Nothing rests on its accuracy, because the bound is
worked out again from its multipliers.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import BLOCK, Integers, add_scaled
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.state import Record
from chc_dsl.programs import LEAST_PIVOT, RATIO_TIE, ROUNDING, Floats

_POSITION_BITS = (1 << 20) - 1
_SLACK = _DENSE = -1
# Adding up a row this short takes less time than listing its ones.
_SHORT_ROW = 128
# `lines` counts the table's lines, and as many places on each.
_SHAPE = np.dtype([("columns", "i8"), ("lines", "i8"), ("ceiling", "f8")], align=True)
# `ones` is how many weights are 1, if they are few and all others are 0. Otherwise it is _DENSE.
_ROW = np.dtype([("least", "f8"), ("ones", "i8")], align=True)


@by_reference
class Simplex(NamedTuple):
    """The rows are weights·y >= least. The place after the last is for a row that comes in."""

    shape: Record
    # [line, place]. Line 0 is the objective, and each other is a basic column. Place 0 is its
    # value, and each other is its factor on the slack of a tight row.
    table: Floats
    # [line]: its column.
    basic: Integers
    # [place]: where its row stands in the next three. A permutation, so that no row is copied.
    row_at: Integers
    rows: Record
    # [row, column], and [row, count]: the columns whose weight is 1.
    weights: Floats
    ones: NDArray[np.uint32]
    # [column]: its reduced cost, and its factor on the pivot's line.
    reduced: Floats
    slopes: Floats


@register_jitable
def padded(length: int) -> int:
    """In whole blocks."""
    return -(-length // BLOCK) * BLOCK


def make_simplex(columns: int) -> Simplex:
    lines, width = columns + 2, padded(columns)
    return Simplex(
        np.empty(1, _SHAPE),
        np.empty((lines, padded(lines))),
        np.empty(lines, np.int64),
        np.arange(lines),
        np.empty(lines, _ROW),
        np.empty((lines, width)),
        np.empty((lines, columns // 4 + 1), np.uint32),
        np.zeros(width),
        np.zeros(width),
    )


@subroutine
def begin(simplex: Simplex, costs: Floats, columns: int, ceiling: float) -> None:
    """Start with no rows. The objective will not be raised past `ceiling`."""
    shape = simplex.shape[0]
    shape.columns, shape.lines, shape.ceiling = columns, 1, ceiling
    for j in range(columns):
        simplex.reduced[j] = costs[j]
    for place in range(BLOCK):
        simplex.table[0, place] = 0.0


@subroutine
def incoming(simplex: Simplex) -> int:
    """Where in `simplex.weights` to put a violated row, before `write_line`."""
    return int(simplex.row_at[simplex.shape[0].lines])


@subroutine
def write_line(simplex: Simplex, least: float) -> int:
    """Express the incoming row on a spare line, ready for `pivot`."""
    columns, lines = simplex.shape[0].columns, simplex.shape[0].lines
    row, line = incoming(simplex), simplex.table[lines]
    weights, count, others = simplex.weights[row], 0, 0
    for j in range(columns, padded(columns)):
        weights[j] = 0.0
    for j in range(columns if columns > _SHORT_ROW else 0):
        count, others = count + (weights[j] == 1), others + ((weights[j] != 0) & (weights[j] != 1))
    is_sparse = others == 0 and 0 < count <= columns // 4
    simplex.rows[row].least, simplex.rows[row].ones = least, count if is_sparse else _DENSE
    ones, count = simplex.ones[row], 0
    for j in range(columns if is_sparse else 0):
        ones[np.uint64(count)] = j
        count += weights[j] != 0
    for place in range(padded(lines + 1)):
        line[place] = 0.0
    line[0], simplex.basic[lines] = -least, _SLACK
    for other in range(1, lines):
        weight = weights[np.uint64(simplex.basic[other])]
        if weight != 0:
            add_scaled(line, simplex.table[other], weight, lines)
    return lines


@subroutine
def pivot(simplex: Simplex, index: int) -> bool:
    """Raise the variable on line `index` to 0.

    False if the objective meets the ceiling first. Then only `proven_bound` may follow.
    """
    shape, table, slopes, reduced = simplex.shape[0], simplex.table, simplex.slopes, simplex.reduced
    lines, line, objective, leaving = shape.lines, table[index], table[0], simplex.basic[index]
    _set_slopes(simplex, index)
    # Among equal ratios, this favours the greatest pivot.
    nudge = RATIO_TIE * shape.ceiling
    by_column = _steepest(slopes, reduced, shape.columns, nudge)
    by_slack = _steepest(line, objective, lines, nudge)
    steepest, place, entering = by_slack, by_slack & _POSITION_BITS, _SLACK
    if by_column > by_slack:
        steepest, place, entering = by_column, lines, by_column & _POSITION_BITS
    slope = line[place] if entering == _SLACK else slopes[entering]
    cost = objective[place] if entering == _SLACK else reduced[entering]
    step = (shape.ceiling - objective[0]) / max(-line[0], LEAST_PIVOT)
    if steepest <= _POSITION_BITS or cost >= step * slope:
        add_scaled(objective, line, -step, lines)
        objective[lines] = step
        shape.lines += leaving == _SLACK
        return False
    add_scaled(reduced, slopes, -cost / slope, shape.columns)
    if entering != _SLACK:
        _put_column_last(simplex, entering)
        objective[place], line[place] = cost, slope
    places, height = lines + (entering != _SLACK), lines + (leaving == _SLACK)
    line[place] = -1.0
    for other in range(padded(places)):
        line[other] *= -1 / slope
    for other in range(height):
        weight = table[other, place]
        if other != index and weight != 0:
            table[other, place] = 0.0
            add_scaled(table[other], line, weight, places)
    simplex.basic[index] = entering
    _keep_square(simplex, index, place, leaving, places, height)
    return True


@subroutine
def proven_bound(simplex: Simplex, costs: Floats) -> float:
    """The Lagrangean bound for y <= 1, which is valid whatever the accuracy of the multipliers.

    It leaves the true reduced costs in `costs` [column].
    """
    columns, bound, magnitude = simplex.shape[0].columns, 0.0, 0.0
    for place in range(1, simplex.shape[0].lines):
        multiplier, row = simplex.table[0, place], simplex.row_at[place]
        if multiplier > 0:
            _add_row(simplex, costs, row, -multiplier)
            bound += multiplier * simplex.rows[row].least
            magnitude += multiplier * (abs(simplex.rows[row].least) + columns)
    for j in range(columns):
        bound += min(costs[j], 0.0)
    return bound - ROUNDING * magnitude


@subroutine
def _add_row(simplex: Simplex, target: Floats, row: int, factor: float) -> None:
    count, ones = simplex.rows[row].ones, simplex.ones[row]
    if count == _DENSE:
        add_scaled(target, simplex.weights[row], factor, simplex.shape[0].columns)
    for entry in range(count):
        target[ones[entry]] += factor


@subroutine
def _set_slopes(simplex: Simplex, index: int) -> None:
    columns, lines, slopes = simplex.shape[0].columns, simplex.shape[0].lines, simplex.slopes
    for j in range(padded(columns)):
        slopes[j] = 0.0
    if index == lines:
        _add_row(simplex, slopes, incoming(simplex), 1.0)
    for place in range(1, lines):
        if simplex.table[index, place] != 0:
            _add_row(simplex, slopes, simplex.row_at[place], -simplex.table[index, place])
    for line in range(1, lines):
        slopes[np.uint64(simplex.basic[line])] = 0.0


@subroutine
def _steepest(slopes: Floats, costs: Floats, count: int, nudge: float) -> int:
    """The greatest slope for its cost, as an integer whose lowest bits are its position."""
    steepest = 0
    for j in range(count):
        slope = slopes[j] / (max(costs[j], 0.0) + nudge) if slopes[j] > LEAST_PIVOT else 0.0
        # Positive floats are in the order of their bits, and an integer maximum is vectorised.
        steepest = max(steepest, int(np.float64(slope).view(np.int64)) & ~_POSITION_BITS | j)
    return steepest


@subroutine
def _put_column_last(simplex: Simplex, column: int) -> None:
    """Each basic column's factor on one that is not basic, in the place after the last."""
    lines, table = simplex.shape[0].lines, simplex.table
    for place in range(lines, lines + (1 if lines % BLOCK else BLOCK)):
        for line in range(lines):
            table[line, place] = 0.0
    for place in range(1, lines):
        weight = simplex.weights[simplex.row_at[place], column]
        if weight != 0:
            for line in range(1, lines):
                table[line, lines] -= weight * table[line, place]


@subroutine
def _keep_square(
    simplex: Simplex, index: int, place: int, leaving: int, places: int, height: int
) -> None:
    """Drop the pivot's place if that is now a column's, and its line if that is a slack's."""
    table, row_at = simplex.table, simplex.row_at
    last = simplex.shape[0].lines if leaving == _SLACK else places - 1
    row_at[place], row_at[last] = row_at[last], row_at[place]
    if leaving != _SLACK:
        simplex.reduced[leaving] = table[0, place]
        for line in range(height):
            table[line, place] = table[line, last]
            table[line, last] = 0.0
    if simplex.basic[index] == _SLACK:
        height -= 1
        simplex.basic[index] = simplex.basic[height]
        for other in range(places):
            table[index, other] = table[height, other]
    simplex.shape[0].lines = height
