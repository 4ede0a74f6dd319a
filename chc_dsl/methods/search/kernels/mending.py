"""An allocation to given hubs that meets the extras, by shifting and swapping nodes."""

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.flow import Flow
from chc_dsl.methods.search.kernels.pair_windows import count_late_trips
from chc_dsl.methods.search.kernels.structures.bitsets import add, has
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem

# A node that has moved stays put for this many moves.
_TENURE = 3


@subroutine
def mend(
    problem: SearchProblem, extras: Extras, bins: Bins, flow: Flow, count: int, patience: int
) -> bool:
    """Look for an allocation within `flow.reach`, from `bins.taken`, and put it in `flow.members`.

    It gives up after `patience` moves that bring it no nearer. `flow.overflow` then holds the
    nodes that are late or in a bin that is too full. `bins.price` weighs each limit's excess, and
    grows where that stays.
    """
    size, free_from = len(problem.cost), flow.carrier
    _round(problem, extras, bins, flow, count)
    free_from[:] = 0
    move, last_gain, least = 0, 0, np.inf
    while True:
        broken = _mark_troubled(extras, bins, flow, count)
        if broken < 0.99 * least:
            least, last_gain = broken, move
        if broken == 0 or move - last_gain > patience:
            break
        gain, node, target, partner = _best_move(extras, bins, flow, count, move)
        if gain <= 0:
            for limit in range(len(extras.most)):
                for position in range(count):
                    bins.price[limit, position] *= 1.3 if bins.excess[limit, position] > 0 else 1.0
        for _ in range(2):
            if node >= 0:
                source = bins.bin_of[node]
                _place(problem, extras, bins, count, node, -1.0)
                bins.bin_of[node], free_from[node] = target, move + _TENURE + move % 3
                _place(problem, extras, bins, count, node, 1.0)
                node, target = partner, source
        move += 1
    for position in range(count):
        flow.members[position] = 0
    for node in range(size):
        add(flow.members[bins.bin_of[node]], node)
    return broken == 0


@subroutine
def _round(problem: SearchProblem, extras: Extras, bins: Bins, flow: Flow, count: int) -> None:
    """From the heaviest, each node takes the bin where it does least harm, and was most taken."""
    for position in range(count):
        bins.late[position] = 0
        for limit in range(len(extras.most)):
            bins.excess[limit, position] = -extras.most[limit, bins.hub[position]]
            bins.price[limit, position] = 1.0
    for node in range(len(problem.cost)):
        best, best_key = -1, (0.0, 0.0, 0.0)
        for position in range(count):
            if has(flow.reach[position], node):
                harm = _harm(extras, bins, position, node, -1) + bins.late[position, node]
                time = problem.time[0, bins.hub[position], node]
                key = (harm, -bins.taken[position, node], time)
                if best < 0 or key < best_key:
                    best, best_key = position, key
        bins.bin_of[node] = best
        _place(problem, extras, bins, count, node, 1.0)


@subroutine
def _place(
    problem: SearchProblem, extras: Extras, bins: Bins, count: int, node: int, change: float
) -> None:
    """Count a node in its bin, or with a `change` of -1 count it out."""
    position = bins.bin_of[node]
    for limit in range(len(extras.most)):
        bins.excess[limit, position] += change * extras.weight[limit, bins.hub[position], node]
    count_late_trips(problem, extras, bins, count, node, change)


@subroutine
def _mark_troubled(extras: Extras, bins: Bins, flow: Flow, count: int) -> float:
    """Set `flow.room` to minus each bin's excess, and `flow.overflow`. All excess and lateness."""
    broken = 0.0
    for position in range(count):
        flow.room[position] = 0.0
        for limit in range(len(extras.most)):
            flow.room[position] -= max(bins.excess[limit, position], 0.0)
        broken -= flow.room[position]
    flow.overflow[:] = 0
    for node in range(len(bins.bin_of)):
        late = bins.late[bins.bin_of[node], node]
        broken += late
        if late > 0 or flow.room[bins.bin_of[node]] < 0:
            add(flow.overflow, node)
    return broken


@subroutine
def _best_move(
    extras: Extras, bins: Bins, flow: Flow, count: int, move: int
) -> tuple[float, int, int, int]:
    """Its gain, a node (or -1), the bin to send it to, and the node to take back (or -1)."""
    size, free_from, best = len(bins.bin_of), flow.carrier, (-np.inf, -1, -1, -1)
    # Swaps are many, so the troubled bins take turns at them.
    swapping, turn = -1, count
    for node in range(size):
        home = bins.bin_of[node]
        is_troubled = has(flow.overflow, node)
        if is_troubled and (home + move) % count < turn:
            swapping, turn = home, (home + move) % count
        for target in range(count if free_from[node] <= move else 0):
            is_wanted = is_troubled or flow.room[target] < 0
            if is_wanted and target != home and has(flow.reach[target], node):
                gain = bins.late[home, node] - bins.late[target, node]
                gain -= _harm(extras, bins, home, -1, node) + _harm(extras, bins, target, node, -1)
                if gain > best[0]:
                    best = (gain, node, target, -1)
    for node in range(size if best[0] <= 0 and len(extras.most) else 0):
        if bins.bin_of[node] != swapping or free_from[node] > move or not has(flow.overflow, node):
            continue
        for partner in range(size):
            target = bins.bin_of[partner]
            may_swap = has(flow.reach[target], node) & has(flow.reach[swapping], partner)
            if may_swap and target != swapping and free_from[partner] <= move:
                gain = bins.late[swapping, node] - bins.late[target, node]
                gain += bins.late[target, partner] - bins.late[swapping, partner]
                gain -= _harm(extras, bins, swapping, partner, node)
                gain -= _harm(extras, bins, target, node, partner)
                if gain > best[0]:
                    best = (gain, node, target, partner)
    return best


@subroutine
def _harm(extras: Extras, bins: Bins, position: int, entering: int, leaving: int) -> float:
    """What a bin's weighed excess grows by if one node enters and one leaves; -1 is no node."""
    harm, hub = 0.0, bins.hub[position]
    for limit in range(len(extras.most)):
        before = after = bins.excess[limit, position]
        if entering >= 0:
            after += extras.weight[limit, hub, entering]
        if leaving >= 0:
            after -= extras.weight[limit, hub, leaving]
        harm += bins.price[limit, position] * (max(after, 0.0) - max(before, 0.0))
    return harm
