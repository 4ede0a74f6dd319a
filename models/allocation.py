"""What every formulation shares: hubs, allocations, capacities and the cost.

i and j are nodes, k and m their hubs. Equation numbers are those of Samora, Usberti and Lyra.
"""

import numpy as np

from chc_dsl import (
    binary,
    constraint,
    diagonal,
    expression,
    fits,
    include,
    minimize,
    over,
    preprocessing,
    variable,
)

include("first_and_last_legs.py")
include("legs.py")


@variable
def z(hub_allowed, can_be_hub, within_reach):
    """1 if node i is allocated to hub k."""
    return binary("i", "k", where=hub_allowed & can_be_hub & within_reach)


@expression
def is_hub(z):
    """z_kk: 1 if k is a hub."""
    return diagonal(z)


@expression
def hub_load(z, outflow):
    """The flow that hub k takes, its own included."""
    return (outflow * z).sum("i")


@minimize
def opening_cost(is_hub, fixed_cost):
    """(1) The fixed costs of the open hubs."""
    return (fixed_cost * is_hub).sum()


@constraint
def only_to_hubs(z, is_hub):
    """(3) Nodes are allocated to open hubs only."""
    return z <= is_hub


@constraint
def hub_capacity(hub_load, is_hub, capacity):
    """(6) No hub takes more than its capacity."""
    return hub_load <= capacity * is_hub


@preprocessing(rests_on="time_window")
def within_reach(first_leg, last_leg, quickest_from_hub, quickest_to_hub, beta):
    """(9) Keep (i, k) only if i can reach every node through k in time, and be reached."""
    back, widest = last_leg.rename(m="k", j="i"), float(np.max(beta))
    outward = first_leg + quickest_from_hub.max("j")
    inward = over(quickest_to_hub.max("i"), "k") + back
    return fits(first_leg + back, widest) & fits(outward, widest) & fits(inward, widest)


@preprocessing(rests_on=["hub_capacity", "only_to_hubs"])
def can_be_hub(outflow, capacity):
    """(10) A hub must hold its own flow."""
    return fits(over(outflow, "k"), capacity)
