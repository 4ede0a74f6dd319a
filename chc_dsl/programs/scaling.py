"""Bringing a program into the range where HiGHS's absolute tolerances are harmless.

Every factor is a power of two, so scaling rounds nothing.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from chc_dsl.programs.arrays import Flags, Floats
from chc_dsl.programs.program import Program, Rows, extreme_in_each_row
from chc_dsl.programs.tolerances import FAINT_COST, FAINT_TERM, HIGHS_GAP

# Beside a greater one, rounding alone would pass HiGHS's tolerances.
_DEAREST_COST = 1e10


def factor_into(size: Any, least: float, most: float) -> Any:
    """The power of two that brings `size` to about this range; 1 if it is there, or is 0."""
    size = np.where(size > 0, size, least)
    return np.exp2(np.round(np.log2(np.clip(size, least, most) / size)))


@dataclass(frozen=True)
class ScaledCost:
    """An objective that HiGHS can resolve, and that is nowhere above the true one."""

    passed: Floats
    factor: float
    # What the true objective has at least, beyond `passed`.
    constant: float
    # The columns whose cost was cut down to the cap.
    capped: Flags
    # Whether every cost is passed on, and is far above HiGHS's gap.
    is_exact: bool

    def bound(self, scaled_bound: float) -> float:
        """A bound on the true objective, from one that HiGHS gave."""
        return (scaled_bound - HIGHS_GAP) / self.factor + self.constant


def scaled_cost(program: Program, units: Floats, cap: float, size: float) -> ScaledCost:
    """With no cost of a unit above `cap`, and without those that are too small beside the rest.

    `size` is about that of the optimum, or inf while none is known.
    """
    cost, lower, upper = program.cost * units, program.lower / units, program.upper / units
    capped = (cost > cap) & (lower >= 0)
    cost = np.where(capped, cap, cost)
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return ScaledCost(cost, 1.0, program.offset, capped, is_exact=True)
    # Large enough for HiGHS's gap to be below a billionth of a typical cost.
    factor = factor_into(min(np.median(sizes), size), 2e4, 1e6)
    factor *= min(factor_into(factor * sizes.max(), 1, _DEAREST_COST), 1)
    cheaper_end = np.where(cost > 0, lower, upper)
    faint = (cost != 0) & (np.abs(cost) * factor < FAINT_COST) & np.isfinite(cheaper_end)
    constant = program.offset + float(cost[faint] @ cheaper_end[faint])
    is_exact = not capped.any() and sizes.min() * factor > 1e6 * HIGHS_GAP
    return ScaledCost(np.where(faint, 0, cost * factor), float(factor), constant, capped, is_exact)


def column_units(program: Program) -> Floats:
    """[column]: the unit in which its typical value is of a size that HiGHS handles well."""
    return 1 / factor_into(program.typical_values, 1, 1e3)


def scaled(program: Program, units: Floats) -> Program:
    """The program over values / units, with rows of moderate size and no objective.

    A row's faint terms are left out, and its sides widened by all that those could add.
    """
    matrix, lower, upper = program.rows.matrix, program.lower / units, program.upper / units
    matrix = sparse.csr_array(
        (matrix.data * units[matrix.indices], matrix.indices, matrix.indptr), shape=matrix.shape
    )
    rows = _without_faint_terms(replace(program.rows, matrix=matrix), lower, upper)
    largest, least = (extreme_in_each_row(rows.matrix, pick) for pick in (np.maximum, np.minimum))
    factors = factor_into(np.sqrt(largest) * np.sqrt(np.maximum(least, largest / 1e12)), 1, 1e3)
    rows.matrix.data *= np.repeat(factors, np.diff(rows.matrix.indptr))
    # A row with no terms left is met or broken, however near 0 its sides are.
    sides = (np.where(largest > 0, s * factors, np.sign(s)) for s in (rows.lower, rows.upper))
    return replace(
        program,
        cost=np.zeros(program.width),
        offset=0.0,
        lower=lower,
        upper=upper,
        rows=Rows(rows.matrix, *sides),
    )


def _without_faint_terms(rows: Rows, lower: Floats, upper: Floats) -> Rows:
    matrix = rows.matrix
    largest, least = (extreme_in_each_row(matrix, pick) for pick in (np.maximum, np.minimum))
    if (least >= FAINT_TERM * largest).all():
        return rows
    row, reach = rows.row_of_each_term(), np.maximum(np.abs(lower), np.abs(upper))
    faint = np.abs(matrix.data) < FAINT_TERM * largest[row] / np.maximum(reach[matrix.indices], 1)
    ends = [matrix.data[faint] * bound[matrix.indices[faint]] for bound in (lower, upper)]
    most, fewest = (np.bincount(row[faint], f(*ends), len(rows)) for f in (np.maximum, np.minimum))
    kept = sparse.csr_array(
        (np.where(faint, 0, matrix.data), matrix.indices, matrix.indptr), matrix.shape, copy=True
    )
    kept.eliminate_zeros()
    return Rows(kept, rows.lower - most, rows.upper - fewest)
