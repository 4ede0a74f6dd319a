"""Placing late nodes with the hubs that are open: where they fit, or by turning others out."""

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    at_most,
    discard,
    farthest,
    first_shared,
    has,
    lowest,
    without_lowest,
)
from chc_dsl.methods.search.local.draft import (
    Draft,
    can_take,
    draw,
    is_hub,
    mark_clashes,
    open_hub,
    place,
    remove,
    set_allowances,
    too_heavy,
)
from chc_dsl.programs import Floats


@subroutine
def insist(draft: Draft, node: int, hub: int) -> None:
    """Place `node` at `hub`, or open it if it is that hub, and make late whatever is in the way."""
    place(draft, node, -1)
    mark_clashes(draft, hub, node, draft.chosen)
    if has(draft.chosen, hub):
        return
    while True:
        other = first_shared(draft.chosen, draft.chosen)
        if other < 0:
            break
        discard(draft.chosen, other)
        remove(draft, other)
    if node == hub:
        open_hub(draft, hub)
        return
    slot = draft.home[hub]
    while True:
        limit = too_heavy(draft, slot, node)
        if limit < 0:
            break
        other = _least_missed(draft, slot, limit)
        if other < 0:
            return
        place(draft, other, -1)
    place(draft, node, slot)


@subroutine
def _least_missed(draft: Draft, slot: int, limit: int) -> int:
    """The member whose leaving frees most of a limit for what it loses, or -1."""
    hub, extras = draft.hub[slot], draft.extras
    freed = extras.weight[limit, hub] if limit < len(extras.most) else draft.problem.outflow
    best, least = -1, np.inf
    for w in range(len(draft.late)):
        nodes = draft.members[slot, w] & ~at_most(freed, w, 0.0)
        while nodes:
            node, nodes = WORD * w + lowest(nodes), without_lowest(nodes)
            loss = draft.weight[node] * has(draft.sole, node) + (1 + draw(draft, 100)) / 200
            if node != hub and loss / freed[node] < least:
                best, least = node, loss / freed[node]
    return best


@subroutine
def within(draft: Draft, slot: int, radii: Floats, w: int, among: int) -> int:
    """Of the nodes `among` these in word `w`, those in a hub's reach and its `radii`."""
    problem, hub = draft.problem, draft.hub[slot]
    among &= problem.reach[hub, w]
    for side in range(len(problem.time) if among else 0):
        among &= at_most(problem.time[side, hub], w, radii[slot, side])
    return among


@subroutine
def refill(draft: Draft) -> None:
    """Place the late nodes that fit, the weightiest first, where a radius has to grow least."""
    set_allowances(draft)
    count, hopeful = draft.tally[0].hubs, draft.chosen
    for w in range(len(hopeful)):
        hopeful[w] = 0
        for slot in range(count):
            hopeful[w] |= within(draft, slot, draft.allowance, w, draft.late[w] & ~hopeful[w])
    while True:
        node = farthest(draft.weight, hopeful)
        if node < 0:
            break
        discard(hopeful, node)
        slot = _best_slot(draft, node, draft.allowance)
        if slot >= 0:
            place(draft, node, slot)


@subroutine
def _best_slot(draft: Draft, node: int, radii: Floats) -> int:
    problem, best, best_key = draft.problem, -1, (np.inf, np.inf)
    for slot in range(draft.tally[0].hubs):
        if slot != draft.home[node] and can_take(draft, slot, node, radii):
            growth = access = 0.0
            for side in range(len(problem.time)):
                time = problem.time[side, draft.hub[slot], node]
                growth, access = growth + max(time - draft.radius[slot, side], 0.0), access + time
            if (growth, access) < best_key:
                best, best_key = slot, (growth, access)
    return best


@subroutine
def shrink_radii(draft: Draft) -> None:
    """Send each hub's farthest nodes into other hubs' balls, which leaves more of the window."""
    for slot in range(draft.tally[0].hubs):
        for side in range(len(draft.problem.time)):
            while True:
                rim = draft.rim[slot, side]
                if rim == draft.hub[slot]:
                    break
                other = _best_slot(draft, rim, draft.radius)
                if other < 0 or _is_on_the_rim(draft, other, rim, side):
                    break
                place(draft, rim, other)


@subroutine
def _is_on_the_rim(draft: Draft, slot: int, node: int, side: int) -> bool:
    return draft.problem.time[side, draft.hub[slot], node] >= draft.radius[slot, side]


@subroutine
def attract(draft: Draft, hub: int) -> None:
    """Give a hub the nodes in its ball that are nearer to it than to their own."""
    slot, times = draft.home[hub], draft.problem.time[0]
    for w in range(len(draft.late)):
        nodes = within(draft, slot, draft.radius, w, ~draft.late[w] & ~draft.members[slot, w])
        while nodes:
            node, nodes = WORD * w + lowest(nodes), without_lowest(nodes)
            is_nearer = times[hub, node] < times[draft.hub[draft.home[node]], node]
            if is_nearer and not is_hub(draft, node) and can_take(draft, slot, node, draft.radius):
                place(draft, node, slot)


@subroutine
def wanting_hub(draft: Draft) -> int:
    """Meet the limits that ask for more nodes, such as a least load. A hub that fails, or -1."""
    extras = draft.extras
    for limit in range(len(extras.most)):
        for slot in range(draft.tally[0].hubs):
            first = draw(draft, len(draft.home))
            for turn in range(len(draft.home)):
                if draft.spare[limit, slot] >= 0:
                    break
                node = (first + turn) % len(draft.home)
                helps = extras.weight[limit, draft.hub[slot], node] < 0 and _can_leave(draft, node)
                if (
                    helps
                    and draft.home[node] != slot
                    and can_take(draft, slot, node, draft.allowance)
                ):
                    place(draft, node, slot)
            if draft.spare[limit, slot] < 0:
                return draft.hub[slot]
    return -1


@subroutine
def _can_leave(draft: Draft, node: int) -> bool:
    slot, extras = draft.home[node], draft.extras
    for limit in range(len(extras.most)):
        if draft.spare[limit, slot] + extras.weight[limit, draft.hub[slot], node] < 0:
            return False
    return not is_hub(draft, node)
