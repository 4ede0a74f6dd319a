"""The cost of carrying the flows. Each rate is for one unit of flow over one unit of distance."""

from chc_dsl import carried, expression, minimize, over, parameter


@parameter
def leg_length(time, distance=None):
    """d_ik: the matrix `distance` if the network has one, or else `time`."""
    return over(distance, "i", "k") if getattr(distance, "ndim", 0) == 2 else time


@expression
def collection_cost(z, flow, leg_length, collection):
    """From each node to its hub."""
    return collection * carried(z, flow, leg_length)


@expression
def transfer_cost(z, flow, leg_length, transfer):
    """From hub to hub."""
    return transfer * carried(z, flow, over(leg_length, "k", "m"))


@expression
def distribution_cost(z, flow, leg_length, distribution):
    """From its hub to each node."""
    return distribution * carried(z, flow, over(leg_length, "m", "j"))


@minimize
def total_cost(opening_cost, collection_cost, transfer_cost, distribution_cost):
    """The cost of opening the hubs, and of carrying every flow."""
    return opening_cost + collection_cost + transfer_cost + distribution_cost
