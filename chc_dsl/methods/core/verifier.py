"""A plain check of trips and loads. It shares no code with any method, only the tolerance."""

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.programs import Floats, fits


def longest_trip(instance: Instance, hub_of: Allocation) -> tuple[int, int, float]:
    """Its origin, destination and time. Nodes without a hub, marked -1, make no trips."""
    nodes = np.flatnonzero(hub_of >= 0)
    trips = _trip_times(instance, nodes, hub_of[nodes])
    origin, destination = divmod(int(trips.argmax()), len(nodes))
    return int(nodes[origin]), int(nodes[destination]), float(trips[origin, destination])


def _trip_times(instance: Instance, nodes: Allocation, hubs: Allocation) -> Floats:
    legs = instance.trips
    between = legs.hub_leg[hubs[:, None], hubs]
    trips: Floats = legs.first_leg[nodes, hubs][:, None] + between + legs.last_leg[hubs, nodes]
    return trips


def loads(instance: Instance, hub_of: Allocation) -> Floats:
    """[hub]: the outflow of the nodes that it serves."""
    served = hub_of >= 0
    return np.bincount(hub_of[served], instance.outflow[served], instance.size).astype(float)


def fault(instance: Instance, hub_of: Allocation, *, window: bool, capacity: bool) -> str | None:
    """What is wrong with a design, by the stock constraints that are flagged, or None."""
    served = np.flatnonzero(hub_of >= 0)
    if not instance.allowed[served, hub_of[served]].all():
        return "a node has a hub that it may not use"
    if window:
        if len(served) < instance.size or (hub_of[hub_of] != hub_of).any():
            return "a node has no open hub"
        if not fits(_trip_times(instance, served, hub_of), instance.trips.windows).all():
            return "a trip is longer than the window"
    if capacity and not fits(loads(instance, hub_of), instance.capacity).all():
        return "a hub is over its capacity"
    return None
