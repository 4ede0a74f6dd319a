"""Keeping a big M apart from the constants beside it: 36 - 1e20 is -1e20 in floating point."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from linopy import LinearExpression

from chc_dsl.language.building.arithmetic.markers import CONSTANT, GIVEN_CONSTANT, with_marker
from chc_dsl.programs import DWARFS

Method = Callable[..., Any]

# From here on, a number's last digit is worth more than a billionth.
_LARGE = 1e7


def guards() -> list[tuple[Any, str, Method]]:
    """Each guard takes the method that it stands for, and then that method's arguments."""
    return [(LinearExpression, "__add__", _add), (LinearExpression, "sum", _sum)]


def _add(add: Method, left: LinearExpression, right: Any) -> Any:
    if isinstance(right, LinearExpression):
        if _would_round(left.const, right.const):
            left, right = _with_constant_apart(left), _with_constant_apart(right)
        return add(left, right)
    if not isinstance(right, Real | xr.DataArray):
        return add(left, right)
    if _would_round(left.const, right):
        left = _with_constant_apart(left)
    if _sizes(right).max(initial=0) < _LARGE:
        return add(left, right)
    total, given = add(left, right), xr.DataArray(right)
    large = given.where((abs(given) >= _LARGE) & np.isfinite(given), 0)
    large = large.where(total.const.notnull(), 0)
    return with_marker(total.assign(const=total.const - large), GIVEN_CONSTANT, large)


def _sum(add_up: Method, expression: LinearExpression, *more: Any, **rest: Any) -> Any:
    if _would_round(expression.const, expression.const):
        expression = _with_constant_apart(expression)
    return add_up(expression, *more, **rest)


def _would_round(first: Any, second: Any) -> bool:
    if not len(first := _sizes(first)) or not len(second := _sizes(second)):
        return False
    largest = max(first.max(), second.max())
    return bool(largest >= _LARGE or largest > DWARFS * min(first.min(), second.min()))


def _sizes(constants: Any) -> Any:
    values = np.asarray(constants, float)
    return np.abs(values[np.isfinite(values) & (values != 0)])


def _with_constant_apart(expression: LinearExpression) -> Any:
    finite = expression.const.where(np.isfinite(expression.const), 0)
    return with_marker(expression.assign(const=expression.const - finite), CONSTANT, finite)
