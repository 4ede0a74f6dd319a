"""A dense dual simplex for min cost·y, y >= 0, whose rows arrive one by one as they are violated.

A row is forgotten as soon as its slack would become basic, so the table has one line for each
basic column: about as many as there are hubs. Nothing rests on its accuracy, because the bound is
worked out again from its multipliers.
"""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import BLOCK, Integers, add_scaled
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.state import Record
from chc_dsl.programs import LEAST_PIVOT, RATIO_TIE, Floats

_COLUMN_BITS = (1 << 20) - 1
_SHAPE = np.dtype(
    [
        ("columns", "i8"),
        ("lines", "i8"),
        ("ceiling", "f8"),
        ("last_row", "i8"),
        ("last_step", "f8"),
    ],
    align=True,
)


@by_reference
class Simplex(NamedTuple):
    """A variable is a column j >= 0, or ~r for the slack of the caller's row r."""

    shape: Record
    # Line 0 is the objective. A line holds a factor for each nonbasic variable, then its value.
    table: Floats
    basic: Integers
    nonbasic: Integers


def padded(columns: int) -> int:
    """The length of a line: its columns and its value, in whole blocks."""
    return (columns // BLOCK + 1) * BLOCK


def make_simplex(columns: int) -> Simplex:
    basic, nonbasic = np.empty((2, columns + 2), np.int64)
    return Simplex(np.empty(1, _SHAPE), np.empty((columns + 2, padded(columns))), basic, nonbasic)


@subroutine
def begin(simplex: Simplex, costs: Floats, columns: int, ceiling: float) -> None:
    """Start with no rows. The objective will not be raised past `ceiling`."""
    shape = simplex.shape[0]
    shape.columns, shape.lines, shape.ceiling, shape.last_step = columns, 1, ceiling, 0.0
    for j in range(columns):
        simplex.table[0, j], simplex.nonbasic[j] = costs[j], j
    simplex.table[0, columns : (columns // BLOCK + 1) * BLOCK] = 0.0


@subroutine
def write_line(simplex: Simplex, weights: Floats, least: float) -> int:
    """Express the violated row weights·y >= least on a spare line, ready for `pivot`."""
    shape = simplex.shape[0]
    columns, line = shape.columns, simplex.table[shape.lines]
    for j in range(columns):
        variable = simplex.nonbasic[j]
        line[j] = weights[np.uint64(max(variable, 0))] * (variable >= 0)
    line[columns : (columns // BLOCK + 1) * BLOCK] = 0.0
    line[columns] = -least
    for other in range(1, shape.lines):
        weight = weights[simplex.basic[other]]
        if weight != 0:
            add_scaled(line, simplex.table[other], weight, columns + 1)
    shape.lines += 1
    return shape.lines - 1


@subroutine
def pivot(simplex: Simplex, index: int, leaving: int) -> bool:
    """Raise the variable on line `index` to 0. False if the objective meets the ceiling first."""
    shape, table = simplex.shape[0], simplex.table
    columns, line, objective = shape.columns, table[index], table[0]
    step = (shape.ceiling - objective[columns]) / max(-line[columns], LEAST_PIVOT)
    # Among equal ratios, this favours the greatest pivot.
    nudge, steepest = RATIO_TIE * shape.ceiling, 0
    for j in range(columns):
        slope = line[j] / (max(objective[j], 0.0) + nudge) if line[j] > LEAST_PIVOT else 0.0
        # Positive floats are in the order of their bits, and an integer maximum is vectorised.
        steepest = max(steepest, int(np.float64(slope).view(np.int64)) & ~_COLUMN_BITS | j)
    entering = steepest & _COLUMN_BITS
    if steepest == entering or objective[entering] >= step * line[entering]:
        add_scaled(objective, line, -step, columns + 1)
        if leaving < 0:
            shape.last_row, shape.last_step = ~leaving, step
        return False
    factor = 1 / line[entering]
    line[entering] = -1.0
    for j in range((columns // BLOCK + 1) * BLOCK):
        line[j] *= -factor
    for other in range(shape.lines):
        weight = table[other, entering]
        if other != index and weight != 0:
            table[other, entering] = 0.0
            add_scaled(table[other], line, weight, columns + 1)
    simplex.basic[index], simplex.nonbasic[entering] = simplex.nonbasic[entering], leaving
    if simplex.basic[index] < 0:
        shape.lines -= 1
        simplex.basic[index] = simplex.basic[shape.lines]
        for j in range(columns + 1):
            line[j] = table[shape.lines, j]
    return True
