"""A built model as matrices: what HiGHS is given, and what designs are checked against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chc_dsl.tolerance import SOLVER_TOLERANCE, TOLERANCE

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Positions = NDArray[np.int64]


@dataclass(frozen=True)
class Rows:
    """lower <= matrix @ values <= upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def of_terms(
        cls, row: Any, column: Any, coefficient: Any, width: int, lower: Any, upper: Any
    ) -> "Rows":
        """From one entry for each term. The bounds broadcast to one for each row."""
        lower, upper = (np.array(bound, float) for bound in np.broadcast_arrays(lower, upper))
        coefficient, row, column = np.broadcast_arrays(np.asarray(coefficient, float), row, column)
        places = row.ravel().astype(np.int64), column.ravel().astype(np.int64)
        return cls(
            sparse.csr_array((coefficient.ravel(), places), shape=(len(upper), width)), lower, upper
        )

    @classmethod
    def stacked(cls, groups: Sequence["Rows"], width: int) -> "Rows":
        """One under the other. A group made before more columns were added is widened."""
        groups = [cls.of_terms([], [], [], width, [], []), *groups]
        matrices = [
            sparse.csr_array((m.data, m.indices, m.indptr), shape=(m.shape[0], width))
            for m in (group.matrix for group in groups)
        ]
        return cls(
            sparse.vstack(matrices, format="csr"),
            np.concatenate([group.lower for group in groups]),
            np.concatenate([group.upper for group in groups]),
        )

    def __len__(self) -> int:
        return len(self.upper)

    def __getitem__(self, chosen: Any) -> "Rows":
        return Rows(self.matrix[chosen], self.lower[chosen], self.upper[chosen])

    def row_of_each_term(self) -> Positions:
        return np.repeat(np.arange(len(self)), np.diff(self.matrix.indptr))


@dataclass(frozen=True)
class Program:
    """Minimise cost @ values + offset."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows
    offset: float = 0.0
    # By variable, in the variable's own shape: each entry's column, or -1 where it is masked.
    columns: Mapping[str, Positions] = field(default_factory=dict)
    # By constraint, the positions of its rows.
    rows_of: Mapping[str, Positions] = field(default_factory=dict)

    @classmethod
    def of_binaries(cls, rows: Rows) -> "Program":
        width = rows.matrix.shape[1]
        return cls(np.zeros(width), np.zeros(width), np.ones(width), np.ones(width, bool), rows)

    @property
    def width(self) -> int:
        return len(self.cost)

    @cached_property
    def binary(self) -> Flags:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @cached_property
    def binary_rows(self) -> Flags:
        """The rows that hold binaries alone, and so can be checked to the shared tolerance."""
        others = np.flatnonzero(~self.binary)
        return np.diff(self.rows.matrix[:, others].indptr) == 0

    def cost_of(self, values: Floats) -> float:
        return float(self.cost @ values + self.offset)

    def values_of(self, variable: str, values: Floats) -> Floats:
        """In the variable's own shape, with 0 where it is masked."""
        return np.append(values, 0.0)[self.columns[variable]]

    def admits(self, values: Floats) -> bool:
        slack = np.where(self.integer, 0.0, SOLVER_TOLERANCE * (1 + np.abs(values)))
        within_bounds = ((values >= self.lower - slack) & (values <= self.upper + slack)).all()
        return bool(within_bounds) and not len(self.broken_rows(values))

    def broken_rows(self, values: Floats) -> Positions:
        used = np.flatnonzero(values)
        terms = self.rows.matrix[:, used]
        activity = terms @ values[used]
        # The greater of the sums of the positive and the negative terms.
        size = (abs(terms) @ np.abs(values[used]) + np.abs(activity)) / 2
        slack = np.where(self.binary_rows, TOLERANCE * size, SOLVER_TOLERANCE * (size + self._unit))
        too_low, too_high = activity < self.rows.lower - slack, activity > self.rows.upper + slack
        return np.flatnonzero(too_low | too_high)

    @cached_property
    def _unit(self) -> Floats:
        return largest_in_each_row(self.rows.matrix)

    def with_rows(self, rows: Rows) -> "Program":
        """With more rows. Where they reach past the last column, those columns are new binaries."""
        added = rows.matrix.shape[1] - self.width
        return replace(
            self,
            cost=np.pad(self.cost, (0, added)),
            lower=np.pad(self.lower, (0, added)),
            upper=np.pad(self.upper, (0, added), constant_values=1),
            integer=np.pad(self.integer, (0, added), constant_values=True),
            rows=Rows.stacked([self.rows, rows], self.width + added),
        )

    def part(self, columns: Positions, rows: Any = slice(None)) -> "Program":
        """These columns and rows alone, as if the other columns were 0."""
        chosen = self.rows[rows]
        chosen = Rows(chosen.matrix[:, columns], chosen.lower, chosen.upper)
        matters = (np.diff(chosen.matrix.indptr) > 0) | (chosen.lower > 0) | (chosen.upper < 0)
        position = np.full(self.width + 1, -1)
        position[columns] = np.arange(len(columns))
        return Program(
            self.cost[columns],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            rows=chosen[np.flatnonzero(matters)],
            offset=self.offset,
            columns={name: position[old] for name, old in self.columns.items()},
        )


def largest_in_each_row(matrix: sparse.csr_array) -> Floats:
    """The greatest magnitude in each row, 0 in an empty one."""
    largest = np.zeros(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        largest[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[filled])
    return largest
