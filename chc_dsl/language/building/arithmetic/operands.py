"""What may stand beside an expression, and in which form linopy gets it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

from chc_dsl.language.building.arithmetic import markers
from chc_dsl.language.indexing import NODE_DIMS, dims_of, exists
from chc_dsl.language.parts import Misuse

Method = Callable[..., Any]


def guards() -> list[tuple[Any, str, Method]]:
    """Each guard takes the method that it stands for, and then that method's arguments."""
    return [
        (LinearExpression, "__add__", lambda add, left, right: add(left, _as_data(right))),
        (LinearExpression, "__mul__", _multiply),
        (LinearExpression, "__div__", _multiply),
        (LinearExpression, "__matmul__", _contract),
        (LinearExpression, "to_constraint", _compare),
        (LinearExpression, "sum", _sum),
        (LinearExpression, "__getitem__", _index),
        (LinearExpression, "__repr__", _show),
    ]


def _multiply(multiply: Method, expression: LinearExpression, factor: Any) -> Any:
    if isinstance(factor := _as_data(factor), xr.DataArray) and factor.isnull().any():
        # 0 * inf in the data does not matter where there is nothing to multiply.
        matters = exists(expression) | (expression.const.fillna(0) != 0)
        factor = factor.where(factor.notnull() | matters, 0)
    return multiply(expression, factor)


def _contract(contract: Method, expression: LinearExpression, factor: Any) -> Any:
    """linopy's own `@` saves memory, but passes the guards by: it serves where none is needed."""
    if not isinstance(factor := _as_data(factor), xr.DataArray):
        factor = factor if np.ndim(factor) != 1 else _along_only_dim(expression, factor)
    if isinstance(factor, xr.DataArray):
        shared = [dim for dim in dims_of(expression) if dim in factor.dims]
        is_plain = (
            set(expression.coords) <= set(expression.dims)
            and not (expression.const != 0).any()
            and not (expression.vars < markers.EMPTY).any()
            and np.isfinite(factor).all()
        )
        if not (is_plain and shared and len(dims_of(expression)) > 1):
            return (expression * factor).sum(shared)
    product = contract(expression, factor)
    return LinearExpression(product.data, product.model) if product.is_sparse else product


def _along_only_dim(expression: LinearExpression, values: Any) -> Any:
    dims = dims_of(expression)
    return (
        xr.DataArray(values, {dims[0]: expression.indexes[dims[0]]}) if len(dims) == 1 else values
    )


def _compare(compare: Method, left: Any, sign: Any, right: Any, **options: Any) -> Any:
    if left.is_constant:
        left = markers.with_marker(left, markers.EMPTY, xr.DataArray(0))
    return compare(left, sign, _as_data(right), **options)


def _sum(add_up: Method, expression: Any, dim: Any = None, *more: Any, **rest: Any) -> Any:
    if more and isinstance(more[0], str):
        raise Misuse(f"to sum over several dimensions, give a list: .sum({[dim, *more]}).")
    return add_up(expression, dim, *more, **rest)


def _index(index: Method, expression: LinearExpression, key: Any) -> Any:
    if isinstance(key, str) and key in expression.data:
        return index(expression, key)
    raise Misuse("[...] counts positions from 0. To name nodes, write at(is_hub, k=3).")


def _show(show: Method, expression: LinearExpression) -> Any:
    constants = (markers.CONSTANT, markers.GIVEN_CONSTANT)
    apart = expression.coeffs.where(expression.vars.isin(constants), 0).sum("_term")
    plain = markers.without_markers(expression, *constants, markers.GAP, markers.LOST_TERMS)
    return show(plain.assign(const=plain.const + apart))


def _as_data(operand: Any) -> Any:
    if isinstance(operand, pd.Series | pd.DataFrame):
        if not all(axis.name in NODE_DIMS for axis in operand.axes):
            raise Misuse(
                "a pandas table must say which nodes its labels are: series.rename_axis('k')."
            )
        operand = xr.DataArray(operand)
    if isinstance(operand, xr.DataArray) and operand.dtype == bool:
        return operand.astype(float)
    if operand is None or isinstance(operand, str | dict):
        raise Misuse(f"{operand!r} is not a number, so it cannot stand beside a variable.")
    # linopy cannot take a whole number of more than 64 bits, such as 10**20.
    return float(operand) if type(operand) is int else operand
