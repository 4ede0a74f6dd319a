"""Adding a part's comparison to a linopy model, so that it means what it says.

linopy drops a row whose variables are all masked, cannot hold an infinite coefficient, and would
add a big M to the ordinary numbers beside it.
"""

import math
from collections.abc import Callable
from functools import cached_property

import linopy
import numpy as np
import pandas as pd
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from scipy import sparse

from chc_dsl.language.building.arithmetic.absent_entries import TERMS_ARE_LOST
from chc_dsl.language.building.arithmetic.markers import (
    CONSTANT,
    EMPTY,
    GAP,
    GIVEN_CONSTANT,
    LOST_TERMS,
)
from chc_dsl.language.building.arithmetic.row_layout import in_rows
from chc_dsl.language.parts import Misuse
from chc_dsl.programs import DWARFS, MOST_TRUSTED, TOLERANCE, Flags, Floats, Positions, big_m

# A variable fixed at 0. It stands in for the masked variables of a row that cannot hold.
ZERO = "always_zero"


class Comparison:
    """A linopy constraint as a table with one line for each row.

    Unless it is read `literally`, terms under the shared tolerance never break a tie.
    """

    def __init__(self, constraint: linopy.Constraint, literally: bool) -> None:
        self._model, self._literally = constraint.model, literally
        data = in_rows(constraint.data, ["rhs", "sign"])
        if not data.sizes["_term"]:
            data = data.pad(_term=(0, 1), constant_values={"coeffs": 0, "vars": EMPTY})
        self._data = data
        self.dims = tuple(map(str, data["rhs"].dims))
        shape = (data["rhs"].size, data.sizes["_term"])
        self._coefficients = self._data["coeffs"].values.reshape(shape)
        self._labels = self._data["vars"].values.reshape(shape)
        self._sign = self._data["sign"].values.ravel()
        self._rhs = self._data["rhs"].values.ravel()
        self._stated = ~np.isnan(self._rhs)
        # The first row that no solution can satisfy, in words.
        self.impossible: str | None = None
        self.stated_rows = int(self._stated.sum())

    def add(self, name: str) -> None:
        """The constraints that it adds are named `name`, or `name` and a suffix."""
        has_markers = bool((self._labels < EMPTY).any())
        if has_markers and self._marked(LOST_TERMS).any():
            raise Misuse(TERMS_ARE_LOST)
        gaps = self._marked(GAP) if has_markers else None
        if has_markers:
            self._labels = np.where(self._labels == GAP, EMPTY, self._labels)
        if (self._live(GIVEN_CONSTANT) & ~np.isfinite(self._coefficients)).any():
            self._fold_constants(~np.isfinite(self._coefficients))
            self._resolve_infinities(name)
        self._tighten()
        if has_markers:
            self._fold_constants(True)
        if gaps is not None and gaps.any():
            self._check_gaps(gaps)
        decided = ~self._live().any(axis=1) | np.isinf(self._rhs)
        too_high = (self._sign != ">=") & (self._rhs < 0)
        too_low = (self._sign != "<=") & (self._rhs > 0)
        if (impossible := decided & (too_high | too_low)).any():
            self._add_impossible(int(impossible.argmax()), name)
        self._add_rows(name, self._stated & ~decided, self._coefficients, self._labels)

    def _live(self, least_label: int = 0) -> Flags:
        """The terms with a variable or, with a lower label, also the constants."""
        present = (self._labels >= least_label) & (self._labels != EMPTY)
        return present & (self._coefficients != 0) & self._stated[:, None]

    def _marked(self, marker: int) -> Flags:
        return (self._labels == marker).any(axis=1) & self._stated

    @cached_property
    def _domains(self) -> tuple[Floats, Floats, Flags]:
        """By label: the lower and upper bounds, and whether it is whole. Markers are fixed at 1."""
        return (
            _by_label(self._model, lambda v: v.lower.values),
            _by_label(self._model, lambda v: v.upper.values),
            _by_label(self._model, lambda v: v.attrs["binary"] or v.attrs["integer"]) > 0,
        )

    def _add_rows(
        self, name: str, chosen: Flags, coefficients: Floats, labels: Positions, zero: bool = False
    ) -> None:
        """With this comparison's sides or, if `zero`, as `<= 0`."""
        if not chosen.any():
            return
        live = (labels >= 0) & (coefficients != 0) & chosen[:, None]
        starts = np.append(0, live.sum(axis=1)[chosen].cumsum())
        shape = len(starts) - 1, max(v.range[1] for _, v in self._model.variables.items())
        matrix = sparse.csr_array((coefficients[live], labels[live], starts), shape=shape)
        # Terms that cancel stay as a 0, or linopy would drop their row.
        matrix.sum_duplicates()
        side = np.zeros(shape[0]) if zero else self._rhs[chosen]
        places, grid = np.arange(shape[0]), Grid({"row": pd.RangeIndex(shape[0], name="row")})
        sign = "<=" if zero else self._sign[chosen]
        rows = CSRConstraint(matrix, places, side, sign, grid, self._model)
        self._model.add_constraints(rows, name=name, freeze=True)

    def _add_impossible(self, row: int, name: str) -> None:
        if ZERO not in self._model.variables:
            self._model.add_variables(0, 0, name=ZERO)
        self._model.add_constraints(self._model.variables[ZERO] >= 1, name=f"{name} impossible")
        self.impossible = self._at(row)

    def _at(self, row: int) -> str:
        place = np.unravel_index(row, self._data["rhs"].shape)
        at = [
            f"{dim} = {self._data[dim].values[p]}" for dim, p in zip(self.dims, place, strict=True)
        ]
        return f" at {', '.join(at)}" if at else ""

    def _fold_constants(self, chosen: Flags | bool) -> None:
        """Move these of the constants that were kept apart to the right-hand side."""
        apart = np.isin(self._labels, (CONSTANT, GIVEN_CONSTANT)) & chosen
        self._rhs = self._rhs.copy()
        for row in np.flatnonzero(apart.any(axis=1) & self._stated):
            parts = [self._rhs[row], *-self._coefficients[row, apart[row]]]
            self._rhs[row] = _net(parts)
        self._labels = np.where(apart, EMPTY, self._labels)

    def _check_gaps(self, gaps: Flags) -> None:
        """A row with a gap may mean 0 there, or no row. That matters unless it always holds."""
        rows, (lower, upper, _) = np.flatnonzero(gaps), self._domains
        labels, live = self._labels[rows], self._live()[rows]
        coefficients = np.where(live, self._coefficients[rows], 0)
        ends = [coefficients * np.where(live, bound[labels], 0) for bound in (lower, upper)]
        too_high = (self._sign[rows] != ">=") & (np.maximum(*ends).sum(axis=1) > self._rhs[rows])
        too_low = (self._sign[rows] != "<=") & (np.minimum(*ends).sum(axis=1) < self._rhs[rows])
        for row in rows[too_high | too_low][:1]:
            raise Misuse(
                f"after .reindex(), .shift() or the like, an entry is missing{self._at(row)}. To "
                "count it as 0, add .fillna(0) to that step. To have no row there, leave it out "
                "with .where(~entry.isnull())."
            )

    def _resolve_infinities(self, name: str) -> None:
        """Against the row, infinity forces its variable to 0. With it, a large number will do."""
        live = self._live(GIVEN_CONSTANT)
        if (live & np.isnan(self._coefficients)).any():
            raise Misuse(
                "a coefficient is not a number. Fill the gaps in its data with .fillna(0)."
            )
        infinite = live & np.isinf(self._coefficients)
        direction = np.where(self._sign == ">=", -1, 1)[:, None]
        against = infinite & ((direction * self._coefficients > 0) | (self._sign == "=")[:, None])
        helping = infinite & ~against
        finite = np.where(live & ~infinite, direction * self._coefficients, 0.0)
        lower, upper, whole = (by_label[self._labels] for by_label in self._domains)
        most = (finite * np.where(finite > 0, upper, np.where(finite < 0, lower, 0))).sum(axis=1)
        with np.errstate(invalid="ignore"):
            large = 2 * np.maximum(most - direction[:, 0] * self._rhs, 0)
        if (
            (infinite & ((lower < 0) | np.isinf(self._rhs)[:, None])).any()
            or (helping & ~whole).any()
            or (helping.any(axis=1) & (against.any(axis=1) | ~np.isfinite(large))).any()
        ):
            raise Misuse(
                "an infinite time or capacity leaves this comparison without a meaning. Leave "
                "those places out, as in (...).where(capacity < float('inf'))."
            )
        forced = against.astype(float), np.where(against, self._labels, EMPTY)
        self._add_rows(f"{name} infinite", against.any(axis=1), *forced, zero=True)
        self._coefficients = direction * np.where(helping, -large[:, None], finite)

    def _tighten(self) -> None:
        """Rewrite the rows in which some numbers dwarf others."""
        live, sizes = self._live(GIVEN_CONSTANT), np.abs(self._coefficients)
        side = np.abs(self._rhs)
        largest = np.fmax(sizes.max(axis=1, where=live, initial=0), side)
        least = sizes.min(axis=1, where=live, initial=np.inf)
        least = np.where(side > 0, np.minimum(least, side), least)
        rows = np.flatnonzero((largest > DWARFS * least) & np.isfinite(self._rhs))
        rows = rows[~self._has_nothing_to_cut(rows, live[rows], largest[rows] / least[rows])]
        if not len(rows):
            return
        self._coefficients, self._labels = self._coefficients.copy(), self._labels.copy()
        self._rhs = self._rhs.copy()
        for row in rows.tolist():
            try:
                self._tighten_row(row, live[row])
            except big_m.TooFarApart as reason:
                raise Misuse(f"{self._at(row).strip()}{', ' * bool(self.dims)}{reason}") from None

    def _has_nothing_to_cut(self, rows: Positions, live: Flags, spread: Floats) -> Flags:
        """Which of these rows only measure a quantity, as `time * z <= radius` does.

        A continuous term can meet such a row whatever the rest is. The rest is one whole variable,
        or has a continuous term that can break the row whatever the others are.
        """
        labels, sign = self._labels[rows], self._sign[rows]
        lower, upper, whole = (by_label[labels] for by_label in self._domains)
        grows = (self._coefficients[rows] > 0) == (sign == "<=")[:, None]
        free = live & (whole == 0)
        can_meet = (free & np.isinf(np.where(grows, lower, upper))).any(axis=1)
        can_break = (free & np.isinf(np.where(grows, upper, lower))).any(axis=1)
        binary = live & (whole != 0) & grows & (lower == 0) & (upper == 1)
        from_0 = free & (np.where(grows, upper, lower) == 0)
        is_pair = (live.sum(axis=1) == 2) & binary.any(axis=1) & from_0.any(axis=1)
        is_plain = (sign != "=") & (spread < MOST_TRUSTED) & (labels >= EMPTY).all(axis=1)
        result: Flags = is_plain & can_meet & (can_break | (is_pair & (self._rhs[rows] == 0)))
        return result

    def _tighten_row(self, row: int, live: Flags) -> None:
        direction, labels = -1 if self._sign[row] == ">=" else 1, self._labels[row, live]
        columns = (
            direction * self._coefficients[row, live],
            np.maximum(labels, EMPTY),
            *(by_label[labels] for by_label in self._domains),
            labels == GIVEN_CONSTANT,
        )
        terms = list(map(big_m.Term._make, zip(*(c.tolist() for c in columns), strict=True)))
        if self._rhs[row]:
            terms.append(big_m.Term(-direction * float(self._rhs[row])))
        merged: dict[int, list[float]] = {EMPTY: []}
        for term in big_m.tightened(terms, self._sign[row] == "=", self._literally):
            merged.setdefault(term.variable, []).append(direction * term.coefficient)
        self._rhs[row] = -_net(merged.pop(EMPTY))
        self._labels[row], self._coefficients[row] = EMPTY, 0
        self._labels[row, : len(merged)] = list(merged)
        self._coefficients[row, : len(merged)] = list(map(math.fsum, merged.values()))


def _net(amounts: list[float]) -> float:
    """Their exact sum; 0 if that is only the rounding of the least of them."""
    total = math.fsum(amounts)
    least = min((abs(amount) for amount in amounts if amount), default=0.0)
    return 0.0 if abs(total) < TOLERANCE * least else total


def _by_label(model: linopy.Model, read: Callable[[linopy.Variable], object]) -> Floats:
    """One value for each variable, and 1 for each marker. linopy numbers masked ones too."""
    variables = [model.variables[name] for name in model.variables]
    values = [np.broadcast_to(read(v), v.shape).ravel() for v in variables]  # type: ignore[call-overload]
    return np.concatenate([*values, np.ones(-LOST_TERMS)])
