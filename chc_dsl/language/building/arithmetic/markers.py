"""Terms of an expression that stand for no variable, but say something about their entry.

linopy numbers variables from 0, and gives an empty term -1. It carries lower numbers through sums,
products and selections like any other, so a marker arrives at the row that it concerns.
"""

from typing import Any

import numpy as np
import xarray as xr
from linopy import LinearExpression

EMPTY = -1
# A constant that is kept apart, since adding it to a much smaller one would round that away.
CONSTANT = -2
# The same, for one that came as data: any rounding in it happened before we saw it.
GIVEN_CONSTANT = -3
# An operation such as .shift() had nothing to put in this entry.
GAP = -4
# The entry was left out together with terms that no .where() had masked.
LOST_TERMS = -5


def with_marker(expression: LinearExpression, marker: int, amount: xr.DataArray) -> Any:
    """With one more term in each entry where `amount` is not 0."""
    data = expression.data.pad(_term=(0, 1), constant_values={"coeffs": 0, "vars": EMPTY})
    amounts = amount.broadcast_like(data["const"]).transpose(*data["vars"].dims[:-1]).values
    data["coeffs"].values[..., -1] = amounts
    data["vars"].values[..., -1] = np.where(amounts != 0, marker, EMPTY)
    return LinearExpression(data, expression.model)


def marked(expression: LinearExpression, marker: int) -> xr.DataArray:
    """Which entries hold this marker."""
    return (expression.vars == marker).any("_term")


def holds(expression: Any, marker: int) -> bool:
    """Whether any entry holds this marker."""
    return bool((expression.vars.values == marker).any())


def without_markers(expression: LinearExpression, *markers: int) -> Any:
    """The expression itself if it holds none of these."""
    found = np.isin(expression.vars.values, markers)
    if not found.any():
        return expression
    return expression.assign(
        vars=expression.vars.where(~found, EMPTY), coeffs=expression.coeffs.where(~found, 0)
    )
