"""Which hub to open and which to close, by an estimate of the weight that would then be late."""

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    at_most,
    has,
    lowest,
    shared_sum,
    sum_where,
    without_lowest,
)
from chc_dsl.methods.search.local.draft import Draft, draw, harm_to_rows, is_hub, left_by
from chc_dsl.methods.search.local.reallocating import within
from chc_dsl.programs import DERIVED_ROW_SLACK

# A move's gain in weight, the hub that takes the node or -1, and the hub that closes or -1.
Move = tuple[float, int, int]
_IMPOSSIBLE = 1e300
_MOST_TRIED = 100
# What cost counts for within the limit, beside cost over it.
_THRIFT = 0.2
_WORK_PER_STEP = 3000


@subroutine
def cost_of(draft: Draft) -> float:
    cost = 0.0
    for hub in draft.hub[: draft.tally[0].hubs]:
        cost += draft.problem.cost[hub]
    return cost


@subroutine
def best_move(draft: Draft, node: int) -> Move:
    """A drop, or a move that gives `node` a hub: an open one, a further one, or one by a swap."""
    problem, tally, size = draft.problem, draft.tally[0], len(draft.home)
    _find_sole_nodes(draft)
    cost, best = cost_of(draft), (-np.inf, -1, -1)
    for slot in range(tally.hubs if cost > tally.limit else 0):
        hub = draft.hub[slot]
        gain = -draft.loss[slot] - _penalty(draft, cost - problem.cost[hub])
        if gain > best[0] and _is_allowed(draft, -1, hub):
            best = gain, -1, hub
    hub, tried = draw(draft, size), 0
    is_late, all_late = draft.home[node] < 0, shared_sum(draft.weight, draft.late, draft.late)
    for _ in range(size):
        hub = hub + 1 if hub + 1 < size else 0
        if not has(problem.reach[hub], node) or not has(problem.reach[hub], hub):
            continue
        if is_late if is_hub(draft, hub) else draft.kept_until[hub] <= tally.moves:
            if tried < _MOST_TRIED or is_hub(draft, hub):
                best = _better_with(draft, hub, node if is_late else hub, cost, all_late, best)
            tried += 1
    work = 4 * len(problem.time) * tally.hubs + 8 * len(draft.late)
    tally.steps += 1 + (size + min(tried, _MOST_TRIED) * work) // _WORK_PER_STEP
    return best


@subroutine
def _find_sole_nodes(draft: Draft) -> None:
    """Set `sole`, and `loss` [slot] to the weight that closing a hub would leave late."""
    count, extras = draft.tally[0].hubs, draft.extras
    for w in range(len(draft.late)):
        sole = draft.problem.everyone[w] & ~draft.late[w]
        for slot in range(count):
            taken = within(draft, slot, draft.allowance, w, sole & ~draft.members[slot, w])
            if taken and draft.problem.outflow[WORD * w] > draft.room[slot]:
                taken &= at_most(draft.problem.outflow, w, draft.room[slot])
            for limit in range(len(extras.most) if taken else 0):
                spare = max(draft.spare[limit, slot], 0.0)
                taken &= at_most(extras.weight[limit, draft.hub[slot]], w, spare)
            sole &= ~taken
        draft.sole[w] = sole
    for slot in range(count):
        draft.loss[slot] = shared_sum(draft.weight, draft.members[slot], draft.sole)


@subroutine
def _penalty(draft: Draft, cost: float) -> float:
    tally = draft.tally[0]
    return tally.price * (max(cost - tally.limit, 0.0) + _THRIFT * cost)


@subroutine
def _is_allowed(draft: Draft, opened: int, closed: int) -> bool:
    if closed >= 0 and draft.kept_until[closed] > draft.tally[0].moves:
        return False
    return harm_to_rows(draft, opened, closed) <= DERIVED_ROW_SLACK


