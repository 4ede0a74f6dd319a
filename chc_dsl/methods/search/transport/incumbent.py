"""The best design of a search with transport costs, and the ways of finding a better one."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from time import perf_counter

import numpy as np

from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.search.transport.branch import Branch, Relaxed
from chc_dsl.methods.search.transport.kernels.local_moves import settle
from chc_dsl.programs import COST_TIE, Floats, Positions, fits


class Incumbent:
    """`verify` hears of each design that would be the best, and answers with the best cost so far.

    `first_design` is asked once, should the first relaxation give none.
    """

    def __init__(
        self,
        whole: Branch,
        verify: Callable[[Allocation], float],
        first_design: Callable[[], Allocation | None],
        deadline: float,
    ) -> None:
        self._whole, self._verify, self._deadline = whole, verify, deadline
        self._last_resorts = [first_design]
        self.allocation: Allocation | None = None
        # Only a design that costs less than this is still of interest.
        self.limit = whole.network.ceiling
        self._cost, self._moved_from = np.inf, set[bytes]()

    def offer(self, allocation: Allocation, cost: float) -> None:
        """`cost` only decides whether it is worth verifying."""
        if cost < self.limit and (cost := self._verify(allocation)) < self._cost:
            self.allocation, self._cost = allocation, cost
            self.limit = cost - COST_TIE * abs(cost)

    def round_off(self, branch: Branch, relaxed: Relaxed, widely: bool) -> Allocation | None:
        """A design of the hubs that a relaxation uses most. With `widely`, it moves them about."""
        own = np.flatnonzero(branch.is_own)
        opened = len(branch.open_hubs)
        count = np.clip(round(relaxed.usage[own].sum()) + opened, branch.least, branch.most)
        liked = own[np.argsort(-relaxed.usage[own], kind="stable")[: count - opened]]
        sets = [np.union1d(branch.open_hubs, branch.node[liked])]
        if widely and not np.array_equal(relaxed.hubs, sets[0]):
            sets.append(relaxed.hubs)
        # By usage, and among arcs that are not in use, by how little they raise the bound.
        liking = relaxed.usage + 1 / (1 + relaxed.rise / branch.network.scale.of_node.sum())
        allocation, cost = min((_settled(branch, hubs, liking) for hubs in sets), key=itemgetter(1))
        if widely or cost < self.limit:
            self._improve(allocation, cost)
        if self.allocation is None and self._last_resorts:
            self._start_from(self._last_resorts.pop()())
        return allocation if cost < np.inf else None

    def _start_from(self, allocation: Allocation | None) -> None:
        if allocation is not None:
            self.offer(allocation, -np.inf)
            self._improve(*self._settled_near(allocation))

    def _settled_near(self, guess: Allocation) -> tuple[Allocation, float]:
        whole = self._whole
        liking = np.where(whole.choices.hub == guess[whole.node], np.inf, -whole.choices.cost)
        return _settled(whole, np.unique(guess), liking)

    def _improve(self, allocation: Allocation, cost: float) -> None:
        """Offer a design after moving its hubs within their clusters, while that pays."""
        start = allocation, cost
        while cost < np.inf and (key := np.unique(allocation).tobytes()) not in self._moved_from:
            self._moved_from.add(key)
            for guess in _with_other_hubs(self._whole, allocation):
                if perf_counter() >= self._deadline:
                    break
                if (found := self._settled_near(guess))[1] < cost:
                    allocation, cost = found
                    break
        self.offer(allocation, cost)
        if allocation is not start[0]:
            self.offer(*start)


def _settled(branch: Branch, hubs: Positions, liking: Floats) -> tuple[Allocation, float]:
    """A design of a branch with these hubs and any that a node cannot do without, and its cost.

    Each node starts at the arc that it likes best.
    """
    network, choices, hub_of = branch.network, branch.choices, branch.choices.hub_of.copy()
    is_hub = np.zeros(len(hub_of), bool)
    is_hub[hubs] = True
    while (stranded := np.flatnonzero(branch.least_by_node(~is_hub[choices.hub]))).size:
        arcs = slice(*choices.start[stranded[0] : stranded[0] + 2])
        is_hub[choices.hub[arcs][liking[arcs].argmax()]] = True
    usable = np.flatnonzero(is_hub[choices.hub] & (branch.is_own | ~is_hub[branch.node]))
    start = np.append(np.searchsorted(branch.node[usable], choices.free), len(usable))
    room = choices.spare[: len(is_hub)][is_hub].sum()
    is_held = fits(network.load[~is_hub & (hub_of < 0)].sum(), room)
    if not (is_held and branch.least <= is_hub.sum() <= branch.most and np.diff(start).all()):
        return hub_of, np.inf
    among = choices._replace(start=start, hub=choices.hub[usable], cost=choices.cost[usable])
    at = np.lexsort((-liking[usable], branch.node[usable]))[start[:-1]]
    cost = settle(network.links, network.columns, among, at, float(network.scale.of_node.mean()))
    hub_of[choices.free] = among.hub[at]
    return hub_of, branch.paid + cost


def _with_other_hubs(whole: Branch, allocation: Allocation) -> Iterator[Allocation]:
    """The same clusters, with hubs that would be cheaper if all else stayed: all, then each."""
    network = whole.network
    hubs, cluster = np.unique(allocation, return_inverse=True)
    members = cluster[:, None] == np.arange(len(hubs))
    cost = np.array([network.cost[nodes].sum(axis=0) for nodes in members.T])
    for weight, price in zip(network.links.weight, network.links.price, strict=True):
        between = members.T @ weight @ members
        np.fill_diagonal(between, 0)
        cost += between @ np.nan_to_num(price[:, hubs].T, posinf=network.scale.of_node.sum())
    load = network.load @ members
    too_small = load[:, None] - network.load > network.choices.spare[: len(cluster)]
    cost[too_small | ~members.T] = np.inf
    best = cost.argmin(axis=1)
    moving = np.flatnonzero((best != hubs) & (cost.min(axis=1) < np.inf))
    if len(moving) > 1:
        yield np.where(np.isin(cluster, moving), best[cluster], allocation)
    for own in moving:
        yield np.where(cluster == own, best[own], allocation)
