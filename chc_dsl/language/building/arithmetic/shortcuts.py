"""Not aligning arrays that are aligned already, which would be much of a small build's time."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import Constraint, LinearExpression, Model, Variable, expressions
from linopy.expressions import BaseExpression

from chc_dsl.language.building.arithmetic.markers import EMPTY
from chc_dsl.language.building.arithmetic.row_layout import is_in_rows

_FIELDS = {"coeffs": "f", "vars": "i", "const": "f"}


def guards() -> list[tuple[Any, str, Callable[..., Any]]]:
    """Each guard takes the method that it stands for, and then that method's arguments."""
    return [
        (BaseExpression, "__init__", _initialise),
        (Constraint, "__init__", _initialise_comparison),
        (expressions, "assign_multiindex_safe", _assign),
    ]


def guards_for_totals() -> list[tuple[Any, str, Callable[..., Any]]]:
    """For sums of costs, which are single numbers. They go before every other guard."""
    return [(LinearExpression, "__add__", _add_totals), (LinearExpression, "__mul__", _scale_total)]


def _add_totals(add: Callable[..., Any], left: Any, right: Any) -> Any:
    if not (_is_a_plain_total(left) and _is_a_plain_total(right)):
        return add(left, right)
    sides = left.data.variables, right.data.variables
    terms = (np.concatenate([side[name].values for side in sides]) for name in ("coeffs", "vars"))
    return total_of(left.model, *terms)


def _scale_total(multiply: Callable[..., Any], total: Any, factor: Any) -> Any:
    if not (isinstance(factor, float) and np.isfinite(factor) and _is_a_plain_total(total)):
        return multiply(total, factor)
    fields = total.data.variables
    return total_of(total.model, factor * fields["coeffs"].values, fields["vars"].values)


def _is_a_plain_total(operand: Any) -> bool:
    """Whether it is one sum of finite terms, with no constant, marker or coordinate."""
    if type(operand) is not LinearExpression or operand.is_sparse:
        return False
    fields = operand.data.variables
    return (
        fields.keys() == _FIELDS.keys()
        and fields["coeffs"].dims == fields["vars"].dims == ("_term",)
        and not fields["const"].ndim
        and fields["const"].values == 0
        and not (np.isinf(fields["coeffs"].values) | (fields["vars"].values < EMPTY)).any()
    )


def total_of(model: Any, coefficients: Any, labels: Any) -> LinearExpression:
    """The sum of these terms."""
    fields = {"const": ((), 0.0), "coeffs": ("_term", coefficients), "vars": ("_term", labels)}
    return LinearExpression(xr.Dataset(fields), model)


def _initialise(initialise: Callable[..., None], expression: Any, data: Any, model: Any) -> None:
    if data is None:
        data = total_of(model, np.empty(0), np.empty(0, np.int32)).data
    if isinstance(data, xr.Dataset) and _is_an_expression(data):
        expression._data, expression._model = data.assign_attrs(name=None), model
    else:
        initialise(expression, data, model)


def _initialise_comparison(
    initialise: Callable[..., None], comparison: Any, data: Any, *more: Any, **rest: Any
) -> None:
    is_new = isinstance(data, xr.Dataset) and set(data.data_vars) == {
        "coeffs",
        "vars",
        "sign",
        "rhs",
    }
    if is_new and not data.variables["sign"].ndim and is_in_rows(data, ["rhs"]) and len(more) < 3:
        side = data.variables["rhs"]
        sign = data.variables["sign"].set_dims(dict(side.sizes))
        data = _with_fields(data, sign=sign, scaling=side.copy(data=np.ones(side.shape)))
        rest["skip_broadcast"] = True
    initialise(comparison, data, *more, **rest)


def _assign(assign: Callable[..., xr.Dataset], data: xr.Dataset, **fields: Any) -> xr.Dataset:
    if not all(isinstance(new, str) or _is_aligned(new, data) for new in fields.values()):
        return assign(data, **fields)
    plain = {
        name: xr.Variable((), new) if isinstance(new, str) else new.variable
        for name, new in fields.items()
    }
    return _with_fields(data, **plain)


def _is_aligned(array: Any, data: xr.Dataset) -> bool:
    """Whether it is over dimensions of `data`, with the same labels and no other coordinates."""
    return (
        isinstance(array, xr.DataArray)
        and array.sizes.items() <= data.sizes.items()
        and set(array.coords) == set(array.dims) - {"_term"} <= set(data.xindexes)
        and all(index.equals(data.xindexes[dim]) for dim, index in array.xindexes.items())
    )


def _with_fields(data: xr.Dataset, **fields: xr.Variable) -> xr.Dataset:
    old = {str(name): data.variables[name] for name in data.data_vars}
    return xr.Dataset(old | fields, data.coords, data.attrs)


def _is_an_expression(data: xr.Dataset) -> bool:
    """Whether linopy would leave these arrays as they are."""
    if {name: data.variables[name].dtype.kind for name in data.data_vars} != _FIELDS:
        return False
    return is_in_rows(data, ["const"]) and set(data.xindexes) == set(data.variables["const"].dims)


def as_expression(variable: Variable) -> LinearExpression:
    """A masked variable is 0. Left absent, it would take every row that it is in with it."""
    labels = variable.labels
    terms, numbers = (*labels.dims, "_term"), labels.values[..., None]
    fields = {
        "const": (labels.dims, np.zeros(labels.shape)),
        "coeffs": (terms, np.where(numbers < 0, np.nan, 1.0)),
        "vars": (terms, numbers),
    }
    return LinearExpression(xr.Dataset(fields, labels.coords), variable.model)


def add_binaries(model: Model, name: str, where: xr.DataArray, coords: list[pd.Index]) -> Variable:
    """`model.add_variables`, for binaries with no bounds of their own."""
    dims = tuple(labels.name for labels in coords)
    if not all(c.name in where.indexes and where.indexes[c.name].equals(c) for c in coords):
        return model.add_variables(coords=coords, name=name, mask=where, binary=True)
    where = where.transpose(*dims)
    start = model._xCounter
    model._xCounter = end = start + where.size
    labels = np.where(where.values, model._allocate_labels(start, end).reshape(where.shape), -1)
    zeros, ones = (np.broadcast_to(value, where.shape) for value in (0.0, 1.0))
    fields = {"lower": zeros, "upper": ones, "scaling": ones, "labels": labels}
    kinds = {"binary": True, "integer": False, "semi_continuous": False}
    data = xr.Dataset(
        {field: (dims, values) for field, values in fields.items()},
        {labels.name: labels for labels in coords},
        {"label_range": (start, end), **kinds},
    )
    model.variables.add(variable := Variable(data, model, name, skip_broadcast=True))
    return variable
