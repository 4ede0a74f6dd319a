"""The one tolerance that every method and the verifier share."""

from typing import Any

# Relative. It forgives floating-point rounding (0.1 + 0.2 fits 0.3) and nothing more.
TOLERANCE = 1e-12
# Relative, for the continuous terms of a row: only HiGHS knows their variables' values.
SOLVER_TOLERANCE = 1e-5
# Relative: what a sum of a few dozen floating-point numbers can be off by.
ROUNDING = 1e-14
# A number that is this many times another in its row may be a big M.
DWARFS = 1e4


def widened(limit: Any) -> Any:
    """The greatest trip or load that still fits `limit`, a non-negative number or array."""
    return limit * (1 + TOLERANCE)


def fits(amount: Any, limit: Any) -> Any:
    """Whether a trip fits a window, or a load a capacity. Works on arrays too."""
    return amount <= widened(limit)


def just_under(trip: float) -> float:
    """A window that `trip` does not fit, and that every really shorter trip does."""
    return trip * (1 - 3 * TOLERANCE)


def exceeds(cost: float, other: float) -> bool:
    """Whether one cost or bound is above another by more than a solver's rounding."""
    return cost - other > 1e-9 * max(abs(cost), abs(other))
