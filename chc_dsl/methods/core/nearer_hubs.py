"""Sending nodes to nearer hubs. The cost does not care where a node goes, but a planner does."""

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance, Trips
from chc_dsl.programs import Floats, fits

_PASSES = 4


def tidied(instance: Instance, hub_of: Allocation) -> Allocation:
    """The same hubs with shorter access, within their limits and the same longest trip."""
    hubs, place_of = np.unique(hub_of, return_inverse=True)
    nodes, shape = np.arange(instance.size), instance.allowed.shape
    limits = [instance.capacity_limit, *instance.limits]
    # [limit, node, hub]
    weight = np.array([np.broadcast_to(limit.weight, shape)[:, hubs] for limit in limits])
    most = np.array([instance.capacity[hubs], *(limit.most[hubs] for limit in instance.limits)])
    for _ in range(_PASSES):
        access = _access_times(instance, hubs, place_of)
        room = most - (weight * (place_of[:, None] == np.arange(len(hubs)))).sum(axis=1)
        before = place_of.copy()
        gain = access[nodes, place_of] - access.min(axis=1)
        for node in np.argsort(-gain, kind="stable")[: np.count_nonzero(gain)]:
            earlier = place_of.copy(), room.copy()
            _move_or_swap(node, place_of, access, weight, room)
            if _is_late(instance.trips, hubs[place_of], np.flatnonzero(place_of != earlier[0])):
                place_of, room = earlier
        if (place_of == before).all():
            break
    return hubs[place_of]


def _is_late(trips: Trips, hub_of: Allocation, moved: Allocation) -> bool:
    """Whether a trip from or to a node that has moved is over its pair's own window."""
    if trips.pair_windows is None:
        return False
    nodes = np.arange(len(hub_of))
    first, last = trips.first_leg[nodes, hub_of], trips.last_leg[hub_of, nodes]
    return not all(
        fits(
            first[i] + trips.hub_leg[hub_of[i], hub_of[j]] + last[j], trips.pair_windows[i, j]
        ).all()
        for i, j in ((moved[:, None], nodes), (nodes, moved[:, None]))
    )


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
    node: int, place_of: Allocation, access: Floats, weight: Floats, room: Floats
) -> None:
    home, nodes = place_of[node], np.arange(len(access))
    gain = access[node, home] - access[node]
    room_without = room[:, home] + weight[:, node, home]
    move_gain = np.where((room >= weight[:, node]).all(axis=0) & (room_without >= 0).all(), gain, 0)
    swap_gain = gain[place_of] + access[nodes, place_of] - access[:, home]
    extra = weight[:, node, place_of] - weight[:, nodes, place_of]
    too_full = (extra > room[:, place_of]) | (weight[:, :, home] > room_without[:, None])
    swap_gain[too_full.any(axis=0) | (place_of == home)] = 0
    if max(move_gain.max(), swap_gain.max()) <= 0:
        return
    moves = [(node, move_gain.argmax())]
    if move_gain.max() < swap_gain.max():
        moves = [(node, place_of[swap_gain.argmax()]), (int(swap_gain.argmax()), home)]
    for moving, target in moves:
        room[:, place_of[moving]] += weight[:, moving, place_of[moving]]
        room[:, target] -= weight[:, moving, target]
        place_of[moving] = target
