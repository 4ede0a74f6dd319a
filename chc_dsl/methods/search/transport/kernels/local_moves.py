"""Making a design of some hubs, by moving and swapping nodes among them."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import kernel, subroutine
from chc_dsl.methods.search.transport.kernels.choices import Choices, Columns, Links, link_cost
from chc_dsl.programs import COST_TOLERANCE, Floats, Positions

# A fault's price starts low, so that nodes can pass each other, and grows until none is left.
_RAISES, _GROWTH = 9, 4.0
_MOST_PASSES = 30
# Arcs looked at, in swaps and moves: a fraction of a second.
_MOST_WORK = 10_000_000


class Placing(NamedTuple):
    """A design in the making."""

    # [f]: the arc that the free node has now.
    at: Positions
    # [arc], with the other nodes where they are: its links' cost, and how many it clashes with.
    linked: Floats
    clashes: Floats
    # [row]: how far it is over its bound.
    excess: Floats
    # One number: how much work has been done.
    work: Floats


@kernel
def settle(links: Links, columns: Columns, choices: Choices, at: Positions, unit: float) -> float:
    """Improve `at`, each free node's arc. Any choice of arcs must open the same hubs.

    `unit` is the size of a node's cost. Returns the free nodes' cost, or inf if a row is still
    broken or two nodes clash.
    """
    free, hub, size = choices.free, choices.hub, len(choices.hub_of)
    placing = Placing(
        at, np.zeros(len(hub)), np.zeros(len(hub)), np.empty(len(choices.spare)), np.zeros(1)
    )
    for row in range(len(choices.spare)):
        placing.excess[row] = -choices.spare[row]
    for f in range(len(free)):
        _count_in(links, choices, placing, f, 1.0)
        _shift(columns, placing.excess, free[f] * size + hub[at[f]], 1.0)
    fine = unit / _GROWTH**2
    for _ in range(_RAISES):
        for _ in range(_MOST_PASSES):
            moved = False
            for f in range(len(free)):
                if placing.work[0] > _MOST_WORK:
                    break
                for arc in range(choices.start[f], choices.start[f + 1]):
                    moved |= arc != at[f] and _try(links, columns, choices, placing, f, arc, fine)
            if not moved:
                break
        is_sound = True
        for row in range(len(choices.spare)):
            is_sound &= placing.excess[row] <= 0
        for f in range(len(free)):
            is_sound &= placing.clashes[at[f]] == 0
        if is_sound:
            total = 0.0
            for f in range(len(free)):
                total += choices.cost[at[f]]
                for g in range(f):
                    total += link_cost(links, free[f], hub[at[f]], free[g], hub[at[g]])
            return total
        fine *= _GROWTH
    return np.inf


@subroutine
def _try(
    links: Links,
    columns: Columns,
    choices: Choices,
    placing: Placing,
    f: int,
    arc: int,
    fine: float,
) -> bool:
    """Give a node this arc if that pays: alone, or with a node that goes the other way."""
    at, excess, size = placing.at, placing.excess, len(choices.hub_of)
    i, k, m = choices.free[f], choices.hub[at[f]], choices.hub[arc]
    change, is_overfull = _change(choices, placing, at[f], arc, fine), excess[k] > 0
    faults = _move(columns, excess, i * size, k, m)
    alone, enough = change + fine * faults, -COST_TOLERANCE * fine
    best, partner, back = min(alone, enough), -1, -1
    # A swap may make room for a move that only the rows are against.
    may_swap = alone >= enough and faults > 0 and (change < 0 or is_overfull)
    placing.work[0] += len(at) * may_swap
    for g in range(len(at) if may_swap else 0):
        if choices.hub[at[g]] != m:
            continue
        j = choices.free[g]
        for other in range(choices.start[g], choices.start[g + 1]):
            if choices.hub[other] == k:
                both = alone + _change(choices, placing, at[g], other, fine)
                both += fine * _move(columns, excess, j * size, m, k)
                _move(columns, excess, j * size, k, m)
                if both < best:
                    # Each one's change supposed that the other stays.
                    both += _fined(links, i, m, j, k, fine) + _fined(links, i, k, j, m, fine)
                    both -= _fined(links, i, m, j, m, fine) + _fined(links, i, k, j, k, fine)
                if both < best:
                    best, partner, back = both, g, other
    if best >= enough:
        _move(columns, excess, i * size, m, k)
        return False
    _place(links, choices, placing, f, arc)
    if partner >= 0:
        _move(columns, excess, choices.free[partner] * size, m, k)
        _place(links, choices, placing, partner, back)
    return True


@subroutine
def _change(choices: Choices, placing: Placing, old: int, new: int, fine: float) -> float:
    cost = choices.cost[new] + placing.linked[new] - choices.cost[old] - placing.linked[old]
    return float(cost + fine * (placing.clashes[new] - placing.clashes[old]))


@subroutine
def _fined(links: Links, i: int, k: int, j: int, m: int, fine: float) -> float:
    cost = link_cost(links, i, k, j, m)
    return cost if cost < np.inf else fine


@subroutine
def _place(links: Links, choices: Choices, placing: Placing, f: int, arc: int) -> None:
    _count_in(links, choices, placing, f, -1.0)
    placing.at[f] = arc
    placing.work[0] += len(choices.hub)
    _count_in(links, choices, placing, f, 1.0)


@subroutine
def _count_in(links: Links, choices: Choices, placing: Placing, f: int, sign: float) -> None:
    """Add the links of free[f] to the other nodes' arcs, or take them off."""
    node, hub = choices.free[f], choices.hub[placing.at[f]]
    for g in range(len(choices.free)):
        for arc in range(choices.start[g], choices.start[g + 1] if g != f else 0):
            link = link_cost(links, node, hub, choices.free[g], choices.hub[arc])
            if link < np.inf:
                placing.linked[arc] += sign * link
            else:
                placing.clashes[arc] += sign


@subroutine
def _shift(columns: Columns, excess: Floats, place: int, sign: float) -> float:
    """Add an allocation to the rows, or take it off. By how much more they are then broken."""
    change = 0.0
    for entry in range(columns.start[place], columns.start[place + 1]):
        row = columns.row[entry]
        change -= max(excess[row], 0.0)
        excess[row] += sign * columns.coefficient[entry]
        change += max(excess[row], 0.0)
    return change


@subroutine
def _move(columns: Columns, excess: Floats, first: int, old: int, new: int) -> float:
    return _shift(columns, excess, first + old, -1.0) + _shift(columns, excess, first + new, 1.0)
