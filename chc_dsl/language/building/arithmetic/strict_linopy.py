"""linopy with the arithmetic that model files need, for as long as a model is being built."""

import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import linopy
import numpy as np
from linopy import semantics
from linopy.constraints import ConstraintBase
from linopy.expressions import BaseExpression

from chc_dsl.language.building.arithmetic import (
    absent_entries,
    large_constants,
    operands,
    shortcuts,
)
from chc_dsl.language.parts import Misuse
from chc_dsl.programs import ROUNDING

# The class or module, the method's name, and what is called with that method and its arguments.
Guard = tuple[Any, str, Callable[..., Any]]


@contextmanager
def strict_linopy(further: Iterable[Guard] = ()) -> Iterator[None]:
    """Of several guards on one method, the last is called first."""
    guards: list[Guard] = [
        # `2 <= a <= 4` and `a and b` would keep one half and drop the other in silence.
        (ConstraintBase, "__bool__", _refuse_truth),
        (BaseExpression, "__bool__", _refuse_truth),
        # 0 * inf would be NaN, which linopy takes for "leave this row out".
        (BaseExpression, "_combined_with_constant", _combine_with_infinities),
        # z.sel(i=1) == z.sel(i=2) is fine, though the two sides remember different labels.
        (semantics, "conflicting_aux_coord", lambda *args, **kwargs: None),
        *shortcuts.guards(),
        *large_constants.guards(),
        *absent_entries.guards(),
        *further,
        *operands.guards(),
        *shortcuts.guards_for_totals(),
    ]
    with ExitStack() as stack:
        stack.enter_context(linopy.options).set_value(semantics="v1")
        for owner, name, guard in guards:
            if name in vars(owner):
                stack.callback(setattr, owner, name, vars(owner)[name])
            else:
                stack.callback(delattr, owner, name)
            setattr(owner, name, _guarded(getattr(owner, name, None), guard))
        yield


def _guarded(method: Any, guard: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **kwargs: guard(method, *args, **kwargs)


def _refuse_truth(*_: object) -> bool:
    raise Misuse(
        "something with variables in it is neither true nor false while the model is built, so "
        "`a <= b <= c`, `!=`, `and`, `or`, `if`, `min` and `max` do not work on it. For several "
        "comparisons, return a list: [a <= b, b <= c]."
    )


def _combine_with_infinities(
    combine: Callable[..., Any],
    expression: BaseExpression,
    const: Any,
    operand: Any,
    op: Callable[[Any, Any], Any],
    **flags: bool,
) -> Any:
    def defined(left: Any, right: Any) -> Any:
        result = op(left, right)
        if op is operator.add:
            result = _without_rounding_left(result, left)
        if not np.isnan(result.values).any() or not _may_be_undefined(left, op, right):
            return result
        undefined = np.isnan(result) & ~np.isnan(left) & ~np.isnan(right)
        if op is operator.add and undefined.any():
            raise Misuse("this takes infinity from infinity. Leave those places out with .where().")
        return result.where(~undefined, 0.0)

    return combine(expression, const, operand, defined, **flags)


def _may_be_undefined(left: Any, op: Callable[[Any, Any], Any], right: Any) -> bool:
    """Sums and products of finite numbers never are."""
    is_plain = op in (operator.add, operator.mul)
    return not is_plain or any(np.isinf(np.asarray(side)).any() for side in (left, right))


def _without_rounding_left(total: Any, first: Any) -> Any:
    """0.1 + 0.2 - 0.3 is 0, or a row with no variable left in it would seem to be broken."""
    is_rounding = np.abs(total.values) < ROUNDING * abs(first.variable.set_dims(total.sizes)).values
    return total.where(~is_rounding, 0.0) if is_rounding.any() else total
