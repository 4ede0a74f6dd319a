"""Data over nodes (i) set against variables over hubs (k), or the other way round.

The two are then crossed: every hub meets every node. That is meant only where something over both
joins in, such as `time` or `z`. Until then the expression carries a coordinate that says so, and
it may be neither compared nor summed over the dimension that it gained.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from linopy import LinearExpression

from chc_dsl.language.indexing import dims_of
from chc_dsl.language.parts import Misuse
from chc_dsl.programs import TOLERANCE

Method = Callable[..., Any]

# The coordinate's value is the dimension that the data brought.
_CROSSED = "_crossed_with"
_BOTH = {"i", "k"}


def guards(from_columns: bool) -> list[tuple[Any, str, Method]]:
    """`from_columns`: whether the part's arrays over pairs can only be made of nodes' columns."""
    return [
        *(
            (LinearExpression, name, partial(_combine, from_columns, name != "__add__"))
            for name in ("__add__", "__mul__", "__div__")
        ),
        (LinearExpression, "where", partial(_mask, from_columns)),
        (LinearExpression, "sum", _sum),
        (LinearExpression, "to_constraint", partial(_compare, from_columns)),
    ]


def _mask(from_columns: bool, where: Method, left: Any, cond: Any, *more: Any, **rest: Any) -> Any:
    masked = where(left, cond, *more, **rest)
    return _with_crossing(masked, _crossing(left, cond, from_columns))


def _combine(from_columns: bool, scales: bool, combine: Method, left: Any, right: Any) -> Any:
    result = combine(left, right)
    if not isinstance(result, LinearExpression):
        return result
    gained = _crossing(left, right, from_columns)
    own, other = dims_of(left), dims_of(right) if isinstance(right, xr.DataArray) else ()
    if scales and own and other and not gained and set(own).isdisjoint(other):
        gained = other[0]
    return _with_crossing(result, gained)


def _crossing(left: Any, right: Any, from_columns: bool) -> str | None:
    """The dimension along which the result of combining these only repeats its variables."""
    own, gained = set(dims_of(left)), _gained(left)
    if isinstance(right, LinearExpression):
        for one, other in ((left, right), (right, left)):
            if (dim := _gained(one)) and (_gained(other) or not _pairs(other, dim, one)):
                return dim
        return None
    if not isinstance(right, xr.DataArray):
        return gained
    theirs = set(dims_of(right))
    if theirs == _BOTH and from_columns and _is_crossed_data(right):
        return gained or ("i" if own == {"k"} else None)
    if gained:
        return None if _pairs(right, gained, left) else gained
    return min(theirs) if len(own) == len(theirs) == 1 and own | theirs == _BOTH else None


def _pairs(array: Any, dim: str, crossed: Any) -> bool:
    """Whether `array` is over `dim` and over another dimension of `crossed`."""
    return dim in dims_of(array) and len(set(dims_of(array)) & set(dims_of(crossed))) > 1


def _is_crossed_data(array: xr.DataArray) -> bool:
    """Whether this is a node's value and a hub's, combined by a product, a sum or a choice."""
    table = np.nan_to_num(array.transpose("i", "k").values.astype(float), posinf=-1, neginf=-2)
    if min(table.shape) < 3 or (table == table[:1]).all():
        return False
    if np.isin(table, (0, 1)).all():
        return bool((table == np.outer(table.max(axis=1), table.max(axis=0))).all())
    # A difference of one column with itself, as of two latitudes, is a true pair.
    is_difference = table.shape[0] == table.shape[1] and not table.diagonal().any()
    probe = np.random.default_rng(0).standard_normal((table.shape[1], 3))
    return not is_difference and np.linalg.matrix_rank(table @ probe, rtol=TOLERANCE) < 3


def _gained(expression: Any) -> str | None:
    coordinate = expression.coords.get(_CROSSED)
    dim = None if coordinate is None else str(coordinate.item())
    return dim if dim in dims_of(expression) else None


def _with_crossing(expression: LinearExpression, dim: str | None) -> Any:
    if dim:
        return expression.assign_coords({_CROSSED: dim})
    return expression.drop_vars(_CROSSED) if _CROSSED in expression.coords else expression


def _sum(add_up: Method, expression: Any, dim: Any = None, *more: Any, **rest: Any) -> Any:
    gained = _gained(expression)
    summed = dims_of(expression) if dim in (None, ...) else np.atleast_1d(dim).tolist()
    if gained and gained in summed and expression.sizes[gained] > 1:
        raise Misuse(f"this sums the same variables once for each {gained}, {_advice(gained)}")
    return _with_crossing(add_up(expression, dim, *more, **rest), gained)


def _compare(
    from_columns: bool, compare: Method, left: Any, sign: Any, right: Any, **options: Any
) -> Any:
    gained = _crossing(left, right, from_columns) or ""
    if gained in _BOTH:
        raise Misuse(f"this compares every hub with every node, {_advice(gained)}")
    return compare(left, sign, right, **options)


def _advice(dim: str) -> str:
    whose, other = ("node", "i") if dim == "k" else ("hub", "k")
    return (
        f"because data over {dim} met variables that are not over {dim}. For a {whose}'s own "
        f'value, write over(data, "{other}"). If all of them are meant, take the .sum(), .min() '
        "or .max() of the data first."
    )
