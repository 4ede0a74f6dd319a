"""The p-hub maximal covering problem: a trip may be late, and as little flow as can be is."""

import numpy as np

from chc_dsl import (
    constraint,
    continuous,
    fits,
    include,
    maximize,
    over,
    parameter,
    remove,
    variable,
)

include("first_and_last_legs.py")
include("max_hubs.py")
remove("time_window")


@parameter
def trip_time(first_leg, hub_leg, last_leg):
    """t_ik + α t_km + t_mj."""
    return first_leg + hub_leg + last_leg


@variable
def on_time(flow):
    """1 if the trip from i to j leaves through hub k and fits the window."""
    return continuous("i", "j", "k", where=flow > 0, upper=1)


@constraint
def on_time_by_its_hubs(on_time, z, trip_time, beta):
    """That takes k as i's hub, and for j a hub m by which the trip is quick enough."""
    quick = fits(trip_time, beta)
    return [on_time <= z, on_time <= (quick * over(z, "j", "m")).sum("m")]


@constraint
def linked_to_its_hub(z, first_leg, last_leg):
    """A node needs the links to and from its hub, even if all its trips are late."""
    return [(first_leg == np.inf) * z <= 0, (last_leg == np.inf) * over(z, "j", "m") <= 0]


@maximize
def covered_flow(on_time, flow):
    """The flow that arrives within the window."""
    return (flow * on_time).sum()
