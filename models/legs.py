"""Times of the legs of a trip i → k → m → j. They are infinite where a link is missing."""

import numpy as np

from chc_dsl import include, over, parameter

include("first_and_last_legs.py")


@parameter
def hub_leg(time, alpha):
    """α t_km: the time from hub k to hub m."""
    between = over(time, "k", "m")
    return (alpha * between).where(between < np.inf, np.inf)


@parameter
def quickest_from_hub(time, hub_leg, last_leg):
    """min over m of α t_km + t_mj: the least time from hub k to node j, whichever hub j has."""
    return over(time, "k", "j").copy(data=least_sums(hub_leg.values, last_leg.values))


@parameter
def quickest_to_hub(time, first_leg, hub_leg):
    """min over k of t_ik + α t_km: the least time from node i to hub m, whichever hub i has."""
    return over(time, "i", "m").copy(data=least_sums(first_leg.values, hub_leg.values))


def least_sums(first, second):
    # Row by row, since all n³ sums at once would not fit in memory at 1,000 nodes.
    return np.array([(row[:, None] + second).min(axis=0) for row in first])
