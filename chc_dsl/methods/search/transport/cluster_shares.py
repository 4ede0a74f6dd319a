"""Shares of the links' costs that need no memory for each pair: one pattern for two clusters.

Any a and b with a(k) + b(m) <= price(k, m) share a link validly. For links from the cluster of hub
p to that of q, a starts as the position along the line from q to p, which on a plane is exact at
(p, q) and nearly so around it. Two minima then make it valid on any prices.
"""

import numpy as np

from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.search.transport.branch import Branch
from chc_dsl.programs import LOAD_ROUNDING, Floats, Positions

# Clusters squared times hubs squared: about a second.
_MOST_WORK = 3e8


class ClusterShares:
    """For a branch, with its free nodes clustered by their hubs in `guide`."""

    def __init__(self, branch: Branch, guide: Allocation) -> None:
        links, free = branch.network.links, branch.choices.free
        hubs, self._place = np.unique(branch.choices.hub, return_inverse=True)
        self._start, self._row = branch.choices.start, np.searchsorted(free, branch.node)
        # For each term: [f, g] weights, [f] clusters, and [p, q, hub] what a node of p bears.
        self._terms: list[tuple[Floats, Positions, Floats]] = []
        most = max(2, int(np.sqrt(_MOST_WORK / max(len(links.price), 1)) / len(hubs)))
        for weight, price in zip(links.weight, links.price, strict=True):
            price = np.minimum(price, price.max(where=price < np.inf, initial=0))
            centres, cluster = _clusters(price, guide[free], most)
            leaving, arriving = _potentials(price, centres, hubs)
            # Each link stands in the terms once from either end.
            weight = weight[np.ix_(free, free)] / 2
            self._terms += [(weight, cluster, leaving), (weight.T, cluster, arriving)]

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


def _clusters(price: Floats, hub_of: Allocation, most: int) -> tuple[Positions, Positions]:
    """At most this many of the hubs, far apart, and the one for each node."""
    hubs, cluster = np.unique(hub_of, return_inverse=True)
    if len(hubs) <= most:
        return hubs, cluster
    between, chosen = price[np.ix_(hubs, hubs)], [np.bincount(cluster).argmax()]
    while len(chosen) < most:
        chosen.append(between[chosen].min(axis=0).argmax())
    return hubs[chosen], between[chosen].argmin(axis=0)[cluster]


def _potentials(price: Floats, centres: Positions, hubs: Positions) -> tuple[Floats, Floats]:
    """[p, q, hub]: a for the links from p to q, and b for those from q to p."""
    among, count = price[np.ix_(hubs, hubs)], len(centres)
    squares = price[np.ix_(hubs, centres)].T ** 2
    leaving, arriving = np.empty((2, count, count, len(hubs)))
    work = np.empty_like(among)
    for p, q in np.ndindex(count, count):
        apart = price[centres[p], centres[q]]
        a = (squares[q] - squares[p]) / (2 * apart) if apart else np.zeros(len(hubs))
        b = np.subtract(among, np.clip(a, -among.max(), among.max())[:, None], out=work).min(axis=0)
        a = np.subtract(among, b, out=work).min(axis=1)
        leaving[p, q], arriving[q, p] = (side - LOAD_ROUNDING * np.abs(side) for side in (a, b))
    return leaving, arriving
