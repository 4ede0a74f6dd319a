"""The 4-index formulation: one binary for each route of each trip."""

from chc_dsl import (
    binary,
    constraint,
    exists,
    fits,
    include,
    over,
    parameter,
    preprocessing,
    variable,
)

include("first_and_last_legs.py")
include("allocation.py")


@parameter
def trip_time(first_leg, hub_leg, last_leg):
    """t_ik + α t_km + t_mj."""
    return first_leg + hub_leg + last_leg


@variable
def x(z, fast_enough):
    """1 if the trip from i to j goes through hub k and then hub m."""
    return binary("i", "j", "k", "m", where=fast_enough & exists(z) & over(exists(z), "j", "m"))


@constraint
def one_route(x):
    """(2) Every trip takes one route."""
    return x.sum(["k", "m"]) == 1


@constraint
def first_hub(x, z):
    """(4) A trip leaves through its origin's hub."""
    return x.sum("m") == z


@constraint
def second_hub(x, z):
    """(5) A trip arrives through its destination's hub."""
    return x.sum("k") == over(z, "j", "m")


@constraint(together_with=["one_route", "first_hub", "second_hub"])
def time_window(x, trip_time, beta):
    """(7) Every trip fits the window."""
    return trip_time * x <= beta


@preprocessing(rests_on="time_window")
def fast_enough(trip_time, beta):
    """(11) Keep a route only if it fits the window."""
    return fits(trip_time, beta)
