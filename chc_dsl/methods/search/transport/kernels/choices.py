"""What the kernels work on: the problem, and the choices that a branch of the tree has left.

An *arc* is an allocation of a free node to a hub that is still possible. A hub is open once its
own node is decided, and a candidate while that node has the arc to itself.
"""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.programs import Floats, Positions


class Links(NamedTuple):
    """What two nodes i and j cost together at hubs k and m, both directions included."""

    # [term, i, j], from 0 up, and [term, k, m], which may be inf. The products add up to the cost.
    weight: Floats
    price: Floats
    # The legs, and each pair's window with its tolerance. They are empty if no trip can be late.
    first_leg: Floats
    hub_leg: Floats
    last_leg: Floats
    window: Floats
    # Whether any two allocations exclude each other.
    can_clash: bool


class Columns(NamedTuple):
    """Rows Σ coefficient z <= bound, stored by allocation: z_ik is number i n + k.

    Row k, of the first n, is the capacity that hub k has for nodes other than itself.
    """

    start: Positions
    row: Positions
    coefficient: Floats


class Choices(NamedTuple):
    """The free nodes and their arcs. All that concerns a decided node is in `cost` and `spare`."""

    # [node]: its hub, or -1 if it is free.
    hub_of: Positions
    free: Positions
    # The arcs of free[f] are start[f] to start[f + 1].
    start: Positions
    hub: Positions
    cost: Floats
    # [row]: its bound, less the decided nodes' terms.
    spare: Floats
    # [f, arc]: what the arc bears of its node's link with free[f]. No two arcs bear more of their
    # link than it costs. It has no rows where it would be too large.
    shares: Floats


@subroutine
def is_late(links: Links, i: int, k: int, j: int, m: int) -> bool:
    """Whether the trip from i at k to j at m, or the trip back, is over its window."""
    there = links.first_leg[i, k] + links.hub_leg[k, m] + links.last_leg[m, j]
    back = links.first_leg[j, m] + links.hub_leg[m, k] + links.last_leg[k, i]
    return bool((there > links.window[i, j]) | (back > links.window[j, i]))


@subroutine
def link_cost(links: Links, i: int, k: int, j: int, m: int) -> float:
    """Of i at k and j at m; inf if they exclude each other."""
    if len(links.window) and is_late(links, i, k, j, m):
        return np.inf
    total = 0.0
    for term in range(len(links.weight)):
        if links.weight[term, i, j] > 0:
            total += links.weight[term, i, j] * links.price[term, k, m]
    return total
