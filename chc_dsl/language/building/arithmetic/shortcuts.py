"""Not aligning arrays that are aligned already, which would be much of a small build's time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from linopy import LinearExpression, Variable
from linopy.expressions import BaseExpression

_FIELDS = {"coeffs": "f", "vars": "i", "const": "f"}


def guards() -> list[tuple[Any, str, Callable[..., Any]]]:
    """Each guard takes the method that it stands for, and then that method's arguments."""
    return [(BaseExpression, "__init__", _initialise)]


def _initialise(initialise: Callable[..., None], expression: Any, data: Any, model: Any) -> None:
    if isinstance(data, xr.Dataset) and _is_an_expression(data):
        expression._data, expression._model = data.assign_attrs(name=None), model
    else:
        initialise(expression, data, model)


def _is_an_expression(data: xr.Dataset) -> bool:
    """Whether linopy would leave these arrays as they are."""
    if {name: data.variables[name].dtype.kind for name in data.data_vars} != _FIELDS:
        return False
    return _is_in_rows(data, ["const"]) and set(data.xindexes) == set(data.variables["const"].dims)


def _is_in_rows(data: xr.Dataset, sides: Sequence[str]) -> bool:
    dims = tuple(dim for dim in data.sizes if dim != "_term")
    return (
        "_term" not in data.coords
        and all(data.variables[name].dims == (*dims, "_term") for name in ("coeffs", "vars"))
        and all(data.variables[name].dims == dims for name in sides)
    )


def in_rows(data: xr.Dataset, sides: Sequence[str]) -> xr.Dataset:
    """The terms and these other fields, all over the same dimensions, with the terms last."""
    data = data[["coeffs", "vars", *sides]]
    if _is_in_rows(data, sides):
        return data
    (data,) = xr.broadcast(data, exclude=["_term"])
    return data.transpose(*data[sides[0]].dims, "_term")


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
