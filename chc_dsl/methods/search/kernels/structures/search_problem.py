"""An instance in the form that the kernels read, with the nodes in order of falling outflow."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from chc_dsl.methods.core.compiled import kernel, subroutine
from chc_dsl.methods.core.instance import Instance, for_kernels
from chc_dsl.methods.search.kernels.structures.bitsets import WORD, Bits, Integers, add
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.programs import (
    COST_STEP_ROUNDING,
    COST_TIE,
    FINEST_COST_STEP,
    TRIP_ROUNDING,
    Flags,
    Floats,
    widened,
)

# Stands for an unlimited window or capacity, which must stay below a missing link's inf.
_HUGE = 1e300


# Positions in the problem's order, rising.
HubSet = tuple[int, ...]


@by_reference
class SearchProblem(NamedTuple):
    """Side 0 is collection and side 1 delivery. With symmetric times, side 0 stands for both."""

    # [side, hub, node]
    time: Floats
    # [side, other, hub]: the leg to `other` after a collection, or from it before a delivery.
    leg: Floats
    outflow: Floats
    capacity: Floats
    cost: Floats
    # [hub]: the nodes that it could serve if it were the only hub. Empty if it cannot be a hub.
    reach: Bits
    everyone: Bits
    window: float
    loose_window: float
    capacitated: bool
    # Every cost is a whole multiple of this. 0 if there is no such figure worth knowing.
    cost_step: float


def make_problem(instance: Instance) -> tuple[SearchProblem, Integers]:
    """The problem, and each of its nodes' position in the instance."""
    order = (-instance.outflow).argsort(kind="stable")
    trips = instance.trips
    window = min(float(widened(trips.window)), _HUGE)
    *arrays, capacitated, cost_step = _arrange(
        for_kernels(trips.first_leg),
        for_kernels(trips.hub_leg),
        for_kernels(trips.last_leg),
        for_kernels(instance.outflow),
        for_kernels(widened(instance.capacity)),
        for_kernels(instance.fixed_cost),
        for_kernels(instance.allowed, np.bool_),
        window,
        order,
    )
    return SearchProblem._make(
        (*arrays, window, window * (1 + TRIP_ROUNDING), capacitated, cost_step)
    ), order


@register_jitable
def below(cost: float, cost_step: float) -> float:
    """A limit that leaves out `cost` and nothing that is really cheaper."""
    return cost - max(0.999 * cost_step, COST_TIE * cost) if cost > 0 else -1.0


def up_to(cost: float, cost_step: float) -> float:
    """A limit that takes in `cost`, safe from rounding."""
    return (
        (math.floor(cost / cost_step + COST_STEP_ROUNDING) + 0.001) * cost_step
        if cost_step
        else cost * (1 + COST_TIE)
    )


@kernel
def _arrange(
    first_leg: Floats,
    hub_leg: Floats,
    last_leg: Floats,
    outflow: Floats,
    capacity: Floats,
    cost: Floats,
    allowed: Flags,
    window: float,
    order: Integers,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Bits, Bits, bool, float]:
    """The arrays of a SearchProblem, with node `order[p]` at position p.

    `first_leg` and `allowed` are [node, hub], `hub_leg` is [hub, hub], `last_leg` is [hub, node],
    and the others are [node]. Times are padded with inf, so that no ball holds a position past the
    last node.
    """
    size = len(order)
    words = (size + WORD - 1) // WORD
    sides, total = 1, 0.0
    for i in range(size):
        total += outflow[i]
        for k in range(size):
            if (first_leg[i, k] != last_leg[k, i]) | (hub_leg[i, k] != hub_leg[k, i]):
                sides = 2
    times, legs = np.empty((sides, size, words * WORD)), np.empty((sides, size, size))
    outflows, capacities, costs = np.empty(words * WORD), np.empty(size), np.empty(size)
    reach, everyone = np.empty((size, words), np.int64), np.empty(words, np.int64)
    everyone[:], reach[:], outflows[:] = 0, 0, 0.0
    capacitated = False
    for hub in range(size):
        k = order[hub]
        add(everyone, hub)
        outflows[hub], capacities[hub], costs[hub] = outflow[k], min(capacity[k], _HUGE), cost[k]
        capacitated |= capacity[k] < total
        for side in range(sides):
            times[side, hub, size:] = np.inf
            for node in range(size):
                other, is_delivery = order[node], side == sides - 1
                times[side, hub, node] = last_leg[k, other] if is_delivery else first_leg[other, k]
                legs[side, hub, node] = hub_leg[k, other] if is_delivery else hub_leg[other, k]
        for node in range(size):
            i = order[node]
            trip = times[0, hub, node] + legs[0, hub, hub] + times[sides - 1, hub, node]
            load = outflow[k] + (outflow[i] if i != k else 0.0)
            if allowed[k, k] & allowed[i, k] & (trip <= window) & (load <= capacity[k]):
                add(reach[hub], node)
    return times, legs, outflows, capacities, costs, reach, everyone, capacitated, _cost_step(costs)


@subroutine
def _cost_step(costs: Floats) -> float:
    """Euclid's algorithm, which is exact in floating point."""
    cost_step = total = 0.0
    for cost in costs:
        total += cost
        rest = cost
        while rest > 0:
            cost_step, rest = rest, np.fmod(cost_step, rest)
        if cost_step < FINEST_COST_STEP * total:
            return 0.0
    return cost_step
