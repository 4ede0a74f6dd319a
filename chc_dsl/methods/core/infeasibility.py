"""Simple proofs that an instance has no design, put in words.

Each holds for any times: asymmetric, non-metric, with missing links or a non-zero diagonal.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chc_dsl.methods.core.instance import Instance, Trips
from chc_dsl.programs import Flags, Floats, fits, widened

# The test of all pairs is cubic at worst. Past this many sums it is left to the method.
_MAX_SUMS = 300_000_000


def simple_cause(instance: Instance, names: NDArray[Any], *, capacity: bool) -> str | None:
    """Why no design fits the window and, if flagged, the capacities. None proves nothing."""
    hubs, outflow, room = instance.allowed.diagonal(), instance.outflow, instance.capacity
    if not hubs.any():
        return "No node is allowed to be a hub."
    # usable[i, k]: nothing so far rules out allocating i to k.
    usable = np.tile(hubs, (len(hubs), 1))

    if capacity:
        usable &= _has_room(outflow, room)
        if cause := _capacity_cause(names, usable, outflow, room, hubs):
            return cause
    # A route that only capacity closes must not be reported as if it did not exist.
    through = "" if usable.all() else " through hubs that may serve them"
    cause = _window_cause(names, usable, instance.trips, through)
    if cause and capacity:
        return " ".join([cause, *too_large_to_be_hubs(instance, names.tolist())])
    return cause


def too_large_to_be_hubs(instance: Instance, names: list[Any]) -> list[str]:
    """A sentence on the largest node that may be a hub, but is over its own capacity, if any is."""
    outflow, capacity = instance.outflow, instance.capacity
    nodes = np.flatnonzero(instance.allowed.diagonal() & ~fits(outflow, capacity))
    if not len(nodes):
        return []
    node = nodes[outflow[nodes].argmax()]
    own, room = _distinct(outflow[node], capacity[node])
    others = f" Nor can {len(nodes) - 1:,} more, for that reason." * (len(nodes) > 1)
    figures = f"its own outflow is {own}, and its capacity {room}"
    return [f"'{names[node]}' cannot be a hub: {figures}.{others}"]


def _has_room(outflow: Floats, room: Floats) -> Flags:
    """Whether k can hold i along with its own outflow."""
    can_hold = fits(outflow[:, None] + outflow, room)
    np.fill_diagonal(can_hold, fits(outflow, room))
    return can_hold


def _capacity_cause(
    names: NDArray[Any], usable: Flags, outflow: Floats, room: Floats, hubs: Flags
) -> str | None:
    if (homeless := np.flatnonzero(~usable.any(axis=1))).size:
        node = homeless[outflow[homeless].argmax()]
        spare = room - np.where(np.arange(len(room)) == node, 0, outflow)
        needed, most = _distinct(outflow[node], max(spare[hubs].max(), 0))
        return (
            f"No hub can hold '{names[node]}': its outflow is {needed}, and the most room that any "
            f"hub has for it is {most}."
        )
    total, available = math.fsum(outflow), math.fsum(room[usable.diagonal()])
    # Widened twice: a sum of many loads may round differently from each load.
    if not fits(total, widened(available)):
        needed, most = _distinct(total, available)
        return (
            f"The total outflow is {needed}, but the total capacity of all the nodes that can be "
            f"hubs is {most}."
        )
    return None


def _window_cause(names: NDArray[Any], usable: Flags, trips: Trips, through: str) -> str | None:
    hub_leg, beta = trips.hub_leg, trips.window
    outward = np.where(usable, trips.first_leg, np.inf)
    inward = np.where(usable, trips.last_leg.T, np.inf)
    found = _unjoinable_pair(outward, hub_leg, inward, beta)
    if trips.pair_windows is not None:
        found = found or _pair_over_its_own(outward, hub_leg, inward, trips.pair_windows)
    if found is None:
        round_trips = (outward + hub_leg.diagonal() + inward).min(axis=1)
        node = int(round_trips.argmax())
        if _within(round_trips[node], widened(beta)):
            return None
        found = node, node, round_trips[node]
    origin, destination, quickest = found
    if origin == destination:
        trip = f"from '{names[origin]}' to a hub and back"
        through = through.replace("them", "it")
    else:
        trip = f"from '{names[origin]}' to '{names[destination]}'"
    if math.isinf(quickest):
        return f"No route leads {trip}{through}, whatever the window: links are missing."
    own = beta if trips.pair_windows is None else trips.pair_windows[origin, destination]
    takes, allowed = _distinct(quickest, own)
    return f"The quickest route {trip}{through} takes {takes}, and the window is {allowed}."


def _unjoinable_pair(
    outward: Floats, hub_leg: Floats, inward: Floats, beta: float
) -> tuple[int, int, float] | None:
    """The pair of different nodes whose quickest route is the furthest over the window."""
    nodes = np.arange(len(outward))
    # One good route for each pair, through the nearest hubs, clears nearly all of them.
    first, last = outward.argmin(axis=1), inward.argmin(axis=1)
    known = outward[nodes, first][:, None] + hub_leg[np.ix_(first, last)] + inward[nodes, last]
    np.fill_diagonal(known, 0)
    slowest = known.max(axis=1)

    worst, limit, sums = None, widened(beta), 0
    for origin in np.argsort(-slowest, kind="stable"):
        if _within(slowest[origin], limit) or sums > _MAX_SUMS:
            break
        unsettled = np.flatnonzero(~_within(known[origin], limit))
        to_second_hub = (outward[origin][:, None] + hub_leg).min(axis=0)
        quickest = (to_second_hub + inward[unsettled]).min(axis=1)
        sums += hub_leg.size + len(unsettled) * len(nodes)
        if not _within(quickest.max(), limit):
            limit = float(quickest.max())
            worst = int(origin), int(unsettled[quickest.argmax()]), limit
            if math.isinf(limit):
                break
    return worst


def _pair_over_its_own(
    outward: Floats, hub_leg: Floats, inward: Floats, windows: Floats
) -> tuple[int, int, float] | None:
    """A pair whose quickest route is over its own window, among the origins with narrow ones."""
    for origin in np.argsort(windows.min(axis=1), kind="stable")[: _MAX_SUMS // 30 // windows.size]:
        quickest = ((outward[origin][:, None] + hub_leg).min(axis=0) + inward).min(axis=1)
        if (late := np.flatnonzero(~fits(quickest, windows[origin]))).size:
            return int(origin), int(late[0]), float(quickest[late[0]])
    return None


def _within(trip: Floats | float, limit: float) -> Flags:
    """A missing link fits no window, not even an infinite one."""
    return np.isfinite(trip) & (trip <= limit)


def _distinct(first: float, second: float) -> tuple[str, str]:
    """Two figures with enough digits to tell them apart."""
    for digits in range(7, 18):
        if (texts := (f"{first:,.{digits}g}", f"{second:,.{digits}g}"))[0] != texts[1]:
            break
    return texts
