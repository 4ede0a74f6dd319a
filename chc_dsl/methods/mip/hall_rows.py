"""The route rows (2), (4), (5) and (7) as rows on z alone.

For one trip (i, j) they say that i's allocations can be shipped to j's along the routes (k, m) that
fit the window. By Hall's theorem that is so exactly if, for every set S of hubs,

    Σ_{k in S} z_ik ≤ Σ_{m in N(S)} z_jm,

where N(S) holds the hubs m that some k of S can reach in time. A maximum flow finds a broken row.
"""

from dataclasses import dataclass

import numpy as np

from chc_dsl.methods.core.compiled import kernel, subroutine
from chc_dsl.methods.core.instance import Instance, Trips
from chc_dsl.programs import (
    HIGHS_ZERO,
    LINEAR_VIOLATION,
    TRIP_ROUNDING,
    Flags,
    Floats,
    Positions,
    Rows,
    widened,
)


@dataclass(frozen=True)
class HallRow:
    """If `origin` uses one of `first_hubs` (S), `destination` uses one of `second_hubs` (N(S))."""

    origin: int
    destination: int
    first_hubs: Flags
    second_hubs: Flags


def broken_hall_rows(trips: Trips, exists: Flags, z: Floats) -> list[HallRow]:
    """At most one for each origin, and none only if `z` can be routed. Both are by node and hub."""
    outward, inward = legs_where(trips, exists)
    destination, first, second = _most_broken_rows(
        np.ascontiguousarray(z * exists), outward, trips.hub_leg, inward, widened_windows(trips)
    )
    origins = np.flatnonzero(destination >= 0).tolist()
    return [HallRow(i, int(destination[i]), first[i], second[i]) for i in origins]


def routable(trips: Trips, exists: Flags) -> Flags:
    """`exists` without the allocations that leave some trip no route: those with an empty N(S)."""
    outward, inward = legs_where(trips, exists)
    _drop_unroutable(outward, trips.hub_leg, inward, widened(trips.window) * (1 + TRIP_ROUNDING))
    return outward < np.inf


def legs_where(trips: Trips, exists: Flags) -> tuple[Floats, Floats]:
    """By node and hub, the legs to the hub and back; inf where that allocation does not exist."""
    outward, inward = (
        np.ascontiguousarray(np.where(exists, legs, np.inf))
        for legs in (trips.first_leg, trips.last_leg.T)
    )
    return outward, inward


def widened_windows(trips: Trips) -> Floats:
    """[i, j]: the longest that each trip may take."""
    return np.full(trips.hub_leg.shape, widened(trips.windows))


def as_rows(hall_rows: list[HallRow], z_columns: Positions, width: int) -> Rows:
    """The same rows, at least one, over a program's columns."""
    sets = np.array([(row.first_hubs, row.second_hubs) for row in hall_rows])
    nodes = np.array([(row.origin, row.destination) for row in hall_rows])
    row, end, hub = np.nonzero(sets)
    columns = z_columns[nodes[row, end], hub]
    rows = Rows.of_terms(row, columns, 1 - 2 * end, width, -np.inf, np.zeros(len(hall_rows)))
    rows.matrix.eliminate_zeros()
    return rows


def warm_up() -> None:
    """Compile the kernels, or load them."""
    instance = Instance.of_one_node()
    broken_hall_rows(instance.trips, instance.allowed, np.ones((1, 1)))
    routable(instance.trips, instance.allowed)


@kernel
def _drop_unroutable(outward: Floats, hub_leg: Floats, inward: Floats, window: float) -> None:
    """Set both legs of each such allocation to inf, until there are no more. All are n × n.

    An allocation to a hub that cannot serve itself goes too.
    """
    size, dropped = len(hub_leg), True
    while dropped:
        dropped = False
        for k in range(size):
            # The longest rest of a trip that leaves hub k, and of one that arrives there.
            leaving = arriving = 0.0 if outward[k, k] < np.inf else np.inf
            for j in range(size if leaving == 0 else 0):
                to_j = from_j = np.inf
                for m in range(size):
                    to_j = min(to_j, hub_leg[k, m] + inward[j, m])
                    from_j = min(from_j, outward[j, m] + hub_leg[m, k])
                leaving, arriving = max(leaving, to_j), max(arriving, from_j)
            for i in range(size):
                late = max(outward[i, k] + leaving, arriving + inward[i, k]) > window
                if late and outward[i, k] < np.inf:
                    outward[i, k] = inward[i, k] = np.inf
                    dropped = True


