"""An instance in the form that the kernels read, with the nodes in order of falling outflow."""

import math
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from chc_dsl.methods.compiled import kernel, subroutine
from chc_dsl.methods.instance import Floats, Instance, Mask
from chc_dsl.methods.search.bitsets import WORD, Bits, Integers, add
from chc_dsl.tolerance import widened

# Pruning subtracts where a trip adds, so it allows a few roundings. Designs are checked exactly.
_ROUNDING = 1 + 1e-15
# Stands for an unlimited window or capacity, which must stay below a missing link's inf.
_HUGE = 1e300
# Costs that differ by less than this, relatively, count as equal.
_TIE = 1e-10


# Positions in the problem's order, rising.
HubSet = tuple[int, ...]


class Problem(NamedTuple):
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
    grain: float


def make_problem(instance: Instance) -> tuple[Problem, Integers]:
    """The problem, and each of its nodes' position in the instance."""
    order = np.argsort(-instance.outflow, kind="stable")
    window = min(float(widened(instance.beta)), _HUGE)
    *arrays, capacitated, grain = _arrange(
        _plain(instance.time, np.float64),
        _plain(instance.outflow, np.float64),
        _plain(widened(instance.capacity), np.float64),
        _plain(instance.fixed_cost, np.float64),
        _plain(instance.allowed, np.bool_),
        float(instance.alpha),
        window,
        order,
    )
    return Problem._make((*arrays, window, window * _ROUNDING, capacitated, grain)), order


@register_jitable
def below(cost: float, grain: float) -> float:
    """A limit that leaves out `cost` and nothing that is really cheaper."""
    return cost - max(0.999 * grain, _TIE * cost) if cost > 0 else -1.0


def up_to(cost: float, grain: float) -> float:
    """A limit that takes in `cost`, safe from rounding."""
    return (math.floor(cost / grain + 1e-4) + 0.001) * grain if grain else cost * (1 + _TIE)


def _plain(array: np.ndarray, dtype: type) -> np.ndarray:
    """numba would compile again for a read-only or strided array."""
    if array.dtype == dtype and array.flags.carray:
        return array
    return np.array(array, dtype, order="C")


@kernel
def _arrange(
    time: Floats,
    outflow: Floats,
    capacity: Floats,
    cost: Floats,
    allowed: Mask,
    alpha: float,
    window: float,
    order: Integers,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Bits, Bits, bool, float]:
    size = len(order)
    words = (size + WORD - 1) // WORD
    sides, total = 1, 0.0
    for i in range(size):
        total += outflow[i]
        for k in range(i):
            if time[i, k] != time[k, i]:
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
                taken = time[k, order[node]] if side == sides - 1 else time[order[node], k]
                times[side, hub, node] = taken
                legs[side, hub, node] = alpha * taken if taken < np.inf else np.inf
        for node in range(size):
            i = order[node]
            trip = times[0, hub, node] + legs[0, hub, hub] + times[sides - 1, hub, node]
            load = outflow[k] + (outflow[i] if i != k else 0.0)
            if allowed[k, k] & allowed[i, k] & (trip <= window) & (load <= capacity[k]):
                add(reach[hub], node)
    return times, legs, outflows, capacities, costs, reach, everyone, capacitated, _grain(costs)


@subroutine
def _grain(costs: Floats) -> float:
    """Euclid's algorithm, which is exact in floating point."""
    grain = total = 0.0
    for cost in costs:
        total += cost
        rest = cost
        while rest > 0:
            grain, rest = rest, np.fmod(grain, rest)
        if grain < 1e-8 * total:
            return 0.0
    return grain
