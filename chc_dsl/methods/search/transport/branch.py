"""A branch of the tree: the choices that it has left, its prices, and its relaxation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from chc_dsl.methods.search.transport.kernels.choices import Choices
from chc_dsl.methods.search.transport.kernels.hub_knapsack import Items
from chc_dsl.methods.search.transport.kernels.hub_values import ByHub, Multipliers, appraise, ascend
from chc_dsl.methods.search.transport.kernels.narrowing import carry_over, propagate
from chc_dsl.methods.search.transport.priced_network import PricedNetwork
from chc_dsl.programs import Flags, Floats, Positions

_ANY_COUNT = 1 << 30


@dataclass(frozen=True)
class Relaxed:
    """What a branch's relaxation says. The arrays are by arc."""

    bound: float
    # Its average in the relaxed solutions.
    usage: Floats
    # Every design that has it costs this much more than the bound.
    rise: Floats
    # By how much it is dearer than its node's price, with its part in its hub's cost.
    slack: Floats
    # The hubs of the last relaxed solution.
    hubs: Positions

    def on(self, keep: Flags) -> "Relaxed":
        """For the branch that has only these arcs."""
        return replace(self, usage=self.usage[keep], rise=self.rise[keep], slack=self.slack[keep])


@dataclass
class Branch:
    """The designs that make these choices and have from `least` to `most` hubs."""

    network: PricedNetwork
    choices: Choices
    # The cost of all that is decided.
    paid: float
    prices: Multipliers
    least: int
    most: int
    # None of its designs costs less.
    bound: float = -np.inf
    # Where the last subgradient steps left off.
    stride: float = 1.0

    @classmethod
    def of_all_designs(cls, network: PricedNetwork) -> "Branch":
        """With each node priced at its second-cheapest arc, and nothing propagated yet."""
        two = np.sort(network.cost, axis=1)[:, :2]
        of_node = two.max(axis=1, where=two < np.inf, initial=0.0)
        of_node = np.minimum(of_node, two[:, 0] + network.scale.of_node)
        prices = Multipliers(of_node, np.zeros(len(network.choices.spare)))
        return cls(network, network.choices, network.constant, prices, network.least, network.most)

    @cached_property
    def node(self) -> Positions:
        """[arc]: its node."""
        return np.repeat(self.choices.free, np.diff(self.choices.start))

    @cached_property
    def is_own(self) -> Flags:
        """[arc]: whether it makes its node a hub."""
        is_own: Flags = self.node == self.choices.hub
        return is_own

    @cached_property
    def open_hubs(self) -> Positions:
        return np.flatnonzero(self.choices.hub_of == np.arange(len(self.choices.hub_of)))

    @property
    def share_count(self) -> int:
        """How many shares it has, or would have if each link had its own."""
        return len(self.choices.free) * len(self.choices.hub)

    @property
    def bytes(self) -> int:
        """About the memory that it holds."""
        return sum(array.nbytes for array in (*self.choices, *self.prices, self.node))

    def least_by_node(self, values: Floats) -> Floats:
        """For each free node, the least of its arcs' values."""
        return np.minimum.reduceat(values, self.choices.start[:-1])

    def narrowed(self, keep: Flags, least: int = 0, most: int = _ANY_COUNT) -> "Branch | None":
        """With these arcs, and the hubs' count within these limits. None if it has no design.

        `keep` loses the arcs that go with the others, and those of the nodes that are decided.
        """
        network, old = self.network, self.choices
        hub_of, spare = old.hub_of.copy(), old.spare.copy()
        least, most = max(least, self.least), min(most, self.most)
        if least > most or not propagate(
            network.links, network.columns, old, keep, hub_of, spare, least, most
        ):
            return None
        keep &= hub_of[self.node] < 0
        kept, free = np.flatnonzero(keep), np.flatnonzero(hub_of < 0)
        start = np.append(np.searchsorted(self.node[kept], free), len(kept))
        shares = np.empty((len(free) if len(old.shares) else 0, len(kept)))
        new = Choices(hub_of, free, start, old.hub[kept], old.cost[kept], spare, shares)
        prices = Multipliers(self.prices.of_node.copy(), self.prices.of_row.copy())
        paid = self.paid + carry_over(network.links, old, kept, new, prices.of_node)
        return Branch(network, new, paid, prices, least, most, self.bound, self.stride)

    def with_shares(self, shares: Floats) -> "Branch":
        return replace(self, choices=self.choices._replace(shares=shares))

    def packed(self, whole: "Branch") -> "PackedBranch":
        """In a bit for each arc of `whole`, which is the branch of all designs."""
        hub_of, size = self.choices.hub_of, len(self.choices.hub_of)
        has = hub_of[:, None] == np.arange(size)
        has[self.node, self.choices.hub] = True
        arcs = np.packbits(has[whole.node, whole.choices.hub])
        return PackedBranch(whole, arcs, self.prices, self.least, self.most, self.bound)

    def relax(self, cost: Floats, limit: float, steps: int) -> Relaxed:
        """Improve the prices for these costs of the arcs, and with them the bound."""
        network, by_hub = self.network, self._by_hub
        usage, rise, slack = np.zeros((3, len(cost)))
        counts = self.least, self.most
        # The costs have changed since, so the steps start longer than they ended.
        stride = min(max(10 * self.stride, 0.1), 1.0)
        bound, self.stride = ascend(
            network.columns, self.choices, by_hub, cost, network.load, network.scale, self.prices,
            *counts, limit - self.paid, stride, steps, usage,
        )  # fmt: skip
        appraise(by_hub, network.load, network.scale.of_node, self.prices, *counts, rise, slack)
        bound += self.paid
        self.bound = max(self.bound, bound)
        return Relaxed(bound, usage, rise, slack, by_hub.hubs[by_hub.is_taken])

    @cached_property
    def _by_hub(self) -> ByHub:
        hub, size = self.choices.hub, len(self.choices.hub_of)
        # Keys of 16 bits are sorted in linear time.
        key = (2 * hub + ~self.is_own).astype(np.min_scalar_type(2 * size))
        order = np.argsort(key, kind="stable")
        is_open, counts = self.choices.hub_of == np.arange(size), np.bincount(hub, minlength=size)
        hubs = np.flatnonzero(is_open | (counts > 0))
        return ByHub(
            hubs=hubs,
            start=np.append(0, counts[hubs].cumsum()),
            is_open=is_open[hubs],
            arc=order,
            node=self.node[order],
            cost=np.empty(len(hub)),
            value=np.empty(len(hubs)),
            is_exact=np.empty(len(hubs), bool),
            is_taken=np.empty(len(hubs), bool),
            amount=np.empty(len(hub)),
            waste=np.empty(len(hubs)),
            items=Items.for_nodes(size),
        )


@dataclass(frozen=True)
class PackedBranch:
    """A branch that waits in little memory, and has lost its shares."""

    whole: Branch
    arcs: NDArray[np.uint8]
    prices: Multipliers
    least: int
    most: int
    bound: float

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in (self.arcs, *self.prices))

    def unpacked(self) -> Branch | None:
        keep = np.unpackbits(self.arcs, count=len(self.whole.node)).astype(bool)
        branch = self.whole.narrowed(keep, self.least, self.most)
        return branch and replace(branch, prices=self.prices, bound=self.bound)
