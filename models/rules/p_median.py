"""With transport_cost.py, this is the p-hub median problem."""

import numpy as np

from chc_dsl import constraint, parameter


@constraint
def exactly_p_hubs(is_hub, p):
    """Exactly `p` hubs are open."""
    return is_hub.sum() == p


@parameter
def fixed_cost():
    """A hub costs nothing."""
    return 0


@parameter
def capacity():
    """A hub takes any flow."""
    return np.inf