@subroutine
def _better_with(
    draft: Draft, hub: int, node: int, cost: float, all_late: float, best: Move
) -> Move:
    """The best move in which `hub` takes `node`, if it gains more than `best`."""
    problem, count, is_open = draft.problem, draft.tally[0].hubs, is_hub(draft, hub)
    trimmed, out, back = _trim(draft, hub, node)
    if trimmed >= 2 * _IMPOSSIBLE:
        return best
    ball, last = draft.ball, len(problem.time) - 1
    draft.saved[:count] = 0.0
    for w in range(len(ball)):
        ball[w] = problem.reach[hub, w] & (draft.late[w] | draft.sole[w])
        if ball[w]:
            ball[w] &= at_most(problem.time[0, hub], w, out)
        if ball[w] and last:
            ball[w] &= at_most(problem.time[last, hub], w, back)
        nodes = ball[w] & draft.sole[w]
        while nodes:
            other, nodes = WORD * w + lowest(nodes), without_lowest(nodes)
            draft.saved[draft.home[other]] += draft.weight[other]
    placed = shared_sum(draft.weight, ball, draft.late)
    if is_open:
        slot = draft.home[hub]
        gain = (placed + draft.loss[slot]) * _share_held(draft, hub, slot) - draft.loss[slot]
        gain -= trimmed + _penalty(draft, cost)
        return (gain, hub, -1) if gain > best[0] and trimmed < _IMPOSSIBLE else best
    cost += problem.cost[hub]
    for slot in range(-1, count):
        closed = draft.hub[slot] if slot >= 0 else -1
        won, lost = placed, trimmed + _penalty(draft, cost)
        if slot >= 0:
            won += draft.saved[slot]
            lost = draft.loss[slot] + _penalty(draft, cost - problem.cost[closed])
            lost += trimmed - draft.trimmed[slot]
        if won - lost > best[0] and lost < _IMPOSSIBLE / 2:
            gain = won * _share_held(draft, hub, slot) - lost
            if gain > best[0] and _is_allowed(draft, hub, closed):
                best = gain, hub, closed
    return best


@subroutine
def _trim(draft: Draft, hub: int, node: int) -> tuple[float, float, float]:
    """The weight that other hubs lose if `hub` takes `node`, and the radii that it can then have.

    `trimmed` [slot] gets each hub's part, which is `_IMPOSSIBLE` for one that cannot stay open.
    """
    problem, count, total = draft.problem, draft.tally[0].hubs, 0.0
    out = back = 0.0
    draft.trimmed[:count] = 0.0
    for side in range(len(problem.time)):
        opposite, allowance = len(problem.time) - 1 - side, np.inf
        needed = max(problem.time[side, hub, node], problem.time[side, hub, hub])
        for slot in range(count):
            other, left = draft.hub[slot], left_by(draft, slot, side, hub)
            if other == hub and side == opposite:
                continue
            allowance = min(allowance, left)
            if left >= needed or draft.trimmed[slot] >= _IMPOSSIBLE:
                continue
            times, cap = problem.time[opposite, other], draft.radius[slot, opposite] + left - needed
            lost = 0.0 if cap >= times[other] else _IMPOSSIBLE
            for w in range(len(draft.late)):
                nodes = draft.members[slot, w] & draft.sole[w]
                if nodes:
                    lost += sum_where(draft.weight, w, nodes & ~at_most(times, w, cap))
            draft.trimmed[slot] += lost
            total += lost
        back = max(needed, allowance)
        out = back if side == 0 else out
    return total, out, back


@subroutine
def _share_held(draft: Draft, hub: int, slot: int) -> float:
    """How much `hub` has room for, of the late nodes in `ball` and those of `slot` there."""
    problem, extras, nodes, share = draft.problem, draft.extras, draft.chosen, 1.0
    if not problem.capacitated and len(extras.most) == 0:
        return share
    for w in range(len(nodes)):
        nodes[w] = draft.ball[w] & (draft.late[w] | (draft.members[slot, w] if slot >= 0 else 0))
    load = shared_sum(problem.outflow, nodes, nodes)
    if load > problem.capacity[hub]:
        share = problem.capacity[hub] / load
    for limit in range(len(extras.most)):
        load, most = shared_sum(extras.weight[limit, hub], nodes, nodes), extras.most[limit, hub]
        if load > most >= 0:
            share = min(share, most / load)
    return share