@kernel
def _most_broken_rows(
    z: Floats, outward: Floats, hub_leg: Floats, inward: Floats, windows: Floats
) -> tuple[Positions, Flags, Flags]:
    """For each origin: the destination of its most broken row or -1, then S, then N(S).

    All matrices are n × n, by node and hub but for `hub_leg` and `windows`.
    Each row of `z` sums to 1.
    N(S) is taken over all allocations that exist, so the row holds for every design.
    """
    size = len(z)
    # The flows are only between hubs that the two nodes use, which are few.
    used, count = np.zeros((size, size), np.int64), np.zeros(size, np.int64)
    for i in range(size):
        for k in range(size):
            if z[i, k] > HIGHS_ZERO:
                used[i, count[i]] = k
                count[i] += 1
    destination = np.full(size, -1, np.int64)
    first, second = np.zeros((size, size), np.bool_), np.zeros((size, size), np.bool_)
    linked, flow = np.zeros((size, size), np.bool_), np.zeros((size, size))
    spare, came_from = np.zeros((2, size)), np.zeros((2, size), np.int64)
    queue = np.zeros(size, np.int64)
    for i in range(size):
        worst = 10 * LINEAR_VIOLATION
        for j in range(size):
            # The trip back mostly gives the same row.
            if destination[j] == i and j < i:
                continue
            for a in range(count[i]):
                k = used[i, a]
                spare[0, a] = z[i, k]
                for b in range(count[j]):
                    m = used[j, b]
                    linked[a, b] = outward[i, k] + hub_leg[k, m] + inward[j, m] <= windows[i, j]
            for b in range(count[j]):
                spare[1, b] = z[j, used[j, b]]
            unshipped = _ship(count[i], count[j], linked, spare, flow, came_from, queue)
            if unshipped > worst:
                worst, destination[i] = unshipped, j
                first[i] = False
                for a in range(count[i]):
                    first[i, used[i, a]] = came_from[0, a] != -2
        if destination[i] >= 0:
            window = windows[i, destination[i]]
            _widen(outward[i], hub_leg, inward[destination[i]], window, first[i], second[i])
    return destination, first, second


@subroutine
def _ship(
    sources: int,
    sinks: int,
    linked: Flags,
    spare: Floats,
    flow: Floats,
    came_from: Positions,
    queue: Positions,
) -> float:
    """A maximum flow along `linked[source, sink]`, by shortest paths. Returns the supply left.

    `spare[0]` is the supply and `spare[1]` the demand; both are used up. In the end,
    `came_from[0]` is -2 for just those sources that the supply left cannot reach.
    """
    for a in range(sources):
        for b in range(sinks):
            flow[a, b] = min(spare[0, a], spare[1, b]) if linked[a, b] else 0.0
            spare[0, a] -= flow[a, b]
            spare[1, b] -= flow[a, b]
    while True:
        end = _path_to_demand(sources, sinks, linked, spare, flow, came_from, queue)
        if end < 0:
            break
        amount, a = spare[1, end], came_from[1, end]
        while came_from[0, a] >= 0:
            back = came_from[0, a]
            amount = min(amount, flow[a, back])
            a = came_from[1, back]
        amount = min(amount, spare[0, a])
        spare[0, a] -= amount
        spare[1, end] -= amount
        while end >= 0:
            a = came_from[1, end]
            flow[a, end] += amount
            end = came_from[0, a]
            if end >= 0:
                flow[a, end] -= amount
    left = 0.0
    for a in range(sources):
        left += spare[0, a]
    return left


@subroutine
def _path_to_demand(
    sources: int,
    sinks: int,
    linked: Flags,
    spare: Floats,
    flow: Floats,
    came_from: Positions,
    queue: Positions,
) -> int:
    """A sink with demand left that some supply can reach, or -1.

    `came_from[0]` gets each source's predecessor and `came_from[1]` each sink's: -1 at the start
    of a path, and -2 where none arrives.
    """
    head = tail = 0
    for a in range(sources):
        came_from[0, a] = -2
        if spare[0, a] > HIGHS_ZERO:
            came_from[0, a], queue[tail] = -1, a
            tail += 1
    for b in range(sinks):
        came_from[1, b] = -2
    while head < tail:
        a = queue[head]
        head += 1
        for b in range(sinks):
            if linked[a, b] and came_from[1, b] == -2:
                came_from[1, b] = a
                if spare[1, b] > HIGHS_ZERO:
                    return b
                for other in range(sources):
                    if came_from[0, other] == -2 and flow[other, b] > HIGHS_ZERO:
                        came_from[0, other], queue[tail] = b, other
                        tail += 1
    return -1


@subroutine
def _widen(
    outward: Floats, hub_leg: Floats, inward: Floats, window: float, first: Flags, second: Flags
) -> None:
    """For one trip: set `second` to N(`first`), and add to `first` each hub that stays in it."""
    size = len(first)
    for k in range(size):
        if first[k]:
            for m in range(size):
                second[m] |= outward[k] + hub_leg[k, m] + inward[m] <= window
    for k in range(size):
        first[k] = outward[k] < np.inf
        for m in range(size):
            if not second[m] and outward[k] + hub_leg[k, m] + inward[m] <= window:
                first[k] = False
                break
