"""From a flow that splits some nodes to an allocation that splits none, by local search."""

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.flow import Flow
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    Integers,
    add,
    discard,
    has,
    lowest,
    shared_sum,
    without_lowest,
)
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.programs import Floats

# A node that has moved stays put for this many moves.
_TENURE = 4


@subroutine
def heaviest_split(flow: Flow, bins: int) -> int:
    """The heaviest node whose outflow goes to several bins, or -1."""
    for w in range(len(flow.overflow)):
        once = twice = 0
        for position in range(bins):
            twice |= once & flow.members[position, w]
            once |= flow.members[position, w]
        if twice:
            return WORD * w + lowest(twice)
    return -1


@subroutine
def main_bin(flow: Flow, bins: int, node: int) -> int:
    """The bin that takes most of a split node."""
    best = -1
    for position in range(bins):
        if has(flow.members[position], node) and (
            best < 0 or flow.amount[position, node] > flow.amount[best, node]
        ):
            best = position
    return best


@subroutine
def pack(problem: SearchProblem, hubs: Integers, flow: Flow, moves: int) -> bool:
    """Make the flow's nodes whole, then shift and swap them until every bin fits, if it can."""
    bins = len(hubs)
    while True:
        node = heaviest_split(flow, bins)
        if node < 0:
            break
        kept = main_bin(flow, bins, node)
        for position in range(bins):
            if position != kept:
                discard(flow.members[position], node)
    for position in range(bins):
        members = flow.members[position]
        load = shared_sum(problem.outflow, members, members)
        flow.room[position] = problem.capacity[hubs[position]] - load
    free_from = flow.carrier
    free_from[:] = 0
    full = 0
    for move in range(moves + 1):
        passed = 0
        while flow.room[full] >= 0:
            full, passed = (full + 1) % bins, passed + 1
            if passed == bins:
                return True
        if move == moves:
            break
        target, leaving, entering = _best_move(problem.outflow, flow, bins, full, move)
        if target >= 0:
            shift(problem.outflow, flow, leaving, full, target)
            free_from[leaving] = move + _TENURE
            if entering >= 0:
                shift(problem.outflow, flow, entering, target, full)
                free_from[entering] = move + _TENURE
        full = (full + 1) % bins
    return False


@subroutine
def shift(outflow: Floats, flow: Flow, node: int, source: int, target: int) -> None:
    """Move a whole node between bins, and keep `flow.room` [bin] true."""
    discard(flow.members[source], node)
    add(flow.members[target], node)
    flow.room[source] += outflow[node]
    flow.room[target] -= outflow[node]


@subroutine
def _best_move(
    outflow: Floats, flow: Flow, bins: int, full: int, move: int
) -> tuple[int, int, int]:
    """The bin, the node to send it and the node to take back (or -1) that leave least overload."""
    free_from, returners = flow.carrier, flow.queue
    excess, least, best = -flow.room[full], np.inf, (-1, -1, -1)
    for target in range(bins):
        if target == full:
            continue
        room, count = flow.room[target], 0
        for w in range(len(flow.overflow)):
            nodes = flow.members[target, w] & flow.reach[full, w]
            while nodes:
                returners[count] = WORD * w + lowest(nodes)
                nodes = without_lowest(nodes)
                count += free_from[returners[count]] <= move
        returners[count] = -1
        # Both lists fall in weight, so a merge finds the least swap that clears the excess.
        first = 0
        for w in range(len(flow.overflow)):
            nodes = flow.members[full, w] & flow.reach[target, w]
            while nodes:
                node = WORD * w + lowest(nodes)
                nodes = without_lowest(nodes)
                if free_from[node] > move:
                    continue
                while first < count and outflow[node] - outflow[returners[first]] < excess:
                    first += 1
                for index in range(max(first - 1, 0), first + 1):
                    back = returners[index]
                    relief = outflow[node] - (outflow[back] if back >= 0 else 0.0)
                    overload = max(excess - relief, 0.0) + max(relief - room, 0.0) + min(room, 0.0)
                    if relief > 0 and overload < least:
                        least, best = overload, (target, node, back)
                        if overload <= 0:
                            return best
    return best
