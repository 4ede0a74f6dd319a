"""Whether some hubs can take all the outflow if nodes may be split: a maximum flow."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    Bits,
    Integers,
    add,
    discard,
    first_shared,
    has,
    lowest,
    shared_sum,
    without_lowest,
)
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.programs import Floats

_UNSEEN, _SOURCE = -2, -1


@by_reference
class Flow(NamedTuple):
    """The caller fills `reach` and `room` for the first few bins, which stand for hubs."""

    reach: Bits
    room: Floats
    # [bin]: the nodes that send it some flow; [bin, node]: how much, for bins that could fill up.
    members: Bits
    amount: Floats
    # After a failure: nodes whose outflow exceeds the room of all the bins that reach them.
    overflow: Bits
    shared: Bits
    tight: Integers
    queue: Integers
    previous: Integers
    carrier: Integers


def make_flow(size: int, words: int) -> Flow:
    reach, members = np.empty((2, size, words), np.int64)
    overflow, shared = np.empty((2, words), np.int64)
    lists = np.empty((4, size), np.int64)
    return Flow(reach, np.empty(size), members, np.empty((size, size)), overflow, shared, *lists)


@subroutine
def route(outflow: Floats, everyone: Bits, flow: Flow, bins: int) -> bool:
    """Send every node's outflow to bins that reach it, splitting few nodes. Uses up `room`."""
    count = _fill_roomy_bins(outflow, everyone, flow, bins)
    tight, left = flow.tight[:count], flow.overflow
    room = 0.0
    for position in tight:
        room += flow.room[position]
    if shared_sum(outflow, left, left) > room:
        return False
    for w in range(len(left)):
        once = twice = 0
        for position in tight:
            twice |= once & flow.reach[position, w]
            once |= flow.reach[position, w]
        flow.shared[w] = twice
    # Nodes without a choice go first, then the others from the heaviest.
    for flip in (-1, 0):
        for w in range(len(left)):
            nodes = left[w] & (flow.shared[w] ^ flip)
            while nodes:
                node = WORD * w + lowest(nodes)
                nodes = without_lowest(nodes)
                if not _send(flow, tight, node, outflow[node]):
                    return False
    return True


@subroutine
def _fill_roomy_bins(outflow: Floats, everyone: Bits, flow: Flow, bins: int) -> int:
    """A bin with room for all that is left in its reach takes it. Lists the others as `tight`."""
    left = flow.overflow
    for w in range(len(left)):
        left[w] = everyone[w]
    for position in range(bins):
        flow.tight[position] = position
        flow.members[position] = 0
    while True:
        count = 0
        for index in range(bins):
            position = flow.tight[index]
            load = shared_sum(outflow, left, flow.reach[position])
            if load > flow.room[position]:
                flow.tight[count] = position
                count += 1
                continue
            flow.room[position] -= load
            for w in range(len(left)):
                flow.members[position, w] = left[w] & flow.reach[position, w]
                left[w] &= ~flow.reach[position, w]
        if count == bins:
            return count
        bins = count


@subroutine
def _send(flow: Flow, tight: Integers, node: int, amount: float) -> bool:
    target, most = -1, -1.0
    for position in tight:
        room = flow.room[position] if has(flow.reach[position], node) else -1.0
        if room > most:
            target, most = position, room
    if most >= amount:
        flow.room[target] -= amount
        flow.amount[target, node] = amount
        add(flow.members[target], node)
        return True
    while amount > 0:
        end = _find_room(flow, tight, node)
        if end < 0:
            for position in tight:
                if flow.previous[position] == _UNSEEN:
                    for w in range(len(flow.overflow)):
                        flow.overflow[w] &= ~flow.reach[position, w]
            return False
        moved, position = min(amount, flow.room[end]), end
        while flow.previous[position] != _SOURCE:
            moved = min(moved, flow.amount[flow.previous[position], flow.carrier[position]])
            position = flow.previous[position]
        flow.room[end] -= moved
        amount -= moved
        position = end
        while position != _SOURCE:
            carrier, source = flow.carrier[position], flow.previous[position]
            if not has(flow.members[position], carrier):
                add(flow.members[position], carrier)
                flow.amount[position, carrier] = 0.0
            flow.amount[position, carrier] += moved
            if source != _SOURCE:
                flow.amount[source, carrier] -= moved
                if flow.amount[source, carrier] <= 0:
                    discard(flow.members[source], carrier)
            position = source
    return True


@subroutine
def _find_room(flow: Flow, tight: Integers, node: int) -> int:
    """The end of a shortest chain of bins from `node` to one with room, or -1.

    Each bin on it gets a part of its `carrier` node from the `previous` one.
    """
    length = 0
    for position in tight:
        flow.previous[position] = _UNSEEN
        if has(flow.reach[position], node):
            flow.previous[position], flow.carrier[position] = _SOURCE, node
            if flow.room[position] > 0:
                return position
            flow.queue[length] = position
            length += 1
    head = 0
    while head < length:
        full = flow.queue[head]
        head += 1
        for position in tight:
            if flow.previous[position] != _UNSEEN:
                continue
            carrier = first_shared(flow.members[full], flow.reach[position])
            if carrier >= 0:
                flow.previous[position], flow.carrier[position] = full, carrier
                if flow.room[position] > 0:
                    return position
                flow.queue[length] = position
                length += 1
    return -1
