"""A node of the search tree: which hubs are open or still possible, and the ball around each.

A hub's radius on a side is the longest time between it and a node that it serves. Each hub that is
still possible has a slot, with the least and the most that its radii can be and the nodes that it
can still serve, its reach. The tree's current path is a stack of such levels.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import Bits, Integers, at_most, discard, has
from chc_dsl.methods.search.kernels.structures.references import by_reference, referenced
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.programs import Floats

# A level has `count` slots from `start`. The first `opened` are open; the others are candidates.
# `node` is the last one branched on, and `bound` is below 0 until the root has been priced.
FRAME = np.dtype(
    [("start", "i8"), ("count", "i8"), ("opened", "i8"), ("node", "i8"), ("bound", "f8")],
    align=True,
)
Record = Any


@by_reference
class Stack(NamedTuple):
    """The levels' slots end to end: `hub` is [slot], `reach` [slot, word], `frames` [depth]."""

    frames: Record
    hub: Integers
    # [slot, side]
    least: Floats
    most: Floats
    reach: Bits


@by_reference
class Level(NamedTuple):
    """A view of one level of a stack."""

    frame: Record
    hub: Integers
    least: Floats
    most: Floats
    reach: Bits


def make_stack(slots: int, words: int) -> Stack:
    return Stack(
        np.zeros(slots // 4, FRAME),
        np.empty(slots, np.int64),
        np.empty((slots, 2)),
        np.empty((slots, 2)),
        np.empty((slots, words), np.int64),
    )


def doubled(stack: Stack) -> Stack:
    """A copy with room for twice as many slots and levels."""
    return Stack._make(np.concatenate([array, np.empty_like(array)]) for array in stack)


# Inlined because numba cannot return a record inside a tuple.
@njit(inline="always")
def level_at(stack: Stack, depth: int) -> Level:
    """The level at `depth`. Its arrays run on past its last slot."""
    frame = stack.frames[depth]
    start = frame.start
    level = Level(
        frame, stack.hub[start:], stack.least[start:], stack.most[start:], stack.reach[start:]
    )
    return referenced(level)


@subroutine
def can_push(stack: Stack, depth: int) -> bool:
    """Whether a copy of the level at `depth` fits above it."""
    frame = stack.frames[depth]
    return depth + 1 < len(stack.frames) and frame.start + 2 * frame.count <= len(stack.hub)


@subroutine
def push(stack: Stack, depth: int) -> None:
    """Put a copy of the level at `depth` above it."""
    frame, copy = stack.frames[depth], stack.frames[depth + 1]
    copy.start, copy.count = frame.start + frame.count, frame.count
    copy.opened, copy.bound = frame.opened, frame.bound
    level = level_at(stack, depth)
    for slot in range(frame.count):
        _move(level, slot, frame.count + slot)


@subroutine
def reset_slot(problem: SearchProblem, level: Level, slot: int, hub: int) -> None:
    """Put `hub` in a slot with nothing decided: any radius, and its whole reach."""
    level.hub[slot] = hub
    for side in range(2):
        level.least[slot, side], level.most[slot, side] = -1.0, problem.loose_window
    for w in range(len(problem.everyone)):
        level.reach[slot, w] = problem.reach[hub, w]


@subroutine
def _move(level: Level, source: int, target: int) -> None:
    old, new = np.uint64(source), np.uint64(target)
    level.hub[new] = level.hub[old]
    for side in range(2):
        level.least[new, side] = level.least[old, side]
        level.most[new, side] = level.most[old, side]
    for w in range(level.reach.shape[1]):
        level.reach[new, w] = level.reach[old, w]


@subroutine
def close(level: Level, slot: int) -> None:
    """Rule a candidate out. Its slot goes at the next `drop_closed`."""
    discard(level.reach[slot], level.hub[slot])


@subroutine
def drop_closed(level: Level) -> bool:
    """Drop the candidates that cannot serve themselves. False if an open hub is impossible."""
    frame = level.frame
    for slot in range(frame.opened):
        if not has(level.reach[slot], level.hub[slot]):
            return False
        if level.least[slot, 0] > level.most[slot, 0] or level.least[slot, 1] > level.most[slot, 1]:
            return False
    count = frame.count
    for slot in range(count - 1, frame.opened - 1, -1):
        if not has(level.reach[slot], level.hub[slot]):
            count -= 1
            _move(level, count, slot)
    frame.count = count
    return True


@subroutine
def cap_radius(problem: SearchProblem, level: Level, slot: int, side: int, most: float) -> None:
    """Lower the most that a radius can be, and drop the nodes beyond it from the reach."""
    level.most[slot, side] = most
    times, reach = problem.time[side, level.hub[slot]], level.reach[slot]
    for w in range(len(reach)):
        if reach[w]:
            reach[w] &= at_most(times, w, most)


@subroutine
def raise_radius(problem: SearchProblem, level: Level, slot: int, side: int, least: float) -> None:
    """An open hub's radius leaves that much less of the window to every hub's other side."""
    if least <= level.least[slot, side]:
        return
    level.least[slot, side] = least
    opposite = len(problem.time) - 1 - side
    legs = problem.leg[opposite, level.hub[slot]]
    left = problem.loose_window - least
    for other in range(level.frame.count):
        most = left - legs[np.uint64(level.hub[other])]
        if most < level.most[other, opposite]:
            cap_radius(problem, level, other, opposite, most)


@subroutine
def cover(problem: SearchProblem, level: Level, slot: int, node: int) -> None:
    """Open the hub in `slot` if it is not open, which moves it, and widen its ball to `node`."""
    frame, hub = level.frame, level.hub[slot]
    if slot >= frame.opened:
        first = frame.opened
        level.hub[slot], level.hub[first] = level.hub[first], hub
        for side in range(2):
            most = level.most[:, side]
            most[slot], most[first] = most[first], most[slot]
        for w in range(level.reach.shape[1]):
            reach = level.reach[:, w]
            reach[slot], reach[first] = reach[first], reach[slot]
        slot, frame.opened = first, first + 1
        reserve(level, slot, hub)
    for side in range(len(problem.time)):
        times = problem.time[side, hub]
        raise_radius(problem, level, slot, side, max(times[hub], times[node]))


@subroutine
def reserve(level: Level, slot: int, node: int) -> None:
    """Take `node` out of every other hub's reach."""
    for other in range(level.frame.count):
        if other != slot:
            discard(level.reach[other], node)


@subroutine
def exclude(problem: SearchProblem, level: Level, slot: int, node: int) -> None:
    """The opposite of `cover`: the hub serves nothing that is as far as `node` on both sides."""
    hub, last = level.hub[slot], len(problem.time) - 1
    collection, delivery = problem.time[0, hub], problem.time[last, hub]
    below_collection = np.nextafter(collection[node], -1.0)
    below_delivery = np.nextafter(delivery[node], -1.0)
    for w in range(level.reach.shape[1]):
        nearer = at_most(collection, w, below_collection) | at_most(delivery, w, below_delivery)
        level.reach[slot, w] &= nearer
    if last == 0:
        level.most[slot, 0] = min(level.most[slot, 0], below_collection)


@subroutine
def least_ball(problem: SearchProblem, level: Level, slot: int, w: int) -> int:
    """Word `w` of the nodes that an open hub can serve with no greater radius."""
    ball = level.reach[slot, w]
    for side in range(len(problem.time)):
        ball &= at_most(problem.time[side, level.hub[slot]], w, level.least[slot, side])
    return ball
