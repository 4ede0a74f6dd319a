"""Whether a set of hubs has an allocation: a search of its own, over radii and then nodes."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.search.kernels.flow import Flow, route
from chc_dsl.methods.search.kernels.hub_limits import drop_by_limits, is_overloaded
from chc_dsl.methods.search.kernels.mending import mend
from chc_dsl.methods.search.kernels.packing import heaviest_split, main_bin, pack
from chc_dsl.methods.search.kernels.pair_windows import drop_by_pairs
from chc_dsl.methods.search.kernels.propagation import (
    Coverage,
    count_options,
    propagate,
    scarcest,
)
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    Integers,
    add,
    at_most,
    discard,
    farthest,
    first_shared,
    has,
    lowest,
    without_lowest,
)
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.state import (
    Level,
    Stack,
    can_push,
    cap_radius,
    cover,
    exclude,
    level_at,
    push,
    raise_radius,
    reserve,
    reset_slot,
)
from chc_dsl.programs import LOAD_ROUNDING, Floats

IMPOSSIBLE, FOUND, UNDECIDED, STACK_FULL = 1, 2, 3, 4
# A node counts as a hub's if it was cheapest there this often, beside where it was so most.
_OFTEN = 0.3


@by_reference
class Answer(NamedTuple):
    """Where `allocate` leaves an allocation, and its working space."""

    # [node]: its hub, in the last allocation found.
    hub_of: Allocation
    # [slot, side]
    radius: Floats
    # [slot]: the node that sets its radius on the last side.
    farthest: Integers


def make_answer(size: int) -> Answer:
    hub_of, farthest = np.empty((2, size), np.int64)
    return Answer(hub_of, np.empty((size, 2)), farthest)


@subroutine
def allocate(
    problem: SearchProblem,
    extras: Extras | None,
    stack: Stack,
    base: int,
    coverage: Coverage,
    flow: Flow,
    bins: Bins,
    answer: Answer,
    steps: int,
) -> tuple[int, int]:
    """The verdict on the hubs open at depth `base`, whatever their radii, and the steps it took."""
    push(stack, base)
    level = level_at(stack, base + 1)
    count = level.frame.count = level.frame.opened
    hubs = level.hub[:count]
    for slot in range(count):
        reset_slot(problem, level, slot, hubs[slot])
    for slot in range(count):
        reserve(level, slot, hubs[slot])
        cover(problem, level, slot, hubs[slot])
        if extras is not None:
            bins.hub[slot], bins.share[slot] = hubs[slot], 1.0
    depth = base + 1
    for step in range(steps):
        if depth == base:
            return IMPOSSIBLE, step
        if not can_push(stack, depth):
            return STACK_FULL, step
        level = level_at(stack, depth)
        if not (
            narrow(problem, extras, level, coverage, np.inf)
            and _has_room(problem, extras, level, flow, bins, answer, False)
        ):
            depth -= 1
            continue
        count_options(level, coverage, coverage.uncovered)
        node = scarcest(coverage)
        if node >= 0:
            slot = _nearest_option(problem, level, node)
            push(stack, depth)
            cover(problem, level_at(stack, depth + 1), slot, node)
            exclude(problem, level, slot, node)
        else:
            if extras is not None:
                _follow_prices(extras, bins, flow, count)
            collector, deliverer = _conflict(problem, hubs, flow, answer)
            node, branch = heaviest_split(flow, count), 0.0
            if collector >= 0:
                branch = _between(problem, level, answer, collector, deliverer)
                node = answer.farthest[deliverer]
            elif extras is not None:
                node = -1
            elif node >= 0:
                deliverer = main_bin(flow, count, node)
            elif pack(problem, hubs, flow, 0) and _keep(problem, hubs, flow, answer):
                return FOUND, step
            else:
                # A load is within a rounding of its limit.
                return UNDECIDED, step
            if _guess(problem, extras, level, flow, bins, answer, step):
                return FOUND, step
            if node < 0:
                node = first_shared(flow.overflow, coverage.shared)
                node = node if node >= 0 else first_shared(coverage.shared, coverage.shared)
                if node < 0:
                    return UNDECIDED, step
                deliverer = _nearest_option(problem, level, node)
            push(stack, depth)
            child = level_at(stack, depth + 1)
            if collector >= 0:
                raise_radius(problem, child, collector, 0, branch)
                discard(child.reach[deliverer], node)
                cap_radius(problem, level, collector, 0, np.nextafter(branch, -1.0))
            else:
                reserve(child, deliverer, node)
                discard(level.reach[deliverer], node)
        depth += 1
    return UNDECIDED, steps


@subroutine
def narrow(
    problem: SearchProblem, extras: Extras | None, level: Level, coverage: Coverage, work: float
) -> bool:
    """`propagate`, with the extras. `work` is what a pass over the pairs' windows may take."""
    while propagate(problem, level, coverage):
        changed = False
        if extras is not None:
            changed = drop_by_limits(extras, level, coverage) or drop_by_pairs(
                problem, extras, level, coverage, work
            )
        if not changed:
            return True
    return False


