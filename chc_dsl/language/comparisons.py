"""Adding a part's comparison to a linopy model, so that it means what it says.

linopy drops a row whose variables are all masked, and cannot hold an infinite coefficient.
"""

from collections.abc import Callable

import linopy
import numpy as np
import xarray as xr

from chc_dsl.language.parts import Misuse
from chc_dsl.language.program import Flags, Floats, Positions

# A variable fixed at 0. It stands in for the masked variables of a row that cannot hold.
ZERO = "always_zero"
_ROUNDING = 1e-12


class Comparison:
    """A linopy constraint as a table with one line for each row."""

    def __init__(self, constraint: linopy.Constraint) -> None:
        self._model = constraint.model
        data = constraint.data[["coeffs", "vars", "sign", "rhs"]]
        (data,) = xr.broadcast(data, exclude=["_term"])
        if not data.sizes["_term"]:
            data = data.pad(_term=(0, 1), constant_values={"coeffs": 0, "vars": -1})
        self._data = data.transpose(*data["rhs"].dims, "_term")
        self.dims = tuple(map(str, data["rhs"].dims))
        shape = (data["rhs"].size, data.sizes["_term"])
        self._coefficients = self._data["coeffs"].values.reshape(shape)
        self._labels = self._data["vars"].values.reshape(shape)
        self._sign = self._data["sign"].values.ravel()
        self._rhs = self._data["rhs"].values.ravel()
        # The first row that no solution can satisfy, in words.
        self.impossible: str | None = None
        self.stated_rows = int((~np.isnan(self._rhs)).sum())

    def add(self, name: str) -> None:
        """The constraints that it adds are named `name`, or `name` and a suffix."""
        stated = ~np.isnan(self._rhs)
        live = (self._labels != -1) & (self._coefficients != 0) & stated[:, None]
        if (live & ~np.isfinite(self._coefficients)).any():
            self._resolve_infinities(live, name)
            live &= self._coefficients != 0
        decided = ~live.any(axis=1) | np.isinf(self._rhs)
        too_high = (self._sign != ">=") & (self._rhs < -_ROUNDING)
        too_low = (self._sign != "<=") & (self._rhs > _ROUNDING)
        if (impossible := decided & (too_high | too_low)).any():
            self._add_impossible(int(impossible.argmax()), name)
        self._add_rows(name, stated & ~decided, self._data)

    def _add_rows(self, name: str, chosen: Flags, data: xr.Dataset) -> None:
        if chosen.any():
            mask = data["rhs"].copy(data=chosen.reshape(data["rhs"].shape))
            data = data.assign(rhs=data["rhs"].where(mask))
            self._model.add_constraints(
                linopy.Constraint(data, self._model), name=name, freeze=True
            )

    def _add_impossible(self, row: int, name: str) -> None:
        if ZERO not in self._model.variables:
            self._model.add_variables(0, 0, name=ZERO)
        self._model.add_constraints(self._model.variables[ZERO] >= 1, name=f"{name} impossible")
        place = np.unravel_index(row, self._data["rhs"].shape)
        at = [
            f"{dim} = {self._data[dim].values[p]}" for dim, p in zip(self.dims, place, strict=True)
        ]
        self.impossible = f" at {', '.join(at)}" if at else ""

    def _resolve_infinities(self, live: Flags, name: str) -> None:
        """Against the row, infinity forces its variable to 0. With it, a large number will do."""
        if (live & np.isnan(self._coefficients)).any():
            raise Misuse(
                "a coefficient is not a number. Fill the gaps in its data with .fillna(0)."
            )
        infinite = live & np.isinf(self._coefficients)
        direction = np.where(self._sign == ">=", -1, 1)[:, None]
        against = infinite & ((direction * self._coefficients > 0) | (self._sign == "=")[:, None])
        helping = infinite & ~against
        finite = np.where(live & ~infinite, direction * self._coefficients, 0.0)
        lower = _by_label(self._model, lambda v: v.lower.values)[self._labels]
        upper = _by_label(self._model, lambda v: v.upper.values)[self._labels]
        whole = _by_label(self._model, lambda v: v.attrs["binary"] or v.attrs["integer"])
        most = (finite * np.where(finite > 0, upper, np.where(finite < 0, lower, 0))).sum(axis=1)
        with np.errstate(invalid="ignore"):
            large = 2 * np.maximum(most - direction[:, 0] * self._rhs, 0)
        if (
            (infinite & ((lower < 0) | np.isinf(self._rhs)[:, None])).any()
            or (helping & (whole[self._labels] == 0)).any()
            or (helping.any(axis=1) & (against.any(axis=1) | ~np.isfinite(large))).any()
        ):
            raise Misuse(
                "an infinite time or capacity leaves this comparison without a meaning. Leave "
                "those places out, as in (...).where(capacity < float('inf'))."
            )
        forced = self._with_terms(against.astype(float), np.where(against, self._labels, -1))
        forced = forced.assign(
            sign=xr.full_like(forced["sign"], "<=", dtype="U2"), rhs=xr.zeros_like(forced["rhs"])
        )
        self._add_rows(f"{name} infinite", against.any(axis=1), forced)
        self._coefficients = direction * np.where(helping, -large[:, None], finite)
        self._data = self._with_terms(self._coefficients, self._labels)

    def _with_terms(self, coefficients: Floats, labels: Positions) -> xr.Dataset:
        dims, shape = self._data["coeffs"].dims, self._data["coeffs"].shape
        return self._data.assign(
            coeffs=(dims, coefficients.reshape(shape)), vars=(dims, labels.reshape(shape))
        )


def _by_label(model: linopy.Model, read: Callable[[linopy.Variable], object]) -> Floats:
    """One value for each variable. linopy numbers them in order, masked ones included."""
    variables = [model.variables[name] for name in model.variables]
    return np.concatenate([np.broadcast_to(read(v), v.shape).ravel() for v in variables])  # type: ignore[call-overload]
