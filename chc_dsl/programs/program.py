"""A built model as matrices: what HiGHS is given, and what designs are checked against."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from chc_dsl.programs.arrays import Flags, Floats, Positions
from chc_dsl.programs.pair_costs import PairCost
from chc_dsl.programs.tolerances import ROUNDING, SOLVER_TOLERANCE, TOLERANCE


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
    # By variable: the cost that it stands for. No row ties it to z, so no solver may have it.
    pair_costs: Mapping[str, PairCost] = field(default_factory=dict)

    @classmethod
    def of_binaries(cls, rows: Rows, columns: Mapping[str, Positions]) -> "Program":
        """With no objective."""
        zeros, ones = np.zeros(rows.matrix.shape[1]), np.ones(rows.matrix.shape[1])
        return cls(zeros, zeros.copy(), ones, ones > 0, rows, columns=columns)

    @property
    def width(self) -> int:
        return len(self.cost)

    @cached_property
    def binary(self) -> Flags:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @cached_property
    def binary_rows(self) -> Flags:
        """The rows that hold binaries alone, and so can be cut off where they are broken."""
        others = np.flatnonzero(~self.binary)
        return np.diff(self.rows.matrix[:, others].indptr) == 0

    @cached_property
    def _places_of_z(self) -> Positions:
        z = self.columns["z"].ravel()
        places, exists = np.full(self.width, -1), np.flatnonzero(z >= 0)
        places[z[exists]] = exists
        return places

    def allocations_of(self, columns: Positions) -> tuple[Positions, Positions]:
        """Each column's node and hub in z, both -1 where it is another variable's."""
        place, size = self._places_of_z[columns], len(self.columns["z"])
        return place // size, np.where(place < 0, -1, place % size)

    @property
    def only_hubs_cost(self) -> bool:
        """Whether the objective is a cost from 0 up on each open hub."""
        node, hub = self.allocations_of(costly := np.flatnonzero(self.cost))
        return bool(((node >= 0) & (node == hub) & (self.cost[costly] > 0)).all())

    @property
    def costs_follow_z(self) -> bool:
        """Whether the objective has no variable but z and the pair costs."""
        others = self.columns.keys() - {"z", *self.pair_costs}
        return not any(self.values_of(name, self.cost).any() for name in others)

    def solution_for(self, hub_of: Positions) -> Floats | None:
        """The z and pair costs of these allocations, and 0 elsewhere. None if one is barred."""
        ones = self.columns["z"][np.arange(len(hub_of)), hub_of]
        if (ones < 0).any():
            return None
        values = np.zeros(self.width)
        values[ones] = 1
        for name, pair in self.pair_costs.items():
            values[self.columns[name]] = pair.at(hub_of)
        return values if np.isfinite(values).all() else None

    def cost_of(self, values: Floats) -> float:
        """Summed exactly, so that every method gives one design the same cost."""
        used = np.flatnonzero(values)
        terms = self.cost[used] * values[used]
        total = math.fsum([*terms.tolist(), self.offset])
        return total if abs(total) > ROUNDING * np.abs(terms).sum() else 0.0

    def least_cost(self) -> float:
        """With each variable at its cheaper end, whatever the rows say."""
        costly = np.flatnonzero(self.cost)
        cost = self.cost[costly]
        return float(
            cost @ np.where(cost > 0, self.lower[costly], self.upper[costly]) + self.offset
        )

    def values_of(self, variable: str, values: Floats) -> Floats:
        """In the variable's own shape, with 0 where it is masked."""
        return np.append(values, 0.0)[self.columns[variable]]

    def allocations_in(self, values: Floats) -> Flags:
        """[i, k]: where z is 1."""
        node, hub = self.allocations_of(np.flatnonzero(values[: self.width] > 0.5))
        chosen = np.zeros(self.columns["z"].shape, bool)
        chosen[node[node >= 0], hub[node >= 0]] = True
        return chosen

    def admits(self, values: Floats) -> bool:
        outside = np.flatnonzero((values < self.lower) | (values > self.upper) | np.isnan(values))
        if len(outside):
            beyond = np.maximum(self.lower - values, values - self.upper)[outside]
            slack = SOLVER_TOLERANCE * (self.typical_values / 100 + np.abs(values))[outside]
            if self.integer[outside].any() or not (beyond <= slack).all():
                return False
        return not len(self.broken_rows(values))

    def broken_rows(self, values: Floats) -> Positions:
        used = np.flatnonzero(values)
        terms = self.rows.matrix[:, used]
        activity = terms @ values[used]
        # The greater of the sums of the positive and the negative terms.
        slack = TOLERANCE * (abs(terms) @ np.abs(values[used]) + np.abs(activity)) / 2
        if not self.integer.all():
            slack += SOLVER_TOLERANCE * self.continuous_size(
                abs(values) + self.typical_values / 100
            )
        too_low, too_high = activity < self.rows.lower - slack, activity > self.rows.upper + slack
        return np.flatnonzero(too_low | too_high)

    def continuous_size(self, values: Floats) -> Floats:
        """For each row, the size of its continuous terms at these values."""
        continuous = np.flatnonzero(~self.integer)
        return abs(self.rows.matrix[:, continuous]) @ values[continuous]

    @cached_property
    def typical_values(self) -> Floats:
        """For each continuous variable, such as a radius, the size of the data beside it."""
        typical, continuous = np.ones(self.width), np.flatnonzero(~self.integer)
        if len(continuous):
            terms = self.rows.matrix[:, continuous].tocoo()
            rows, row = np.unique(terms.row, return_inverse=True)
            beside = self.rows.matrix[rows][:, np.flatnonzero(self.integer)].tocoo()
            data = _lower_medians(beside.row, np.abs(beside.data), len(rows))[row]
            sizes = (data / np.abs(terms.data))[data > 0]
            found = _lower_medians(terms.col[data > 0], sizes, len(continuous))
            known = found[found > 0]
            typical[continuous] = np.where(found > 0, found, known.min() if len(known) else 1)
        return typical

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
            pair_costs=self.pair_costs,
        )


def extreme_in_each_row(matrix: sparse.csr_array, pick: np.ufunc) -> Floats:
    """The greatest or the least magnitude in each row, 0 in an empty one."""
    extreme = np.zeros(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        extreme[filled] = pick.reduceat(np.abs(matrix.data), matrix.indptr[filled])
    return extreme


def _lower_medians(group: Positions, values: Floats, groups: int) -> Floats:
    """0 for a group without values. A median, since a big M must not count."""
    counts = np.bincount(group, minlength=groups)
    ordered = np.append(values[np.lexsort((values, group))], 0.0)
    return ordered[np.where(counts > 0, np.cumsum(counts) - counts + (counts - 1) // 2, -1)]
