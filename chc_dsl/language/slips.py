"""Expressions that linopy accepts, but that would not mean what their author meant."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression
from linopy.expressions import LinearExpressionGroupby

from chc_dsl.language.indexing import NODE_DIMS, dims_of, exists
from chc_dsl.language.parts import Misuse

Method = Callable[..., Any]


class Slips:
    """Guards around an expression's methods. Some slips show only at a later sum."""

    def __init__(self) -> None:
        self._lost_terms = self._outer_product = False

    def guards(self) -> list[tuple[type, str, Method]]:
        """Each guard takes the method that it stands for, and then that method's arguments."""
        return [
            (LinearExpression, "__add__", self._add),
            (LinearExpression, "__mul__", self._multiply),
            (LinearExpression, "__div__", self._multiply),
            (LinearExpression, "to_constraint", self._compare),
            (LinearExpression, "sum", self._sum),
            (LinearExpression, "__getitem__", self._index),
            (LinearExpressionGroupby, "sum", self._sum_by_group),
        ]

    def _add(self, add: Method, left: LinearExpression, right: Any) -> Any:
        total = add(left, _as_data(right))
        of_expressions = isinstance(total, LinearExpression) and isinstance(right, LinearExpression)
        if of_expressions and (absent := total.const.isnull()).any():
            self._lost_terms |= bool((absent & (exists(left) | exists(right))).any())
        return total

    def _multiply(self, multiply: Method, expression: LinearExpression, factor: Any) -> Any:
        if isinstance(factor := _as_data(factor), xr.DataArray):
            own = set(dims_of(expression))
            self._outer_product |= bool(own and factor.dims and own.isdisjoint(factor.dims))
            if factor.isnull().any():
                # 0 * inf in the data does not matter where the variable is masked.
                factor = factor.where(exists(expression), 0)
        return multiply(expression, factor)

    def _compare(self, compare: Method, left: Any, sign: Any, right: Any, **options: Any) -> Any:
        if left.is_constant:
            data = left.data.pad(_term=(0, 1), constant_values={"coeffs": 0, "vars": -1})
            left = LinearExpression(data, left.model)
        # Rows that .where() leaves out of one side are meant to go from the other too.
        lost_terms = self._lost_terms
        constraint = compare(left, sign, _as_data(right), **options)
        self._lost_terms = lost_terms
        return constraint

    def _sum(
        self, add_up: Method, expression: Any, dim: Any = None, *more: Any, **rest: Any
    ) -> Any:
        if more and isinstance(more[0], str):
            raise Misuse(f"to sum over several dimensions, give a list: .sum({[dim, *more]}).")
        self._check_no_terms_are_lost(expression.const)
        summed = dims_of(expression) if dim in (None, ...) else np.atleast_1d(dim).tolist()
        for name in set(summed) & set(dims_of(expression)) if self._outer_product else ():
            labels = expression.vars
            if labels.sizes[name] > 1 and (labels == labels.isel({name: 0}, drop=True)).all():
                raise Misuse(
                    f"this sums the same variables once for each {name}, because data over {name} "
                    f"was multiplied by variables that are not over {name}. For a hub's own value, "
                    'write over(data, "k"). If that was meant, sum the data first.'
                )
        return add_up(expression, dim, *more, **rest)

    def _sum_by_group(self, add_up: Method, groups: Any, *more: Any, **rest: Any) -> Any:
        self._check_no_terms_are_lost(groups.data["const"])
        return add_up(groups, *more, **rest)

    def _check_no_terms_are_lost(self, constants: xr.DataArray) -> None:
        if self._lost_terms and constants.isnull().any():
            raise Misuse(
                "in `a + b.where(mask)`, a is left out too wherever b is, so this sum would lose "
                "terms. Write `b.where(mask, 0)`."
            )

    def _index(self, index: Method, expression: LinearExpression, key: Any) -> Any:
        if isinstance(key, str) and key in expression.data:
            return index(expression, key)
        raise Misuse("[...] counts positions from 0. To name nodes, write at(is_hub, k=3).")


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
    return operand
