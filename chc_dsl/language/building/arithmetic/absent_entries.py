"""Entries that linopy calls absent, and that take along whatever is added to them.

`.where()` makes them on purpose, to leave rows out. Anywhere else an entry with no variable is 0,
and where that would change a row that linopy drops, the author has to say which is meant.
"""

from collections.abc import Callable
from numbers import Real
from typing import Any

import xarray as xr
from linopy import LinearExpression, expressions
from linopy.expressions import LinearExpressionGroupby, LinearExpressionRolling

from chc_dsl.language.building.arithmetic import markers
from chc_dsl.language.building.arithmetic.markers import GAP, LOST_TERMS
from chc_dsl.language.parts import Misuse

Method = Callable[..., Any]

TERMS_ARE_LOST = (
    "in `a + b.where(mask)`, a is left out too wherever b is, so this would lose terms. Write "
    "`b.where(mask, 0)`."
)
_MAKE_GAPS = ("shift", "reindex", "reindex_like", "unstack", "broadcast_like")


def guards() -> list[tuple[Any, str, Method]]:
    """Each guard takes the method that it stands for, and then that method's arguments."""
    return [
        *((LinearExpression, name, _mark_gaps) for name in _MAKE_GAPS),
        *((LinearExpression, name, _refuse_filling) for name in ("ffill", "bfill")),
        (LinearExpression, "diff", _difference),
        (LinearExpression, "fillna", _fill),
        (LinearExpression, "isnull", _is_absent),
        (LinearExpression, "where", _where),
        (LinearExpression, "sum", _sum),
        (LinearExpressionGroupby, "sum", _sum),
        (LinearExpressionRolling, "sum", _sum),
        (expressions, "absorb_absence", _mark_lost_terms),
    ]


def _mark_gaps(rearrange: Method, expression: LinearExpression, *more: Any, **rest: Any) -> Any:
    # linopy would write a `fill_value` into the variables' numbers as well.
    filling = rest.pop("fill_value") if isinstance(rest.get("fill_value"), Real) else None
    moved = rearrange(expression, *more, **rest)
    if not moved.const.isnull().any():
        return moved
    whole = expression.assign(const=expression.const.fillna(0))
    gaps = rearrange(whole, *more, **rest).const.isnull()
    filled = moved.assign(const=moved.const.where(~gaps, filling or 0))
    return filled if filling is not None else markers.with_marker(filled, GAP, gaps)


def _refuse_filling(*_: Any, **__: Any) -> Any:
    raise Misuse(
        ".ffill() and .bfill() do not copy variables. Choose each entry's source with .sel()."
    )


def _difference(_: Method, expression: LinearExpression, dim: str, n: int = 1) -> Any:
    """The first entries have no difference, as in xarray."""
    earlier = markers.without_markers(expression, GAP).shift({dim: n})
    return (expression - earlier).where(~markers.marked(earlier, GAP))


def _fill(fill: Method, expression: LinearExpression, value: Any) -> Any:
    if markers.holds(expression, GAP):
        empty = markers.marked(expression, GAP) & (expression.vars < 0).all("_term")
        expression = markers.without_markers(expression.where(~empty), GAP)
    return fill(expression, value)


def _is_absent(is_absent: Method, expression: LinearExpression) -> Any:
    return is_absent(expression) | markers.marked(expression, GAP)


def _where(where: Method, expression: Any, cond: Any, other: Any = None, **rest: Any) -> Any:
    # linopy would take one of numpy's numbers for a variable's number.
    is_number = isinstance(other, Real) and other == other
    return where(expression, cond, float(other) if is_number else other, **rest)


def _sum(add_up: Method, *arguments: Any, **options: Any) -> Any:
    total = add_up(*arguments, **options)
    if markers.holds(total, LOST_TERMS):
        raise Misuse(TERMS_ARE_LOST)
    return markers.without_markers(total, GAP)


def _mark_lost_terms(absorb: Method, data: xr.Dataset) -> xr.Dataset:
    absorbed = absorb(data)
    if absorbed is data:
        return data
    lost = data["const"].isnull() & ((data["vars"] >= 0) | (data["vars"] == LOST_TERMS))
    return absorbed.assign(
        vars=absorbed["vars"].where(~lost, LOST_TERMS),
        coeffs=absorbed["coeffs"].where(~lost, 1),
    )
