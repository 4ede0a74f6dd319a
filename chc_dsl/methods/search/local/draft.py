"""A design in the making: some hubs, and those nodes that they can serve with no trip late.

No placed node breaks a window or a capacity. The others are the *late* nodes.
"""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.hub_rows import Rules
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    Bits,
    Integers,
    add,
    at_most,
    discard,
    farthest,
    first_shared,
    has,
    shared_sum,
    sum_at_most,
)
from chc_dsl.methods.search.kernels.structures.extras import Extras
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.state import Record
from chc_dsl.programs import Floats

_TALLY = np.dtype(
    [
        ("hubs", "i8"),
        ("moves", "i8"),
        ("steps", "i8"),
        ("random", "u8"),
        # Only a design that costs at most this is wanted.
        ("limit", "f8"),
        # The weight of a unit of cost over the limit, on the scale of the nodes' weights.
        ("price", "f8"),
    ],
    align=True,
)


@by_reference
class Draft(NamedTuple):
    """The open hubs have the first `tally[0].hubs` slots."""

    problem: SearchProblem
    extras: Extras
    # The hub rows by column: `start` is [hub], and `hub` holds each entry's row.
    columns: Rules
    tally: Record
    # [row]: by how much the open hubs meet it.
    row_spare: Floats
    # [slot]
    hub: Integers
    members: Bits
    room: Floats
    # [limit, slot]
    spare: Floats
    # [slot, side]: the member that sets the radius, the radius, and the most that it may be.
    rim: Integers
    radius: Floats
    allowance: Floats
    # [node]: its slot, or -1 for a late node.
    home: Integers
    late: Bits
    # [node]: grows for as long as it stays late.
    weight: Floats
    # [node]: it neither opens nor closes as a hub before this move.
    kept_until: Integers
    # Working space: the nodes that one hub alone can take, two more sets, and three of [slot].
    sole: Bits
    chosen: Bits
    ball: Bits
    loss: Floats
    trimmed: Floats
    saved: Floats


def make_draft(problem: SearchProblem, extras: Extras, rules: Rules, seed: int) -> Draft:
    """With no hub, and every node late."""
    size, words = len(problem.cost), len(problem.everyone)
    rows = np.repeat(np.arange(len(rules.least)), np.diff(rules.start))
    by_hub = np.argsort(rules.hub, kind="stable")
    start = np.searchsorted(rules.hub[by_hub], np.arange(size + 1))
    tally = np.zeros(1, _TALLY)
    tally["random"], tally["price"] = seed, 1 / (problem.cost.mean() or 1)
    sole, chosen, ball = np.empty((3, words), np.int64)
    room, loss, trimmed, saved = np.empty((4, size))
    return Draft(
        problem,
        extras,
        Rules(start, rows[by_hub], rules.weight[by_hub], rules.least),
        tally,
        -rules.least,
        np.empty(size, np.int64),
        np.empty((size, words), np.int64),
        room,
        np.empty((len(extras.most), size)),
        np.empty((size, 2), np.int64),
        np.empty((size, 2)),
        np.empty((size, 2)),
        np.full(size, -1),
        problem.everyone.copy(),
        np.ones(words * WORD),
        np.zeros(size, np.int64),
        *(sole, chosen, ball, loss, trimmed, saved),
    )


@subroutine
def draw(draft: Draft, count: int) -> int:
    """A number from 0 to below `count`, by a linear congruential generator."""
    tally = draft.tally[0]
    tally.random = tally.random * np.uint64(0x5851F42D4C957F2D) + np.uint64(1)
    return int(np.int64(tally.random >> np.uint64(33))) % count


@subroutine
def left_by(draft: Draft, slot: int, side: int, hub: int) -> float:
    """The greatest radius on this side that the hub in `slot` leaves to `hub`."""
    problem = draft.problem
    taken = draft.radius[slot, len(problem.time) - 1 - side]
    return problem.window - taken - problem.leg[side, draft.hub[slot], hub]


@subroutine
def set_allowances(draft: Draft) -> None:
    """They fall as nodes are placed, but only this lets them rise again."""
    count = draft.tally[0].hubs
    for side in range(len(draft.problem.time)):
        draft.allowance[:count, side] = np.inf
        for slot in range(count):
            _lower_allowances(draft, slot, side)


@subroutine
def _lower_allowances(draft: Draft, slot: int, side: int) -> None:
    for other in range(draft.tally[0].hubs):
        left = left_by(draft, slot, side, draft.hub[other])
        # Where one side stands for both, a hub's reach already keeps its own trips in time.
        if left < draft.allowance[other, side] and (other != slot or len(draft.problem.time) > 1):
            draft.allowance[other, side] = left


@subroutine
def can_take(draft: Draft, slot: int, node: int, radii: Floats) -> bool:
    """Whether the hub in `slot` can serve `node` as well, within these `radii` [slot, side]."""
    problem, hub = draft.problem, draft.hub[slot]
    if not has(problem.reach[hub], node):
        return False
    for side in range(len(problem.time)):
        if problem.time[side, hub, node] > radii[slot, side]:
            return False
    if too_heavy(draft, slot, node) >= 0:
        return False
    return len(draft.extras.due) == 0 or not mark_late_pairs(draft, hub, node, draft.ball)


@subroutine
def too_heavy(draft: Draft, slot: int, node: int) -> int:
    """A limit that `node` would break, the number of limits for the load itself, or -1."""
    extras = draft.extras
    for limit in range(len(extras.most)):
        if extras.weight[limit, draft.hub[slot], node] > max(draft.spare[limit, slot], 0.0):
            return limit
    return len(extras.most) if draft.problem.outflow[node] > draft.room[slot] else -1


