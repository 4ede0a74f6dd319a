"""Minimise the longest trip. With max_hubs.py, this is the p-hub centre problem."""

import numpy as np

from chc_dsl import constraint, continuous, include, minimize, over, variable

include("first_and_last_legs.py")


@variable
def longest_collection():
    """The longest time from a node of k to k."""
    return continuous("k")


@variable
def longest_delivery():
    """The longest time from k to a node of k."""
    return continuous("k")


@variable
def longest_time():
    """The time of the longest trip."""
    return continuous()


@constraint
def no_trip_is_longer(
    z, is_hub, longest_collection, longest_delivery, longest_time, first_leg, hub_leg, last_leg
):
    """The longest legs of two open hubs, with the leg between them, take at most `longest_time`."""
    both_open, linked = is_hub + over(is_hub, "m") - 1, hub_leg < np.inf
    trip = longest_collection + hub_leg.where(linked, 0) * both_open + over(longest_delivery, "m")
    yield first_leg * z <= longest_collection
    yield last_leg.rename(m="k", j="i") * z <= longest_delivery
    yield trip <= longest_time


@minimize
def shortest_window(longest_time):
    """The least window that every trip fits."""
    return longest_time
