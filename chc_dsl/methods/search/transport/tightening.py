"""Raising one branch's bound, by turns of its prices and of its links' shares."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.search.transport.branch import Branch, Relaxed
from chc_dsl.methods.search.transport.cluster_shares import ClusterShares
from chc_dsl.methods.search.transport.incumbent import Incumbent
from chc_dsl.methods.search.transport.kernels.link_shares import reshare, with_shares
from chc_dsl.programs import Floats

# Subgradient steps in a turn: few where each link's shares carry over from the last turn.
_STEPS, _MORE_STEPS = 40, 150
# A turn is worth another if it closes this much of the gap, or leaves this share of the arcs.
_GAIN, _ROOT_GAIN, _FEWER_ARCS = 0.2, 0.05, 0.8
_ROOT_PATIENCE = 2
# Free nodes times arcs, up to which each link has shares of its own: 64 MB of them.
_MOST_SHARES = 8_000_000


class Tightener:
    """The links are first shared by clusters, which is quick, and then pair by pair."""

    def __init__(self, best: Incumbent, deadline: float) -> None:
        self._best, self._deadline, self._backward = best, deadline, False

    def tighten(
        self, branch: Branch, on_root_bound: Callable[[float], None] | None = None
    ) -> tuple[Branch, Relaxed] | None:
        """What is left of a branch once its bound has stalled. None if it has no better design."""
        best, is_root, stalls = self._best, on_root_bound is not None, 0
        links, guide, rounded = branch.network.links, best.allocation, False
        has_links = len(links.weight) > 0 or links.can_clash
        while len(branch.node):
            cost, by_link = with_shares(branch.choices), len(branch.choices.shares) > 0
            is_first = guide is None and not by_link
            if guide is not None and not by_link:
                cost += ClusterShares(branch, guide).by_arc()
            before = branch.bound
            relaxed = branch.relax(
                cost, best.limit, _STEPS if by_link and not is_root else _MORE_STEPS
            )
            if on_root_bound:
                on_root_bound(branch.bound)
            if branch.bound < best.limit and (is_root or not rounded):
                own, rounded = best.round_off(branch, relaxed, widely=is_root), True
                guide = best.allocation if is_root or own is None else own
            if branch.bound >= best.limit:
                return None
            if guide is None:
                guide = _likeliest_hubs(branch, relaxed)
            gap = best.limit - relaxed.bound
            if not (keep := ~(relaxed.rise >= gap)).all():
                if (narrowed := branch.narrowed(keep)) is None:
                    return None
                branch, relaxed = narrowed, relaxed.on(keep)
                if not len(branch.node):
                    break
            stalled = (
                not branch.bound - before > (_ROOT_GAIN if is_root and by_link else _GAIN) * gap
                and len(branch.node) > _FEWER_ARCS * len(keep)
                and not is_first
            )
            is_final = by_link or not has_links or branch.share_count > _MOST_SHARES
            stalls = stalls + 1 if stalled and is_final else 0
            if stalls > _ROOT_PATIENCE * is_root or perf_counter() >= self._deadline:
                return branch, relaxed
            if stalled and not is_final:
                branch = branch.with_shares(ClusterShares(branch, guide).by_link())
            if len(branch.choices.shares) and not self.reshare(branch, relaxed.slack):
                return None
        best.offer(branch.choices.hub_of, branch.paid)
        return None

    def reshare(self, branch: Branch, slack: Floats) -> bool:
        """One step for each link. False if the branch is too dear even without its links."""
        choices, network = branch.choices, branch.network
        room = self._best.limit - branch.paid - branch.least_by_node(choices.cost).sum()
        if room <= 0:
            return False
        slack = slack - np.repeat(branch.least_by_node(slack), np.diff(choices.start))
        self._backward = not self._backward
        # A link that costs twice the room rules out as much as one that is barred.
        reshare(network.links, choices, slack, network.portion, 2 * room, self._backward)
        branch.prices.of_node[choices.free] += branch.least_by_node(slack)
        return True


def _likeliest_hubs(branch: Branch, relaxed: Relaxed) -> Allocation:
    hub_of = branch.choices.hub_of.copy()
    least = np.repeat(branch.least_by_node(relaxed.rise), np.diff(branch.choices.start))
    arcs = np.flatnonzero(~(relaxed.rise > least))
    hub_of[branch.node[arcs]] = branch.choices.hub[arcs]
    return hub_of
