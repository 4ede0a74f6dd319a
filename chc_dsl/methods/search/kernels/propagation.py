"""What follows from a level's decisions: smaller balls, forced hubs, or a contradiction."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    Bits,
    Integers,
    Singles,
    add_where,
    at_most,
    greatest_quotient,
    has,
    lowest,
    sum_where,
    without_lowest,
)
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.state import (
    Level,
    cap_radius,
    cover,
    drop_closed,
    least_ball,
)
from chc_dsl.programs import LOAD_ROUNDING, Floats


@by_reference
class Coverage(NamedTuple):
    """How the nodes stand after `propagate`, and its working space."""

    # In no open hub's least ball.
    uncovered: Bits
    # In no open hub's reach.
    unreached: Bits
    # In the reach of two hubs or more.
    shared: Bits
    # [node]: how many hubs reach it. Set by `count_options`.
    options: Singles
    # [node]: see `blame`.
    trouble: Singles
    slots: Integers
    threatened: Integers
    caps: Floats


def make_coverage(size: int, words: int) -> Coverage:
    uncovered, unreached, shared = np.empty((3, words), np.int64)
    slots, threatened = np.empty((2, size), np.int64)
    options, trouble = np.ones((2, words * WORD), np.float32)
    return Coverage(
        uncovered, unreached, shared, options, trouble, slots, threatened, np.empty(size)
    )


@subroutine
def propagate(problem: SearchProblem, level: Level, coverage: Coverage) -> bool:
    """Draw the cheap conclusions until there are no more. False if the level has no design."""
    while True:
        if not (drop_closed(level) and _survey(problem, level, coverage)):
            return False
        if _cover_sole_options(problem, level, coverage):
            continue
        if not (problem.capacitated and _drop_heavy_nodes(problem, level, coverage)):
            return True


@subroutine
def _survey(problem: SearchProblem, level: Level, coverage: Coverage) -> bool:
    frame = level.frame
    for w in range(len(problem.everyone)):
        once = twice = covered = 0
        for slot in range(frame.opened):
            twice |= once & level.reach[slot, w]
            once |= level.reach[slot, w]
            covered |= least_ball(problem, level, slot, w)
        coverage.uncovered[w] = problem.everyone[w] & ~covered
        coverage.unreached[w] = problem.everyone[w] & ~once
        for slot in range(max(frame.opened, 0), frame.count):
            twice |= once & level.reach[slot, w]
            once |= level.reach[slot, w]
        if once != problem.everyone[w]:
            return False
        coverage.shared[w] = twice
    return True


@subroutine
def _cover_sole_options(problem: SearchProblem, level: Level, coverage: Coverage) -> bool:
    """Cover the nodes that one hub alone can reach. Whether there were any."""
    changed = False
    for w in range(len(problem.everyone)):
        lonely = coverage.uncovered[w] & ~coverage.shared[w]
        if not lonely:
            continue
        changed = True
        for slot in range(level.frame.count):
            # One node a hub is enough to open it. The farthest saves the next rounds their work.
            nodes, farthest = lonely & level.reach[slot, w], -1
            times = problem.time[0, level.hub[slot]]
            while nodes:
                node = WORD * w + lowest(nodes)
                nodes = without_lowest(nodes)
                if farthest < 0 or times[node] > times[farthest]:
                    farthest = node
            if farthest >= 0 and has(level.reach[slot], level.hub[slot]):
                cover(problem, level, slot, farthest)
    return changed


@subroutine
def _drop_heavy_nodes(problem: SearchProblem, level: Level, coverage: Coverage) -> bool:
    """Drop what does not fit beside the nodes that an open hub must take. Whether there was any."""
    changed = False
    for slot in range(level.frame.opened):
        reach = level.reach[slot]
        room = problem.capacity[level.hub[slot]] * (1 + LOAD_ROUNDING)
        for w in range(len(reach)):
            if reach[w] & ~coverage.shared[w]:
                room -= sum_where(problem.outflow, w, reach[w] & ~coverage.shared[w])
        for w in range(len(reach)):
            if problem.outflow[WORD * w] <= room:
                break
            heavy = reach[w] & ~at_most(problem.outflow, w, room)
            if room >= 0:
                heavy &= coverage.shared[w]
            reach[w] &= ~heavy
            changed |= heavy != 0
    return changed


@subroutine
def count_options(level: Level, coverage: Coverage, among: Bits) -> None:
    """Set `coverage.options` [node]. It is true of the nodes `among` these only."""
    coverage.options[:] = 0
    for w in range(len(among)):
        if among[w]:
            for slot in range(level.frame.count):
                add_where(coverage.options, w, level.reach[slot, w], np.float32(1))


@subroutine
def cap_by_scarce_nodes(
    problem: SearchProblem, level: Level, coverage: Coverage, scarce: float
) -> bool:
    """Apply `cap_by_node` to the uncovered nodes with few options. Whether any cap fell."""
    changed = False
    for w in range(len(coverage.uncovered)):
        nodes = coverage.uncovered[w] & at_most(coverage.options, w, np.float32(scarce))
        while nodes:
            changed |= cap_by_node(problem, level, coverage, WORD * w + lowest(nodes))
            nodes = without_lowest(nodes)
    return changed


@subroutine
def cap_by_node(problem: SearchProblem, level: Level, coverage: Coverage, node: int) -> bool:
    """Cap each radius so that its trips with `node` fit, by way of the best of `node`'s options."""
    options, threatened, caps = coverage.slots, coverage.threatened, coverage.caps
    count, found = level.frame.count, 0
    for slot in range(count):
        options[np.uint64(found)] = slot
        found += has(level.reach[slot], node)
    # The nearest option clears most hubs at once, so it goes first.
    nearest = np.inf
    for index in range(found):
        time = problem.time[0, level.hub[options[index]], node]
        if time < nearest:
            nearest, options[0], options[index] = time, options[index], options[0]
    changed = False
    for side in range(len(problem.time)):
        opposite = len(problem.time) - 1 - side
        remaining = count
        for slot in range(count):
            threatened[slot], caps[slot] = slot, -np.inf
        for index in range(found):
            option = options[index]
            hub = level.hub[option]
            radius = max(problem.time[opposite, hub, node], level.least[option, opposite])
            left, legs, kept = problem.loose_window - radius, problem.leg[side, hub], 0
            for position in range(remaining):
                other = np.uint64(threatened[position])
                cap = max(caps[position], left - legs[np.uint64(level.hub[other])])
                threatened[np.uint64(kept)], caps[np.uint64(kept)] = other, cap
                kept += cap < level.most[other, side]
            remaining = kept
            if remaining == 0:
                break
        for position in range(remaining):
            cap_radius(problem, level, threatened[position], side, caps[position])
            changed = True
    return changed


@subroutine
def scarcest(coverage: Coverage) -> int:
    """The uncovered node with the fewest options for the trouble it has caused, or -1."""
    return greatest_quotient(coverage.trouble, coverage.options, coverage.uncovered)


@subroutine
def blame(coverage: Coverage, node: int) -> None:
    """A level failed just after a branch on `node`, so branch on that node sooner from now on."""
    if node >= 0:
        coverage.trouble[node] = np.sqrt(coverage.trouble[node] ** 2 + 0.5)
