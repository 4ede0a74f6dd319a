"""Sharing each link's cost between its two nodes' arcs, so that the bound rises.

This is block ascent on the dual of the 4-index model's relaxation, one pair of nodes at a time.
Each step leaves shares that are valid, whatever they were before.
"""

import numpy as np

from chc_dsl.methods.core.compiled import kernel, subroutine
from chc_dsl.methods.search.transport.kernels.choices import Choices, Links
from chc_dsl.programs import ROUNDING, Floats


@kernel
def reshare(
    links: Links, choices: Choices, slack: Floats, portion: Floats, cap: float, backward: bool
) -> None:
    """One step for each pair of free nodes. No link counts for more than `cap`.

    `slack` is by how much each arc is dearer than its node's best, and is kept up to date. A link
    may move `portion[i, j]` of i's slack to where j lacks it.
    """
    free, start, hub, shares = choices.free, choices.start, choices.hub, choices.shares
    count, size, widest = len(free), len(choices.hub_of), 0
    for f in range(count):
        widest = max(widest, start[f + 1] - start[f])
    prices = np.empty((len(links.price), size, widest))
    legs = np.empty((2, size + 1, widest))
    block, half, fresh = np.empty((widest, widest)), np.empty(widest), np.empty(widest)
    for turn in range(1, count):
        g = count - 1 - turn if backward else turn
        j, first, width = free[g], start[g], start[g + 1] - start[g]
        _gather(links, j, hub[first : first + width], prices, legs)
        for before in range(turn):
            f = count - 1 - before if backward else before
            i, theirs, their_slack = free[f], shares[f, first:], slack[first:]
            for b in range(width):
                half[b] = fresh[b] = np.inf
            for arc in range(start[f], start[f + 1]):
                costs = block[arc - start[f]]
                _fill(links, i, hub[arc], j, prices, legs, cap, costs, width)
                offer = portion[i, j] * slack[arc] - shares[g, arc]
                for b in range(width):
                    half[b] = min(half[b], costs[b] + offer)
            for b in range(width):
                half[b] = 0.5 * (half[b] + theirs[b] - portion[j, i] * their_slack[b])
            for arc in range(start[f], start[f + 1]):
                costs = block[arc - start[f]]
                share = _least_difference(costs, half, width)
                slack[arc] += share - shares[g, arc]
                shares[g, arc] = share
                for b in range(width):
                    fresh[b] = min(fresh[b], costs[b] - share)
            for b in range(width):
                their_slack[b] += fresh[b] - theirs[b]
                theirs[b] = fresh[b]


@subroutine
def _gather(links: Links, j: int, hubs: np.ndarray, prices: Floats, legs: Floats) -> None:
    """Lay out the prices and legs between every hub and j's, so that the loops over those run on.

    The last row of `legs` has j's own legs.
    """
    size = prices.shape[1]
    for b in range(len(hubs)):
        for term in range(len(prices)):
            for k in range(size):
                prices[term, k, b] = links.price[term, k, hubs[b]]
        if len(links.window):
            for k in range(size):
                legs[0, k, b], legs[1, k, b] = links.hub_leg[k, hubs[b]], links.hub_leg[hubs[b], k]
            legs[0, size, b] = links.last_leg[hubs[b], j]
            legs[1, size, b] = links.first_leg[j, hubs[b]]


@subroutine
def _fill(
    links: Links,
    i: int,
    k: int,
    j: int,
    prices: Floats,
    legs: Floats,
    cap: float,
    costs: Floats,
    width: int,
) -> None:
    """`link_cost` of i at k with each arc of j, up to `cap`."""
    for b in range(width):
        costs[b] = 0.0
    for term in range(len(prices)):
        weight = links.weight[term, i, j]
        if weight > 0:
            for b in range(width):
                costs[b] += min(weight * prices[term, k, b], cap)
    if len(links.window):
        leave, arrive, own = links.first_leg[i, k], links.last_leg[k, i], prices.shape[1]
        there, back = links.window[i, j], links.window[j, i]
        for b in range(width):
            late = leave + legs[0, k, b] + legs[0, own, b] > there
            late |= legs[1, own, b] + legs[1, k, b] + arrive > back
            costs[b] = cap if late else costs[b]


@subroutine
def _least_difference(first: Floats, second: Floats, width: int) -> float:
    # Two minima, so that one comparison need not wait for the one before.
    even = odd = first[width - 1] - second[width - 1]
    for pair in range(width // 2):
        even = min(even, first[2 * pair] - second[2 * pair])
        odd = min(odd, first[2 * pair + 1] - second[2 * pair + 1])
    return float(min(even, odd))


@kernel
def with_shares(choices: Choices) -> Floats:
    """Each arc's cost with all that it bears, less what rounding could have added to that."""
    total = np.empty(len(choices.cost))
    for arc in range(len(total)):
        total[arc] = choices.cost[arc]
    for f in range(len(choices.shares)):
        for arc in range(len(total)):
            total[arc] += choices.shares[f, arc] - ROUNDING * abs(choices.shares[f, arc])
    return total
