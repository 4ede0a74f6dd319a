"""Branching on how two far sides of the network share the window.

The bound lets every hub have its greatest radius. Take caps on all the collection radii and on all
the delivery radii, such that one radius over its cap on each side makes a trip late. Every design
then keeps to the first caps or to the second, whichever hubs it opens.
"""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import Integers, farthest
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.state import Level, cap_radius
from chc_dsl.programs import Floats

# As a share of the two radii. A smaller clash is left to the branches on single balls.
_LEAST_CLASH = 0.04


@by_reference
class Split(NamedTuple):
    """The caps that `find_split` leaves, and its working space."""

    # [side, slot]; side 1 is delivery, even where one side stands for both.
    caps: Floats
    radius: Floats
    wanted: Integers


def make_split(size: int) -> Split:
    caps, radius = np.empty((2, 2, size))
    return Split(caps, radius, np.empty(size, np.int64))


@subroutine
def find_split(problem: SearchProblem, level: Level, share: Floats, split: Split) -> bool:
    """Caps that part the worst clash of two hubs with a `share` [hub], if it is worth a branch."""
    count, last, wanted = level.frame.count, len(problem.time) - 1, 0
    for slot in range(count):
        if share[level.hub[slot]] > 0:
            split.wanted[wanted] = slot
            wanted += 1
            for side in range(2):
                times = problem.time[min(side, last), level.hub[slot]]
                split.radius[side, slot] = times[farthest(times, level.reach[slot])]
    worst, collector, deliverer, excess = 0.0, -1, -1, 0.0
    for first in split.wanted[:wanted]:
        for second in split.wanted[:wanted]:
            k, m = level.hub[first], level.hub[second]
            radii = split.radius[0, first] + split.radius[1, second]
            over = radii + problem.leg[last, k, m] - problem.loose_window
            weight = over * np.sqrt(share[k] * share[m])
            if k != m and weight > max(worst, _LEAST_CLASH * radii):
                worst, collector, deliverer, excess = weight, first, second, over
    if collector < 0:
        return False
    out = split.radius[0, collector] - excess / 2
    back = split.radius[1, deliverer] - excess / 2
    _slope(problem, level, split.caps[0], level.hub[collector], level.hub[deliverer], out, back)
    for side in (1, 0):
        _answer(problem, level, split, side)
    # Each side must lose a node, or the tree would not end.
    return (
        split.caps[0, collector] < split.radius[0, collector]
        and split.caps[1, deliverer] < split.radius[1, deliverer]
    )


@subroutine
def _slope(
    problem: SearchProblem, level: Level, caps: Floats, k: int, m: int, out: float, back: float
) -> None:
    """Collection caps that fall evenly along the line from m to k, and are `out` at k."""
    to_k, to_m = problem.leg[0, k], problem.leg[0, m]
    for slot in range(level.frame.count):
        hub = level.hub[slot]
        beyond = (to_m[hub] ** 2 - to_k[hub] ** 2 - to_m[k] ** 2 + to_k[k] ** 2) / (2 * to_m[k])
        # Where times have no geometry, the cap must still leave m no more than `back`.
        least = problem.loose_window - back - to_m[hub]
        caps[slot] = out - beyond if out - beyond > least else least


@subroutine
def _answer(problem: SearchProblem, level: Level, split: Split, side: int) -> None:
    """Set the least caps on this side that hold as soon as any hub passes its cap on the other."""
    count, last = level.frame.count, len(problem.time) - 1
    caps, opposite = split.caps[side], 1 - side
    caps[:count] = -np.inf
    for slot in range(count):
        passed = split.caps[opposite, slot]
        if passed < level.most[slot, min(opposite, last)]:
            left = problem.loose_window - max(passed, 0.0)
            legs = problem.leg[min(side, last), level.hub[slot]]
            for other in range(count):
                caps[other] = max(caps[other], left - legs[np.uint64(level.hub[other])])


@subroutine
def keep_to_caps(problem: SearchProblem, level: Level, split: Split, side: int) -> None:
    """Take one side of the split."""
    own = min(side, len(problem.time) - 1)
    for slot in range(level.frame.count):
        if split.caps[side, slot] < level.most[slot, own]:
            cap_radius(problem, level, slot, own, split.caps[side, slot])
