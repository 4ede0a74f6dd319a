"""A plain check of trips and loads. It shares no code with any method, only the tolerance."""

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.programs import Floats, fits


def longest_trip(instance: Instance, hub_of: Allocation) -> tuple[int, int, float]:
    """Its origin, destination and time. Nodes without a hub, marked -1, make no trips."""
    origins, destinations = _farthest_nodes(instance, hub_of, np.flatnonzero(hub_of >= 0))
    trips = _trip_times(instance, hub_of, origins, destinations)
    first, last = divmod(int(trips.argmax()), len(destinations))
    return int(origins[first]), int(destinations[last]), float(trips[first, last])


def _farthest_nodes(instance: Instance, hub_of: Allocation, nodes: Allocation) -> Allocation:
    """[first or last leg, hub]: between two hubs, the longest trip is that of these nodes."""
    legs, hubs, farthest = instance.trips, hub_of[nodes], []
    for times in (legs.first_leg[nodes, hubs], legs.last_leg[hubs, nodes]):
        longest: dict[int, tuple[float, int]] = {}
        for node, hub, time in zip(nodes.tolist(), hubs.tolist(), times.tolist(), strict=True):
            if hub not in longest or time > longest[hub][0]:
                longest[hub] = time, node
        farthest.append(sorted(node for _, node in longest.values()))
    return np.array(farthest)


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
    (served,) = (hub_of >= 0).nonzero()
    hubs = hub_of[served]
    if not instance.allowed[served, hubs].all():
        return "a node has a hub that it may not use"
    if window:
        if hub_of[hubs].tolist() != hub_of.tolist() or len(served) < instance.size:
            return "a node has no open hub"
        has_one_window = instance.trips.pair_windows is None
        ends = _farthest_nodes(instance, hub_of, served) if has_one_window else (served, served)
        if not fits(_trip_times(instance, hub_of, *ends), instance.trips.windows).all():
            return "a trip is longer than the window"
    if capacity and not fits(loads(instance, hub_of), instance.capacity).all():
        return "a hub is over its capacity"
    return None