@subroutine
def _has_room(
    problem: SearchProblem,
    extras: Extras | None,
    level: Level,
    flow: Flow,
    bins: Bins,
    answer: Answer,
    trimmed: bool,
) -> bool:
    """Whether split nodes might fit within the hubs' reach, `trimmed` to `answer.radius` or not.

    It leaves the flow of the problem's own load in `flow`, and the prices' choices in `bins`.
    """
    count = level.frame.opened
    for slot in range(count):
        for w in range(len(problem.everyone)):
            reach = level.reach[slot, w]
            for side in range(len(problem.time) if trimmed else 0):
                reach &= at_most(problem.time[side, level.hub[slot]], w, answer.radius[slot, side])
            flow.reach[slot, w] = reach
    if extras is not None:
        for number in range(len(extras.load)):
            for slot in range(count):
                flow.room[slot] = extras.capacity[number, level.hub[slot]] * (1 + LOAD_ROUNDING)
            if not route(extras.load[number], problem.everyone, flow, count):
                return False
    for slot in range(count):
        flow.room[slot] = problem.capacity[level.hub[slot]] * (1 + LOAD_ROUNDING)
    has_room = route(problem.outflow, problem.everyone, flow, count)
    if extras is not None:
        has_room = has_room and not is_overloaded(extras, bins, flow, count, False)
    return has_room


@subroutine
def _follow_prices(extras: Extras, bins: Bins, flow: Flow, count: int) -> None:
    """Make each node a member wherever it was often cheapest, which heeds every limit."""
    if len(extras.most) == 0:
        return
    for slot in range(count):
        flow.members[slot] = 0
    for node in range(len(bins.hub)):
        most = 0.0
        for slot in range(count):
            most = max(most, bins.taken[slot, node])
        for slot in range(count):
            if bins.taken[slot, node] > _OFTEN * most:
                add(flow.members[slot], node)


@subroutine
def _nearest_option(problem: SearchProblem, level: Level, node: int) -> int:
    """The hub whose ball has to grow least to cover `node`."""
    best, least = -1, np.inf
    for slot in range(level.frame.opened):
        if has(level.reach[slot], node):
            growth = 0.0
            for side in range(len(problem.time)):
                growth += max(
                    problem.time[side, level.hub[slot], node] - level.least[slot, side], 0
                )
            if growth < least:
                best, least = slot, growth
    return best


@subroutine
def _conflict(
    problem: SearchProblem, hubs: Integers, flow: Flow, answer: Answer
) -> tuple[int, int]:
    """Measure the members' radii. The two slots of the longest trip if it is too long, or -1s."""
    last = len(problem.time) - 1
    for slot in range(len(hubs)):
        for side in range(last + 1):
            times = problem.time[side, hubs[slot]]
            node = answer.farthest[slot] = farthest(times, flow.members[slot])
            answer.radius[slot, side] = times[node] if node >= 0 else -1.0
    longest, pair = problem.window, (-1, -1)
    for first in range(len(hubs)):
        for second in range(len(hubs)):
            leg = problem.leg[last, hubs[first], hubs[second]]
            trip = answer.radius[first, 0] + leg + answer.radius[second, last]
            if trip > longest:
                longest, pair = trip, (first, second)
    return pair


@subroutine
def _between(
    problem: SearchProblem, level: Level, answer: Answer, collector: int, deliverer: int
) -> float:
    """A collection radius, at most the present one, that already conflicts with the delivery."""
    last = len(problem.time) - 1
    leg = problem.leg[last, level.hub[collector], level.hub[deliverer]]
    collection, delivery = answer.radius[collector, 0], answer.radius[deliverer, last]
    middle = (problem.window - leg - delivery + collection) / 2
    return (
        middle if middle < collection and middle + leg + delivery > problem.window else collection
    )


@subroutine
def _guess(
    problem: SearchProblem,
    extras: Extras | None,
    level: Level,
    flow: Flow,
    bins: Bins,
    answer: Answer,
    step: int,
) -> bool:
    """Grow the least balls as far as they agree with each other, and try to pack within them."""
    count, sides = level.frame.opened, len(problem.time)
    hubs, radius = level.hub[:count], answer.radius
    for slot in range(count):
        radius[slot, 0], radius[slot, 1] = level.least[slot, 0], level.least[slot, 1]
    for part in (0.5, 1.0):
        for turn in range(count):
            slot = (turn + step) % count
            for side in range(sides):
                most = level.most[slot, side]
                for other in range(count):
                    if other != slot or sides == 2:
                        leg = problem.leg[side, hubs[other], hubs[slot]]
                        most = min(most, problem.window - leg - radius[other, sides - 1 - side])
                radius[slot, side] += part * max(most - radius[slot, side], 0.0)
    if not _has_room(problem, extras, level, flow, bins, answer, True):
        return False
    if extras is not None:
        is_whole = mend(problem, extras, bins, flow, count, 10 + 2 * count)
    else:
        is_whole = pack(problem, hubs, flow, 4 * count)
    return is_whole and _keep(problem, hubs, flow, answer)


@subroutine
def _keep(problem: SearchProblem, hubs: Integers, flow: Flow, answer: Answer) -> bool:
    """Keep the members, of which none is split, as the answer if every trip fits."""
    if _conflict(problem, hubs, flow, answer)[0] >= 0:
        return False
    for slot in range(len(hubs)):
        for w in range(len(problem.everyone)):
            nodes = flow.members[slot, w]
            while nodes:
                node = WORD * w + lowest(nodes)
                nodes = without_lowest(nodes)
                answer.hub_of[node] = hubs[slot]
    return True
