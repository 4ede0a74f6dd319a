"""Bringing a program into the range where HiGHS's absolute tolerances are harmless.

Every factor is a power of two, so scaling rounds nothing.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chc_dsl.language.program import Floats, Program, Rows, extreme_in_each_row


def factor_into(size: Any, least: float, most: float) -> Any:
    """The power of two that brings `size` to about this range; 1 if it is there, or is 0."""
    size = np.where(size > 0, size, least)
    return np.exp2(np.round(np.log2(np.clip(size, least, most) / size)))


def cost_factor(cost: Floats) -> float:
    """Large enough for HiGHS's 1e-6 to be below a billionth of a typical cost."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    return float(min(factor_into(np.median(sizes), 2e4, 1e6), factor_into(sizes.max(), 2e4, 1e13)))


def column_units(program: Program) -> Floats:
    return 1 / factor_into(program.typical_values, 1, 1e3)


def scaled(program: Program, units: Floats) -> Program:
    """The same program over values / units, with rows of moderate size and no objective."""
    matrix = program.rows.matrix
    matrix = sparse.csr_array(
        (matrix.data * units[matrix.indices], matrix.indices, matrix.indptr), shape=matrix.shape
    )
    largest, least = (extreme_in_each_row(matrix, pick) for pick in (np.maximum, np.minimum))
    factors = factor_into(np.sqrt(largest * np.maximum(least, largest / 1e12)), 1, 1e3)
    matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
    return replace(
        program,
        cost=np.zeros(program.width),
        offset=0.0,
        lower=program.lower / units,
        upper=program.upper / units,
        rows=Rows(matrix, program.rows.lower * factors, program.rows.upper * factors),
    )
