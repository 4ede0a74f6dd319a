"""A hub's knapsack: first with fractions, which prices its room, and then with whole nodes."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.programs import Floats, Positions

# Past this the knapsack is left fractional, which is a weaker bound and as valid.
_MOST_STEPS = 3000


class Items(NamedTuple):
    """Room for one knapsack. Item t is arc `arc[t]`, and has a weight and a gain for each unit."""

    arc: Positions
    weight: Floats
    ratio: Floats
    # [depth]: the search's state, and the items that it and its best packing have turned over.
    room: Floats
    gain: Floats
    behind: Positions
    ahead: Positions
    turned: Positions
    best_turned: Positions

    @classmethod
    def for_nodes(cls, count: int) -> "Items":
        arc, *stack = np.empty((5, count + 1), np.int64)
        return cls(arc, *np.empty((4, count + 1)), *stack)


@subroutine
def pack(items: Items, count: int, room: float, amount: Floats) -> tuple[float, float]:
    """The price of the room, and how much less than with fractions the best packing gains.

    The items do not all fit. `amount`, by arc, is 1 for them before, and the packing after.
    """
    critical, room = _partition(items, count, room)
    if critical == count:
        return 0.0, 0.0
    price, split, share = items.ratio[critical], items.arc[critical], room / items.weight[critical]
    for at in range(critical, count):
        amount[items.arc[at]] = 0.0
    # Only an item that costs less to turn over than the idle room does can be of any use.
    core = packed = 0
    for at in range(count):
        if abs(items.ratio[at] - price) * items.weight[at] <= price * room:
            _exchange(items, at, core)
            place = core
            while place > 0 and items.ratio[place - 1] < items.ratio[place]:
                _exchange(items, place - 1, place)
                place -= 1
            core, packed = core + 1, packed + (at < critical)
    gain, turns = _best_turns(items, core, packed, room)
    if turns < 0:
        amount[split] = share
        return price, 0.0
    for depth in range(turns):
        arc = items.arc[items.best_turned[depth]]
        amount[arc] = 1 - amount[arc]
    return price, max(price * room - gain, 0.0)


@subroutine
def _partition(items: Items, count: int, room: float) -> tuple[int, float]:
    """Put the best items first, as far as they fit. How many those are, and the room left."""
    low, high = 0, count
    while low < high:
        _exchange(items, (low + high) // 2, high - 1)
        split, weight = low, 0.0
        for at in range(low, high - 1):
            if items.ratio[at] > items.ratio[high - 1]:
                weight += items.weight[at]
                _exchange(items, at, split)
                split += 1
        _exchange(items, split, high - 1)
        if weight > room:
            high = split
        elif weight + items.weight[split] > room:
            return split, room - weight
        else:
            low, room = split + 1, room - weight - items.weight[split]
    return low, room


@subroutine
def _best_turns(items: Items, count: int, packed: int, room: float) -> tuple[float, int]:
    """Of sorted items, the first `packed` are in: the most to gain by putting in and taking out.

    Also how many items that turns over, or -1 if the search gave up.
    """
    best = gain = 0.0
    turns = depth = 0
    items.behind[0], items.ahead[0] = packed - 1, packed
    items.room[0], items.gain[0] = room, gain
    for _ in range(_MOST_STEPS):
        adding = room >= 0
        at = items.ahead[depth] if adding else items.behind[depth]
        if 0 <= at < count and gain + room * items.ratio[at] > best:
            items.ahead[depth] += adding
            items.behind[depth] -= not adding
            items.turned[depth] = at
            depth += 1
            items.ahead[depth], items.behind[depth] = (
                items.ahead[depth - 1],
                items.behind[depth - 1],
            )
            weight = items.weight[at] if adding else -items.weight[at]
            room, gain = room - weight, gain + weight * items.ratio[at]
            if room >= 0 and gain > best:
                best, turns = gain, depth
                for level in range(depth):
                    items.best_turned[level] = items.turned[level]
        elif depth == 0:
            return best, turns
        else:
            depth -= 1
            room, gain = items.room[depth], items.gain[depth]
            continue
        items.room[depth], items.gain[depth] = room, gain
    return 0.0, -1


@subroutine
def _exchange(items: Items, one: int, other: int) -> None:
    items.arc[one], items.arc[other] = items.arc[other], items.arc[one]
    items.weight[one], items.weight[other] = items.weight[other], items.weight[one]
    items.ratio[one], items.ratio[other] = items.ratio[other], items.ratio[one]
