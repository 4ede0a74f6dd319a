"""Rows in which one number dwarfs the rest: a "big M", or 999999999 for "no link".

A solver counts 0.000001 as a binary's 0, and that times a big M is not small.
"""

import numpy as np
from scipy import sparse

from chc_dsl.language.program import Flags, Floats, Program, Rows, extreme_in_each_row
from chc_dsl.tolerance import TOLERANCE

_DWARFS = 1e4
# Past this many times the continuous terms beside it, no solver's answer can be trusted.
MOST_TRUSTED = 1e7


def tightened(rows: Rows, lower: Floats, upper: Floats, binary: Flags) -> Rows:
    """The same solutions, with each needlessly large coefficient of a binary cut down."""
    largest, least = (extreme_in_each_row(rows.matrix, pick) for pick in (np.maximum, np.minimum))
    suspects = np.flatnonzero((largest > _DWARFS * least) & (rows.lower != rows.upper))
    matrix, sides = rows.matrix, {1: rows.upper.copy(), -1: rows.lower.copy()}
    data = matrix.data.copy() if len(suspects) else matrix.data
    for row in suspects:
        terms = slice(*matrix.indptr[row : row + 2])
        columns, sign = matrix.indices[terms], 1 if rows.upper[row] < np.inf else -1
        coefficients, side = _tightened_row(
            sign * data[terms],
            sign * sides[sign][row],
            lower[columns],
            upper[columns],
            binary[columns],
        )
        data[terms], sides[sign][row] = sign * coefficients, sign * side
    return Rows(
        sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape), sides[-1], sides[1]
    )


def _tightened_row(
    coefficient: Floats, side: float, lower: Floats, upper: Floats, binary: Flags
) -> tuple[Floats, float]:
    """Of coefficient @ values <= side."""
    ends = coefficient * np.array([lower, upper])
    most, least = ends.max(axis=0), ends.min(axis=0)
    excess = most.sum() - side
    # Binaries whose 0 lets the row hold whatever the rest does.
    switches = binary & (upper > lower) & (coefficient > _DWARFS * excess)
    if excess > TOLERANCE * np.abs(most).sum() and switches.any():
        excess -= 4 * np.spacing(abs(side))
        side = most[~switches].sum() + (switches.sum() - 1) * excess
        return np.where(switches, excess, coefficient), side
    # Binaries whose 1 lets the row hold whatever the rest does, or else breaks it.
    relaxing, breaking = (2 * (np.abs(reach).sum() + abs(side)) for reach in (most, least))
    free = binary & (lower == 0)
    coefficient = np.where(
        free & (relaxing > 0) & (coefficient < -_DWARFS * relaxing), -relaxing, coefficient
    )
    return np.where(
        free & (breaking > 0) & (coefficient > _DWARFS * breaking), breaking, coefficient
    ), side


def big_m_ratios(program: Program) -> Floats:
    """For each row, its greatest integer term over its continuous ones; 0 if it lacks either."""
    if program.integer.all():
        return np.zeros(len(program.rows))
    matrix = program.rows.matrix
    largest = extreme_in_each_row(matrix[:, np.flatnonzero(program.integer)], np.maximum)
    beside = program.continuous_size(program.typical_values)
    return np.divide(largest, beside, out=np.zeros(len(beside)), where=beside > 0)
