"""Every tolerance of the language, the methods and the verifier, each with its reason.

They are relative unless they say otherwise. The first four are in the manual.
"""

from typing import Any

# A trip or a load may pass its limit by this: 0.1 + 0.2 fits 0.3, and little else does.
TOLERANCE = 1e-12
# For the continuous terms of a row: only HiGHS knows their variables' values.
SOLVER_TOLERANCE = 1e-5
# A bound this near a design's cost proves it, and two costs this near are the same.
COST_TOLERANCE = 1e-9
# The search takes costs this near as equal, so its proofs are well within COST_TOLERANCE.
COST_TIE = 1e-10

# Floating point.

# What three additions can be off by. Pruning subtracts legs where a trip adds them.
TRIP_ROUNDING = 1e-15
# What a sum of a few dozen numbers can be off by.
ROUNDING = 1e-14
# The same for a sum of outflows, of which there can be thousands, taken in any order.
LOAD_ROUNDING = 1e-13
# A row that we derive asks this much less than its sums give, which covers all their rounding.
DERIVED_ROW_SLACK = 1e-11
# Of one step: a cost divided by the step that all costs share is this near a whole number.
COST_STEP_ROUNDING = 1e-4
# A step under this share of all costs is too fine to round bounds to.
FINEST_COST_STEP = 1e-8
# No rounding takes a bound this far past a cost: that is a fault or, past any cost, a proof.
CLEARLY_ABOVE = 1e-6

# Numbers that are far apart.

# Absolute: a window that every trip fits, unless a link is missing.
ANY_TRIP = 1e18
# A number that is this many times another in its row may be a big M.
DWARFS = 1e4
# Past this many times the continuous terms beside it, no solver's answer can be trusted.
MOST_TRUSTED = 1e7
# A cost is prohibitive from this many times what the best design has to spare.
PROHIBITIVE = 1e3
# Absolute: what is left of subtracting ordinary data from itself is below this.
RESIDUE = 1e-9
# Absolute: a cost below this, beside huge ones, only breaks ties.
TIE_BREAKING_COST = 1e-3

# HiGHS, in the units of the scaled program.

# Absolute: it calls a solution optimal within this much of the bound.
HIGHS_GAP = 1e-6
# Absolute: the tolerance on rows and integers for a second try, where its own let a solution leak.
HIGHS_STRICT = 1e-9
# Absolute: a value below this is rounding, which a prohibitive cost would blow up.
HIGHS_ZERO = 1e-10
# Absolute: its own tolerance on a reduced cost of the wrong sign.
HIGHS_DUAL = 1e-7
# Absolute: a linear solution breaks a row, or is fractional, if it is off by this much.
LINEAR_VIOLATION = 1e-6
# Absolute: a cost below this is too near its tolerance on reduced costs to count on.
FAINT_COST = 1e-4
# Its presolve and cuts go wrong on a term that is less than this share of its row's largest.
FAINT_TERM = 1e-7
# A design must be this much cheaper than the best to be worth asking it for.
LEAST_IMPROVEMENT = 1e-7

# The search's own simplex. These steer it only: its bound holds for any multipliers.

# Absolute: a row counts as violated when it misses by this much.
VIOLATION = 1e-6
# Absolute: the same for the covering rows, which are summed in single precision.
COVER_VIOLATION = 1e-4
# Absolute: a smaller pivot would magnify rounding.
LEAST_PIVOT = 1e-9
# Ratios this near are equal, and the greater pivot is taken.
RATIO_TIE = 1e-13
# Rounding a row up divides by its remainder, which must be at least this share of a weight.
LEAST_REMAINDER = 1e-3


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
    return cost - other > COST_TOLERANCE * max(abs(cost), abs(other))
