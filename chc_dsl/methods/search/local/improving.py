"""Moving hubs until no node is late and the cost is within a limit, and again under a lower one."""

from chc_dsl.methods.core.compiled import kernel_using, subroutine
from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.search import kernels
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    has,
    is_empty,
    lowest,
    without_lowest,
)
from chc_dsl.methods.search.kernels.structures.search_problem import below
from chc_dsl.methods.search.local.choosing import best_move, cost_of
from chc_dsl.methods.search.local.draft import (
    Draft,
    can_take,
    draw,
    harm_to_rows,
    is_hub,
    place,
    remove,
    set_allowances,
)
from chc_dsl.methods.search.local.reallocating import (
    attract,
    insist,
    refill,
    shrink_radii,
    wanting_hub,
)

# The price of cost rises and falls so that about a third of the moves end over the limit.
_PRICE_RISE, _PRICE_FALL = 1.015, 0.993
# All weights halve after so many moves.
_HALF_LIFE = 500


@kernel_using(kernels)
def improve(draft: Draft, hub_of: Allocation, adopt: bool, until: int) -> bool:
    """Go on until step `until`, from the design `hub_of` [node] if it is to `adopt` that.

    Whether it found designs within the draft's limit. Each lowers the limit, and goes to `hub_of`.
    """
    return _improve(draft, hub_of, adopt, until)


@subroutine
def _improve(draft: Draft, hub_of: Allocation, adopt: bool, until: int) -> bool:
    tally, found = draft.tally[0], False
    if adopt:
        _adopt(draft, hub_of)
    while tally.steps < until:
        tally.moves += 1
        node = _weigh_late_nodes(draft)
        _, hub, closed = best_move(draft, node)
        _move(draft, node, hub, closed)
        cost = cost_of(draft)
        price = tally.price * _PRICE_RISE if cost > tally.limit else tally.price * _PRICE_FALL
        if 1e-4 < price * tally.limit < 1e12:
            tally.price = price
        if cost <= tally.limit and _is_a_design(draft):
            for node in range(len(hub_of)):
                hub_of[node] = draft.hub[draft.home[node]]
            found, tally.limit = True, below(cost, draft.problem.cost_step)
    return found


@subroutine
def _adopt(draft: Draft, hub_of: Allocation) -> None:
    while draft.tally[0].hubs:
        remove(draft, draft.hub[0])
    for node in range(len(hub_of)):
        if hub_of[node] == node:
            insist(draft, node, node)
    set_allowances(draft)
    for node in range(len(hub_of)):
        slot = draft.home[hub_of[node]]
        if draft.home[node] < 0 <= slot and can_take(draft, slot, node, draft.allowance):
            place(draft, node, slot)


@subroutine
def _weigh_late_nodes(draft: Draft) -> int:
    """Add to their weights, and draw one of them. With none, any node."""
    drawn, count = draw(draft, len(draft.home)), 0
    for w in range(len(draft.late)):
        nodes = draft.late[w]
        while nodes:
            node, nodes = WORD * w + lowest(nodes), without_lowest(nodes)
            draft.weight[node] += 1
            count += 1
            drawn = node if draw(draft, count) == 0 else drawn
    if draft.tally[0].moves % _HALF_LIFE == 0:
        draft.tally[0].price *= 0.5
        for node in range(len(draft.home)):
            draft.weight[node] = 0.5 * draft.weight[node] + 0.5
    return drawn


@subroutine
def _move(draft: Draft, node: int, hub: int, closed: int) -> None:
    moves, was_late = draft.tally[0].moves, draft.home[node] < 0
    if closed >= 0:
        remove(draft, closed)
        draft.kept_until[closed] = moves + 2 + draw(draft, 2)
    is_new = hub >= 0 and not is_hub(draft, hub)
    if is_new:
        insist(draft, hub, hub)
        draft.kept_until[hub] = moves + 1 + draw(draft, 2)
    if hub >= 0 and was_late and node != hub:
        insist(draft, node, hub)
    refill(draft)
    if is_new:
        attract(draft, hub)
    shrink_radii(draft)
    refill(draft)


@subroutine
def _is_a_design(draft: Draft) -> bool:
    if not is_empty(draft.late):
        return False
    for spare in draft.row_spare:
        if spare < 0:
            _mend_rows(draft)
            return False
    hub = wanting_hub(draft)
    if hub >= 0:
        _move(draft, hub, -1, hub)
    return hub < 0


@subroutine
def _mend_rows(draft: Draft) -> None:
    """Open, close or swap a hub that brings the hub rows nearer to holding."""
    size = len(draft.home)
    first, other = draw(draft, size), draft.hub[draw(draft, draft.tally[0].hubs)]
    for turn in range(size):
        node = (first + turn) % size
        opened, closed = (-1, node) if is_hub(draft, node) else (node, -1)
        if opened >= 0 and harm_to_rows(draft, opened, other) < harm_to_rows(draft, opened, -1):
            closed = other
        if has(draft.problem.reach[node], node) and harm_to_rows(draft, opened, closed) < 0:
            _move(draft, node, opened, closed)
            return
