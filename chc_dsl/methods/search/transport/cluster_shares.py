"""Shares of the links' costs that need no memory for each pair: one pattern for two clusters.

Any a and b with a(k) + b(m) <= price(k, m) share a link validly. For links from the cluster of hub
p to that of q, a starts as the position along the line from q to p, which on a plane is exact at
(p, q) and nearly so around it. Two minima then make it valid on any prices.

Within one cluster every direction is exact. So its nodes are split into districts, and the line
between two of those prices the designs that would part them.
"""

from functools import cache

import numpy as np

from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.search.transport.branch import Branch
from chc_dsl.programs import LOAD_ROUNDING, Floats, Positions

# Patterns times hubs squared: about a second.
_MOST_WORK = 3e8
_MOST_DISTRICTS, _NODES_TO_A_DISTRICT = 6, 8


class ClusterShares:
    """For a branch, with its free nodes clustered by their hubs in `guide`."""

    def __init__(self, branch: Branch, guide: Allocation) -> None:
        links, free = branch.network.links, branch.choices.free
        hubs, self._place = np.unique(branch.choices.hub, return_inverse=True)
        self._start, self._row = branch.choices.start, np.searchsorted(free, branch.node)
        # For each term: [f, g] weights, [f] districts, and [p, q, hub] what a node of p bears.
        self._terms: list[tuple[Floats, Positions, Floats]] = []
        patterns = _MOST_WORK / max(len(links.price), 1) / len(hubs) ** 2
        for weight, price in zip(links.weight, links.price, strict=True):
            price = np.minimum(price, price.max(where=price < np.inf, initial=0))
            hub_of = _nearest_of_some(price, guide[free], max(2, int(np.sqrt(patterns))))
            most = min(_MOST_DISTRICTS, np.sqrt(patterns / len(np.unique(hub_of))))
            centre_of = hub_of.copy()
            for hub in np.unique(hub_of):
                own = np.flatnonzero(hub_of == hub)
                count = max(1, int(min(most, len(own) / _NODES_TO_A_DISTRICT)))
                centre_of[own] = _nearest_of_some(price, free[own], count)
            centres, first, district = np.unique(centre_of, return_index=True, return_inverse=True)
            leaving, arriving = _potentials(price, hub_of[first], centres, hubs)
            # Each link stands in the terms once from either end.
            weight = weight[np.ix_(free, free)] / 2
            self._terms += [(weight, district, leaving), (weight.T, district, arriving)]

    def by_arc(self) -> Floats:
        """All that each arc bears."""
        total = np.zeros((len(self._start) - 1, self._place.max() + 1))
        for weight, cluster, borne in self._terms:
            members = cluster[:, None] == np.arange(len(borne))
            to_cluster = weight @ members
            for own, nodes in enumerate(members.T):
                total[nodes] += to_cluster[nodes] @ borne[own]
        return total[self._row, self._place]

    def by_link(self) -> Floats:
        """As `Choices.shares`."""
        shares = np.zeros((len(self._start) - 1, len(self._row)))
        for weight, cluster, borne in self._terms:
            by_cluster = borne[cluster[self._row], :, self._place].T
            shares += weight.T[:, self._row] * by_cluster[cluster]
        return shares


def _nearest_of_some(price: Floats, nodes: Positions, most: int) -> Positions:
    """For each of these nodes, the middle one of its group, of at most this many groups."""
    distinct, place = np.unique(nodes, return_inverse=True)
    if len(distinct) <= most:
        return nodes
    apart = price[np.ix_(distinct, distinct)]
    chosen = [apart.sum(axis=1).argmin()]
    while len(chosen) < most:
        # The one that brings the others nearest.
        chosen.append(np.minimum(apart, apart[chosen].min(axis=0)).sum(axis=1).argmin())
    return distinct[chosen][apart[chosen].argmin(axis=0)][place]


def _potentials(
    price: Floats, hub_of: Positions, centres: Positions, hubs: Positions
) -> tuple[Floats, Floats]:
    """By districts, [p, q, hub]: a for the links from p to q, and b for those from q to p."""
    among, count = price[np.ix_(hubs, hubs)], len(centres)
    work, dearest = np.empty_like(among), among.max()

    @cache
    def pattern(start: int, end: int) -> Floats:
        apart = price[start, end] or np.inf
        a = (price[hubs, end] ** 2 - price[hubs, start] ** 2) / (2 * apart)
        b = np.subtract(among, a.clip(-dearest, dearest)[:, None], out=work).min(axis=0)
        both: Floats = np.array([np.subtract(among, b, out=work).min(axis=1), b])
        return both - LOAD_ROUNDING * np.abs(both)

    leaving, arriving = np.empty((2, count, count, len(hubs)))
    for p, q in np.ndindex(count, count):
        ends = centres if hub_of[p] == hub_of[q] else hub_of
        leaving[p, q], arriving[q, p] = pattern(int(ends[p]), int(ends[q]))
    return leaving, arriving
