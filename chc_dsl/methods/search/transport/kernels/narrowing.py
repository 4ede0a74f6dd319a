"""Taking arcs away from a branch: what follows from that, and the smaller branch that is left."""

import numpy as np

from chc_dsl.methods.core.compiled import kernel, subroutine
from chc_dsl.methods.search.transport.kernels.choices import Choices, Columns, Links, link_cost
from chc_dsl.programs import Flags, Floats, Positions


@kernel
def propagate(
    links: Links,
    columns: Columns,
    choices: Choices,
    keep: Flags,
    hub_of: Positions,
    spare: Floats,
    least: int,
    most: int,
) -> bool:
    """Clear `keep` for arcs that no design has, and decide each node that is left with one.

    `hub_of` and `spare` start as copies of the branch's, and are brought up to date. A design has
    from `least` to `most` hubs. False if there is none.
    """
    size, free, start, hub = len(hub_of), choices.free, choices.start, choices.hub
    may_open, must_open = np.empty(size, np.bool_), np.empty(size, np.bool_)
    slack, lowest = np.empty(len(spare)), np.zeros(len(spare))
    changed = True
    while changed:
        changed = False
        for node in range(size):
            may_open[node], must_open[node] = hub_of[node] == node, False
        for f in range(len(free)):
            for arc in range(start[f], start[f + 1]):
                if keep[arc] and hub[arc] == free[f]:
                    may_open[free[f]] = True
        for node in range(size):
            if hub_of[node] >= 0:
                must_open[hub_of[node]] = True
        opened = possible = 0
        for node in range(size):
            if must_open[node] and not may_open[node]:
                return False
            opened += must_open[node]
            possible += may_open[node]
        if opened > most or possible < least:
            return False
        for node in range(size):
            if opened == most:
                may_open[node] = must_open[node]
            elif possible == least:
                must_open[node] = may_open[node]
        for f in range(len(free)):
            node, left, last = free[f], 0, -1
            if hub_of[node] >= 0:
                continue
            for arc in range(start[f], start[f + 1]):
                if keep[arc] and may_open[hub[arc]] and (hub[arc] == node or not must_open[node]):
                    left, last = left + 1, hub[arc]
                elif keep[arc]:
                    keep[arc], changed = False, True
            if left == 0:
                return False
            if left == 1:
                _decide(links, columns, choices, keep, hub_of, spare, node, last)
                changed = True
        if not changed:
            dropped = _apply_rows(columns, choices, keep, hub_of, spare, slack, lowest)
            if dropped < 0:
                return False
            changed = dropped > 0
    return True


@subroutine
def _decide(
    links: Links,
    columns: Columns,
    choices: Choices,
    keep: Flags,
    hub_of: Positions,
    spare: Floats,
    node: int,
    chosen: int,
) -> None:
    hub_of[node], place = chosen, node * len(hub_of) + chosen
    for entry in range(columns.start[place], columns.start[place + 1]):
        spare[columns.row[entry]] -= columns.coefficient[entry]
    for f in range(len(choices.free) if links.can_clash else 0):
        other = choices.free[f]
        if hub_of[other] < 0:
            for arc in range(choices.start[f], choices.start[f + 1]):
                if keep[arc] and link_cost(links, node, chosen, other, choices.hub[arc]) == np.inf:
                    keep[arc] = False


@subroutine
def _apply_rows(
    columns: Columns,
    choices: Choices,
    keep: Flags,
    hub_of: Positions,
    spare: Floats,
    slack: Floats,
    lowest: Floats,
) -> int:
    """Drop the arcs that break a row whatever other nodes do. How many, or -1 if a row is broken.

    `lowest` is 0 before and after. In between it has one node's lowest term in each row.
    """
    for row in range(len(spare)):
        slack[row] = spare[row]
    dropped = 0
    for dropping in range(2):
        for f in range(len(choices.free)):
            if hub_of[choices.free[f]] >= 0:
                continue
            first, needed = choices.free[f] * len(hub_of), 0
            # Find the lowest terms, hold each arc to them, and clear them.
            for stage in range(3):
                for arc in range(choices.start[f], choices.start[f + 1]):
                    if stage < 2 and not keep[arc]:
                        continue
                    place, met, fits = first + choices.hub[arc], 0, True
                    for entry in range(columns.start[place], columns.start[place + 1]):
                        row, term = columns.row[entry], columns.coefficient[entry]
                        room = slack[row] + lowest[row]
                        if stage == 0 and term < lowest[row]:
                            needed += room >= 0 and slack[row] + term < 0
                            lowest[row] = term
                        elif stage == 1:
                            met += room < 0
                            fits &= term <= room
                        elif stage == 2:
                            slack[row] -= 0.0 if dropping else lowest[row]
                            lowest[row] = 0.0
                    if dropping and stage == 1 and (met < needed or not fits):
                        keep[arc], dropped = False, dropped + 1
        for row in range(len(spare)):
            if slack[row] < 0:
                return -1
    return dropped


@kernel
def carry_over(
    links: Links, old: Choices, kept: Positions, new: Choices, node_price: Floats
) -> float:
    """Fill in the costs and shares of `new`, whose arcs are `kept`. Returns what is now paid.

    The links of the newly decided nodes go into the costs. What those nodes bore of them goes into
    the others' prices, so that the bound does not fall.
    """
    paid, g = 0.0, 0
    for f in range(len(old.free)):
        node = old.free[f]
        chosen = new.hub_of[node]
        if chosen < 0:
            if len(new.shares):
                for arc in range(len(kept)):
                    new.shares[g, arc] = old.shares[f, kept[arc]]
            g += 1
            continue
        own = old.start[f]
        while old.hub[own] != chosen:
            own += 1
        paid += old.cost[own]
        for e in range(len(old.free)):
            other = old.free[e]
            if new.hub_of[other] >= 0 and e < f:
                paid += link_cost(links, node, chosen, other, new.hub_of[other])
            elif new.hub_of[other] < 0 and len(old.shares):
                node_price[other] += old.shares[e, own]
        for e in range(len(new.free)):
            for arc in range(new.start[e], new.start[e + 1]):
                new.cost[arc] += link_cost(links, node, chosen, new.free[e], new.hub[arc])
    return paid
