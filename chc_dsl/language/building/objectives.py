"""A part's objective as linopy can hold it: its terms, and its constant apart."""

import math
from typing import Any

import numpy as np
from linopy import LinearExpression

from chc_dsl.language.building.arithmetic import markers
from chc_dsl.language.building.arithmetic.absent_entries import TERMS_ARE_LOST
from chc_dsl.language.indexing import dims_of
from chc_dsl.language.parts import Misuse
from chc_dsl.programs import TIE_BREAKING_COST

_CONSTANTS = (markers.CONSTANT, markers.GIVEN_CONSTANT)
# Costs this many times the next smaller ones leave those too few digits, should they cancel.
_TOO_LARGE_TO_CANCEL = 1e8


def check_objective(objective: Any) -> None:
    """Refuse what is not one finite number, or would be lost in rounding."""
    if not isinstance(objective, LinearExpression):
        raise Misuse("the objective has no variable in it. Multiply the costs by is_hub or z.")
    if dims := dims_of(objective):
        raise Misuse(
            f"the objective must be one number, but is over ({', '.join(dims)}). Add .sum()."
        )
    if markers.holds(objective, markers.LOST_TERMS):
        raise Misuse(TERMS_ARE_LOST)
    labels, costs = objective.vars.values, objective.coeffs.values
    costs = costs[(labels >= 0) | np.isin(labels, _CONSTANTS)]
    costs = np.append(costs, objective.const.fillna(0))
    if not np.isfinite(costs).all():
        raise Misuse("a cost is infinite. Leave such terms out with .where(), and forbid them.")
    _check_no_large_costs_cancel(costs[costs != 0])


def terms_and_offset(objective: LinearExpression) -> tuple[LinearExpression, float]:
    """The terms that have a variable, and the sum of the constants."""
    apart = objective.coeffs.values[np.isin(objective.vars.values, _CONSTANTS)]
    offset = math.fsum([float(objective.const.fillna(0)), *apart])
    terms = markers.without_markers(objective, *_CONSTANTS, markers.GAP)
    return (terms if terms.const.values == 0 else terms.reset_const()), offset


def _check_no_large_costs_cancel(costs: Any) -> None:
    """As they do in `cost + M * (1 - y)`. Small costs that only break ties are left alone."""
    cancelling = min(costs.max(initial=0), -costs.min(initial=0))
    below = np.abs(costs)[np.abs(costs) * _TOO_LARGE_TO_CANCEL < cancelling]
    if len(below) and cancelling >= _TOO_LARGE_TO_CANCEL and below.max() > TIE_BREAKING_COST:
        raise Misuse(
            f"costs of {cancelling:.6g} with both signs can cancel, which would round away the "
            f"costs of {below.max():.6g} beside them. Put the penalty on a variable of its own "
            "that is 0 when all is well, or make it a constraint."
        )