@subroutine
def mark_late_pairs(draft: Draft, hub: int, node: int, found: Bits) -> bool:
    """Set `found` to the placed nodes with a trip over its own window, were `node` at `hub`."""
    problem, due = draft.problem, draft.extras.due
    found[:] = 0
    for side in range(len(due)):
        access = problem.time[len(due) - 1 - side, hub, node]
        for slot in range(draft.tally[0].hubs):
            other = draft.hub[slot]
            times, rest = problem.time[side, other], access + problem.leg[side, hub, other]
            for w in range(len(found)):
                found[w] |= draft.members[slot, w] & ~sum_at_most(times, due[side, node], w, rest)
    discard(found, node)
    return first_shared(found, found) >= 0


@subroutine
def mark_clashes(draft: Draft, hub: int, node: int, found: Bits) -> None:
    """Set `found` to all the placed nodes that would have a late trip with `node` at `hub`."""
    problem = draft.problem
    mark_late_pairs(draft, hub, node, found)
    for side in range(len(problem.time)):
        left = problem.window - problem.time[len(problem.time) - 1 - side, hub, node]
        for slot in range(draft.tally[0].hubs):
            cap = left - problem.leg[side, hub, draft.hub[slot]]
            if cap < draft.radius[slot, side]:
                times = problem.time[side, draft.hub[slot]]
                for w in range(len(found)):
                    found[w] |= draft.members[slot, w] & ~at_most(times, w, cap)


@subroutine
def place(draft: Draft, node: int, slot: int) -> None:
    """Give `node` to the hub in `slot`, or with -1 to none. It must not be a hub."""
    problem, old = draft.problem, draft.home[node]
    draft.home[node] = slot
    if old >= 0:
        discard(draft.members[old], node)
        add(draft.late, node)
        _weigh(draft, old)
        for side in range(len(problem.time)):
            if draft.rim[old, side] == node:
                times = problem.time[side, draft.hub[old]]
                rim = draft.rim[old, side] = farthest(times, draft.members[old])
                draft.radius[old, side] = times[rim]
    if slot >= 0:
        add(draft.members[slot], node)
        discard(draft.late, node)
        _weigh(draft, slot)
        for side in range(len(problem.time)):
            time = problem.time[side, draft.hub[slot], node]
            if time > draft.radius[slot, side]:
                draft.radius[slot, side], draft.rim[slot, side] = time, node
                _lower_allowances(draft, slot, len(problem.time) - 1 - side)


@subroutine
def _weigh(draft: Draft, slot: int) -> None:
    """Summed anew each time, so that no rounding builds up."""
    problem, extras, members, hub = (
        draft.problem,
        draft.extras,
        draft.members[slot],
        draft.hub[slot],
    )
    draft.room[slot] = problem.capacity[hub]
    if problem.capacitated:
        draft.room[slot] -= shared_sum(problem.outflow, members, members)
    for limit in range(len(extras.most)):
        taken = shared_sum(extras.weight[limit, hub], members, members)
        draft.spare[limit, slot] = extras.most[limit, hub] - taken


@subroutine
def is_hub(draft: Draft, node: int) -> bool:
    return draft.home[node] >= 0 and draft.hub[draft.home[node]] == node


@subroutine
def open_hub(draft: Draft, hub: int) -> None:
    """Give a late node a slot of its own. The caller has removed the nodes that it clashes with."""
    slot = draft.tally[0].hubs
    draft.tally[0].hubs += 1
    draft.hub[slot] = hub
    draft.members[slot] = 0
    draft.radius[slot] = -1.0
    place(draft, hub, slot)
    _count_in_rows(draft, hub, 1.0)


@subroutine
def remove(draft: Draft, node: int) -> None:
    """Make a node late. If it is a hub, that closes, and the last slot takes its place."""
    if not is_hub(draft, node):
        place(draft, node, -1)
        return
    slot, last = draft.home[node], draft.tally[0].hubs - 1
    draft.tally[0].hubs = last
    for other in range(len(draft.home)):
        home = draft.home[other]
        draft.home[other] = -1 if home == slot else slot if home == last else home
    for w in range(len(draft.late)):
        draft.late[w] |= draft.members[slot, w]
        draft.members[slot, w] = draft.members[last, w]
    draft.hub[slot] = draft.hub[last]
    for side in range(2):
        draft.rim[slot, side], draft.radius[slot, side] = (
            draft.rim[last, side],
            draft.radius[last, side],
        )
    _weigh(draft, slot)
    _count_in_rows(draft, node, -1.0)


@subroutine
def _count_in_rows(draft: Draft, hub: int, change: float) -> None:
    columns = draft.columns
    for entry in range(columns.start[hub], columns.start[hub + 1]):
        draft.row_spare[columns.hub[entry]] += change * columns.weight[entry]


@subroutine
def harm_to_rows(draft: Draft, opened: int, closed: int) -> float:
    """How much more the hub rows would lack, were one hub opened and one closed; -1 is none."""
    columns, harm = draft.columns, 0.0
    for hub, change in ((opened, 1.0), (closed, -1.0)):
        for entry in range(columns.start[max(hub, 0)], columns.start[hub + 1]):
            row = columns.hub[entry]
            harm += min(draft.row_spare[row], 0.0)
            draft.row_spare[row] += change * columns.weight[entry]
            harm -= min(draft.row_spare[row], 0.0)
    for hub, change in ((closed, 1.0), (opened, -1.0)):
        if hub >= 0:
            _count_in_rows(draft, hub, change)
    return harm
