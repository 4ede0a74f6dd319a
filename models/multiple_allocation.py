"""Multiple allocation: each trip chooses its own two hubs. z says which hubs a node uses."""

from chc_dsl import (
    binary,
    constraint,
    expression,
    fits,
    include,
    parameter,
    remove,
    variable,
)

include("first_and_last_legs.py")
include("allocation.py")
# Both suppose that all of a node's trips take one hub.
remove("within_reach", "can_be_hub")


@parameter
def trip_time(first_leg, hub_leg, last_leg):
    """t_ik + α t_km + t_mj."""
    return first_leg + hub_leg + last_leg


@variable
def x(trip_time, beta):
    """1 if the trip from i to j goes through hub k and then hub m. It must fit the window."""
    return binary("i", "j", "k", "m", where=fits(trip_time, beta))


@constraint
def one_route(x):
    """Every trip takes one route."""
    return x.sum(["k", "m"]) == 1


@constraint
def through_open_hubs(x, is_hub, hub_leg):
    """A trip passes through k only if k is a hub. A route with one hub counts once."""
    onward = x.where(hub_leg.k != hub_leg.m, 0)
    return x.sum("m") + onward.sum("k").rename(m="k") <= is_hub


@constraint
def uses_hub(x, z, time):
    """A node is allocated to the hubs through which it sends, and a hub to itself."""
    sent = x.sum("m")
    return [sent <= z, z.where(time.i != time.k) <= sent.sum("j")]


@expression
def hub_load(x, flow):
    """The flow that hub k collects."""
    return (flow * x).sum(["i", "j", "m"])
