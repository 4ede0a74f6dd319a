"""linopy with the arithmetic that model files need, for as long as a model is being built."""

import operator
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import linopy
import numpy as np
from linopy import semantics
from linopy.constraints import ConstraintBase
from linopy.expressions import BaseExpression

from chc_dsl.language.parts import Misuse
from chc_dsl.language.slips import Slips

_combine = BaseExpression._combined_with_constant


@contextmanager
def strict_linopy() -> Iterator[None]:
    changes = [
        # `2 <= a <= 4` and `a and b` would keep one half and drop the other in silence.
        (ConstraintBase, "__bool__", _refuse_truth),
        (BaseExpression, "__bool__", _refuse_truth),
        # 0 * inf would be NaN, which linopy takes for "leave this row out".
        (BaseExpression, "_combined_with_constant", _combine_with_infinities),
        # z.sel(i=1) == z.sel(i=2) is fine, though the two sides remember different labels.
        (semantics, "conflicting_aux_coord", lambda *args, **kwargs: None),
        *(
            (owner, name, _guarded(getattr(owner, name), guard))
            for owner, name, guard in Slips().guards()
        ),
    ]
    with ExitStack() as stack:
        stack.enter_context(linopy.options).set_value(semantics="v1")
        for owner, name, replacement in changes:
            if name in vars(owner):
                stack.callback(setattr, owner, name, vars(owner)[name])
            else:
                stack.callback(delattr, owner, name)
            setattr(owner, name, replacement)
        yield


def _guarded(method: Callable[..., Any], guard: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **kwargs: guard(method, *args, **kwargs)


def _refuse_truth(self: object) -> bool:
    raise Misuse(
        "something with variables in it is neither true nor false while the model is built, so "
        "`a <= b <= c`, `!=`, `and`, `or`, `if`, `min` and `max` do not work on it. For several "
        "comparisons, return a list: [a <= b, b <= c]."
    )


def _combine_with_infinities(
    self: BaseExpression, const: Any, operand: Any, op: Callable[[Any, Any], Any], **flags: bool
) -> BaseExpression:
    def defined(left: Any, right: Any) -> Any:
        result = op(left, right)
        undefined = np.isnan(result)
        if not undefined.any():
            return result
        undefined = undefined & ~np.isnan(left) & ~np.isnan(right)
        if op is operator.add and undefined.any():
            raise Misuse("this takes infinity from infinity. Leave those places out with .where().")
        return result.where(~undefined, 0.0)

    return _combine(self, const, operand, defined, **flags)
