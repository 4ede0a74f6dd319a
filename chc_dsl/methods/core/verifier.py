"""A plain check of trips and loads. It shares no code with any method, only the tolerance."""

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.programs import Floats, fits


def longest_trip(instance: Instance, hub_of: Allocation) -> tuple[int, int, float]:
    """Its origin, destination and time. Nodes without a hub, marked -1, make no trips."""
    legs, nodes = instance.trips, np.flatnonzero(hub_of >= 0)
    hubs = hub_of[nodes]
    # Between two hubs, the longest trip is that of the two nodes with the longest legs.
    origins, destinations = (
        nodes[_longest_of_each_hub(hubs, times)]
        for times in (legs.first_leg[nodes, hubs], legs.last_leg[hubs, nodes])
    )
    trips = _trip_times(instance, hub_of, origins, destinations)
    first, last = divmod(int(trips.argmax()), len(destinations))
    return int(origins[first]), int(destinations[last]), float(trips[first, last])


def _longest_of_each_hub(hubs: Allocation, times: Floats) -> Allocation:
    order = np.lexsort((-times, hubs))
    is_first = np.ones(len(order), bool)
    is_first[1:] = hubs[order[1:]] != hubs[order[:-1]]
    return np.sort(order[is_first])


def _trip_times(
    instance: Instance, hub_of: Allocation, origins: Allocation, destinations: Allocation
) -> Floats:
    legs, firsts, lasts = instance.trips, hub_of[origins, None], hub_of[destinations]
    to_last_hub = legs.first_leg[origins[:, None], firsts] + legs.hub_leg[firsts, lasts]
    trips: Floats = to_last_hub + legs.last_leg[lasts, destinations]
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
        if instance.trips.pair_windows is None:
            trips = np.array(longest_trip(instance, hub_of)[2])
        else:
            trips = _trip_times(instance, hub_of, served, served)
        if not fits(trips, instance.trips.windows).all():
            return "a trip is longer than the window"
    if capacity and not fits(loads(instance, hub_of), instance.capacity).all():
        return "a hub is over its capacity"
    return None
