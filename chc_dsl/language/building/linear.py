"""A part's expression or comparison as it was written, in a form that a solution can be put in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from chc_dsl.language.building.arithmetic.markers import CONSTANT, GIVEN_CONSTANT
from chc_dsl.language.building.arithmetic.row_layout import in_rows
from chc_dsl.language.indexing import in_order
from chc_dsl.programs import (
    RESIDUE,
    ROUNDING,
    SOLVER_TOLERANCE,
    TOLERANCE,
    Flags,
    Floats,
    Positions,
    Program,
)


@dataclass(frozen=True)
class Linear:
    """Entries of terms plus a constant, flattened. A comparison sets each against 0."""

    # By dimension, in the order in which the entries are flattened.
    labels: dict[str, pd.Index]
    # For each term, in the order of the entries. A coefficient may be infinite.
    entry: Positions
    column: Positions
    coefficient: Floats
    # For each entry. NaN where a mask has left the entry out.
    constant: Floats
    # For each entry of a comparison: "<=", ">=" or "=".
    sign: NDArray[np.str_]

    @classmethod
    def of(cls, written: Any) -> "Linear":
        """From a linopy expression or constraint. Its columns are linopy's labels as yet."""
        sides = ["rhs", "sign"] if "rhs" in written.data else ["const"]
        data = in_rows(written.data, sides)
        dims = in_order(data[sides[0]].dims)
        data = data.transpose(*dims, "_term")
        constant = data[sides[0]].values.ravel() * (-1.0 if "rhs" in sides else 1.0)
        shape = (len(constant), data.sizes["_term"])
        coefficients, labels = (data[name].values.reshape(shape) for name in ("coeffs", "vars"))
        live = (coefficients != 0) & ~np.isnan(coefficients) & ~np.isnan(constant)[:, None]
        apart = live & np.isin(labels, (CONSTANT, GIVEN_CONSTANT))
        live &= labels >= 0
        places = np.nonzero(live)[0], labels[live].astype(np.int64)
        width = places[1].max(initial=0) + 1
        merged = sparse.csr_array((coefficients[live], places), shape=(shape[0], width))
        merged.eliminate_zeros()
        terms = merged.tocoo()
        return cls(
            {dim: data.get_index(dim) for dim in dims},
            terms.row.astype(np.int64),
            terms.col.astype(np.int64),
            terms.data.astype(float),
            constant + coefficients.sum(axis=1, where=apart),
            data["sign"].values.ravel() if "sign" in sides else np.array([], str),
        )

    def renumbered(self, position: Positions) -> "Linear":
        """With the program's column for each of linopy's labels."""
        return replace(self, column=position[self.column])

    @property
    def stated(self) -> Flags:
        """The entries that no mask has left out."""
        return ~np.isnan(self.constant)

    def terms(self, entry: int) -> tuple[Positions, Floats]:
        """One entry's columns and coefficients."""
        own = slice(*np.searchsorted(self.entry, [entry, entry + 1]))
        return self.column[own], self.coefficient[own]

    def at(self, values: Floats) -> Floats:
        """Each entry at a solution, and 0 where only rounding is left of it."""
        terms = _product(self.coefficient, values[self.column])
        with np.errstate(invalid="ignore"):
            total = self._summed(terms) + self.constant
        return np.where(np.abs(total) < ROUNDING * self._summed(np.abs(terms)), 0.0, total)

    def tight(self, program: Program, values: Floats) -> Flags:
        """The rows of a comparison that a solution meets with nothing to spare."""
        sizes = np.abs(_product(self.coefficient, values[self.column]))
        shares = np.where(program.integer[self.column], TOLERANCE, SOLVER_TOLERANCE)
        left = self.at(values)
        return np.isfinite(left) & (np.abs(left) <= self._summed(sizes * shares))

    def breakable(self, program: Program, one_hub_each: bool) -> Flags:
        """The rows of a comparison that are not sure to hold, by the variables' bounds alone.

        With `one_hub_each`, just one z of each node is 1.
        """
        found = np.zeros(len(self.constant), bool)
        for direction, spared in ((1, ">="), (-1, "<=")):
            ends = (
                _product(direction * self.coefficient, bound[self.column])
                for bound in (program.lower, program.upper)
            )
            entry, most = self.entry, np.maximum(*ends)
            if one_hub_each:
                entry, most = self._one_for_each_node(program, most, direction)
            with np.errstate(invalid="ignore"):
                total = np.bincount(entry, most, len(found)) + direction * self.constant
            # Beside a big M, rounding could hide the terms that break the row.
            doubt = ROUNDING * np.bincount(entry, np.abs(most), len(found))
            holds = (total <= 0) & (doubt <= np.maximum(-total, RESIDUE))
            found |= self.stated & (self.sign != spared) & ~holds
        return found

    def _one_for_each_node(
        self, program: Program, most: Floats, direction: int
    ) -> tuple[Positions, Floats]:
        """The terms' entries and greatest values, with those on one node's z taken as one."""
        z = program.columns["z"]
        node = program.allocations_of(self.column)[0]
        on_z = node >= 0
        groups, group, counts = np.unique(
            self.entry[on_z] * len(z) + node[on_z],
            return_inverse=True,
            return_counts=True,
        )
        # A node can add nothing to the row only if it has a hub that the row does not name.
        best = np.where(counts < (z >= 0).sum(axis=1)[groups % len(z)], 0.0, -np.inf)
        np.maximum.at(best, group, direction * self.coefficient[on_z])
        return np.append(self.entry[~on_z], groups // len(z)), np.append(most[~on_z], best)

    def _summed(self, terms: Floats) -> Floats:
        return np.bincount(self.entry, terms, len(self.constant)).astype(float)


def _product(coefficients: Floats, values: Floats) -> Floats:
    """An infinite coefficient counts for nothing where its variable is 0."""
    product: Floats = np.where(values != 0, coefficients, 0.0) * values
    return product
