"""Sending nodes to nearer hubs. The cost does not care where a node goes, but a planner does."""

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.programs import Floats

_PASSES = 4


def tidied(instance: Instance, hub_of: Allocation) -> Allocation:
    """The same hubs with shorter access, within their capacities and the same longest trip."""
    hubs, place_of = np.unique(hub_of, return_inverse=True)
    nodes = np.arange(instance.size)
    for _ in range(_PASSES):
        access = _access_times(instance, hubs, place_of)
        room = instance.capacity[hubs] - np.bincount(place_of, instance.outflow)
        before = place_of.copy()
        gain = access[nodes, place_of] - access.min(axis=1)
        for node in np.argsort(-gain, kind="stable")[: np.count_nonzero(gain)]:
            _move_or_swap(node, place_of, access, instance.outflow, room)
        if (place_of == before).all():
            break
    return hubs[place_of]


def _access_times(instance: Instance, hubs: Allocation, place_of: Allocation) -> Floats:
    """To each hub and back; infinite where going there might lengthen the longest trip."""
    outward, inward = instance.trips.first_leg[:, hubs], instance.trips.last_leg[hubs].T
    member = place_of[:, None] == np.arange(len(hubs))
    radius_out, radius_in = (np.where(member, legs, 0).max(axis=0) for legs in (outward, inward))
    trips = radius_out[:, None] + instance.trips.hub_leg[hubs[:, None], hubs] + radius_in
    # Each end of a trip may use half of its slack, whatever the other end does.
    slack = (trips.max() - trips) / 2
    usable = (outward <= radius_out + slack.min(axis=1)) & (inward <= radius_in + slack.min(axis=0))
    usable &= instance.allowed[:, hubs]
    usable[hubs] = False
    return np.where(usable | member, outward + inward, np.inf)


def _move_or_swap(
    node: int, place_of: Allocation, access: Floats, outflow: Floats, room: Floats
) -> None:
    home = place_of[node]
    gain = access[node, home] - access[node]
    move_gain = np.where(room >= outflow[node], gain, 0)
    extra = outflow[node] - outflow
    swap_gain = gain[place_of] + access[np.arange(len(access)), place_of] - access[:, home]
    swap_gain[(extra > room[place_of]) | (-extra > room[home])] = 0
    if max(move_gain.max(), swap_gain.max()) <= 0:
        return
    if move_gain.max() >= swap_gain.max():
        target, moved = move_gain.argmax(), outflow[node]
    else:
        other = swap_gain.argmax()
        target, moved = place_of[other], extra[other]
        place_of[other] = home
    place_of[node] = target
    room[home] += moved
    room[target] -= moved
