"""hPrimal (Algorithm 1): open one hub at a time, and fill it by a knapsack."""

import math
from collections.abc import Iterator
from time import perf_counter

import numpy as np

from chc_dsl.methods.core import knapsack
from chc_dsl.methods.core.instance import Allocation, HubLimit, Instance
from chc_dsl.methods.core.protocol import Method
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.mip.completion import complete, repair
from chc_dsl.programs import Flags, fits, widened

# From greedy to cautious. A pass has the share of the nodes that are light enough to wait for
# a hub, and the share of the window that the trips within one hub may take.
_PASSES = ((1.0, 1.0), (0.75, 0.85), (0.5, 0.7), (0.0, 0.55), (0.0, 0.4), (0.0, 0.2))
# How many first hubs are tried, each followed to the end.
_LOOK_AHEAD = 50
_KNAPSACK_STEPS = 2000
_REPAIRED = "hPrimal's own design did not meet the edited model, so HiGHS was asked to repair it."


class HPrimal(Method):
    """The paper's constructive heuristic. It gives a design and no bound."""

    def warm_up(self) -> None:
        knapsack.warm_up()

    def solve(self, run: Run) -> None:
        run.refuse_if_plainly_infeasible()
        find_design(run, run.deadline)


def find_design(run: Run, deadline: float) -> None:
    """Offer the run Algorithm 1's design, repaired by HiGHS if it breaks an edit."""
    instance, is_edited = run.arrays.instance, run.arrays.is_edited
    hubs: list[int] = []
    for allocation in construct(instance, instance.allowed & run.problem.allocations, deadline):
        hubs = np.unique(allocation).tolist()
        if not is_edited:
            run.offer_allocation(allocation)
    if is_edited and not (hubs and complete(run, allocation)):
        run.note(_REPAIRED)
        repair(run, hubs, deadline)


def construct(instance: Instance, allowed: Flags, deadline: float) -> Iterator[Allocation]:
    """Ever cheaper designs."""
    allowed = allowed & allowed.diagonal() & fits(instance.outflow, instance.capacity)
    for limit in _upper_limits(instance):
        allowed &= limit.own_weight <= limit.most
    best = math.inf
    for light_share, reach in _PASSES:
        threshold = np.quantile(instance.outflow, light_share) if light_share else -1.0
        start = _Construction(instance, allowed, threshold, reach)
        for hub in start.ranked_hubs()[:_LOOK_AHEAD]:
            if perf_counter() > deadline:
                return
            building = _Construction(instance, allowed, threshold, reach)
            if building.finish_from(hub, best):
                best = building.cost
                yield building.hub_of


def _upper_limits(instance: Instance) -> list[HubLimit]:
    """Those that fewer nodes cannot break. A design that breaks another is left to be repaired."""
    return [limit for limit in instance.limits if limit.weight.min() >= 0]


class _Construction:
    def __init__(self, instance: Instance, allowed: Flags, threshold: float, reach: float) -> None:
        self._instance, self._threshold, self._reach = instance, threshold, reach
        # Whether i can still go to k, given the hubs that are open. S is its diagonal, P the rest.
        self._valid = allowed.copy()
        self.hub_of = np.full(instance.size, -1)
        self.cost = 0.0
        self._limits = _upper_limits(instance)

    def finish_from(self, hub: int, cost_to_beat: float) -> bool:
        while True:
            self.cost += self._instance.fixed_cost[hub]
            if self.cost >= cost_to_beat:
                return False
            self._fill(hub)
            if (self.hub_of >= 0).all():
                return True
            self._drop_invalid_allocations(hub)
            if not len(hubs := self.ranked_hubs()):
                return False
            hub = hubs[0]

    def ranked_hubs(self) -> Allocation:
        """SearchHubII: by cost for each node that it could take. SearchHubI: those for one node."""
        instance, waiting = self._instance, np.flatnonzero(self.hub_of < 0)
        takes = self._valid[waiting] & self._valid.diagonal()
        if not takes.any(axis=1).all():
            return np.zeros(0, int)
        outflow = instance.outflow[waiting]
        flow = outflow @ takes
        share = np.divide(instance.capacity, flow, out=np.ones(len(flow)), where=flow > 0)
        for limit in self._limits:
            weight = (limit.weight[waiting] * takes).sum(axis=0)
            fitting = np.divide(limit.most, weight, out=np.ones(len(flow)), where=weight > 0)
            share = np.minimum(share, fitting)
        # A node counts for more the fewer hubs it has left.
        nodes_taken = (1 / takes.sum(axis=1)) @ takes * np.minimum(share, 1)
        eligible = nodes_taken > 0
        outflow_in_p = np.where(self._valid.diagonal()[waiting], -1.0, outflow)
        if outflow_in_p.max() > self._threshold:
            heaviest = outflow_in_p.argmax()
            eligible &= takes[heaviest] & fits(
                outflow[heaviest] + instance.outflow, instance.capacity
            )
        hubs = np.flatnonzero(eligible)
        return hubs[np.argsort(instance.fixed_cost[hubs] / nodes_taken[hubs], kind="stable")]

    def _fill(self, hub: int) -> None:
        """Leave as little idle capacity as can be: with nodes of P first, then with the rest."""
        instance, in_s = self._instance, self._valid.diagonal()
        self.hub_of[hub] = hub
        near = self._within_reach(hub)
        room = instance.capacity[hub] - instance.outflow[hub]
        for nodes in (near[~in_s[near]], near[in_s[near]]):
            flow = instance.outflow[nodes]
            chosen = knapsack.knapsack(flow, flow, room, _KNAPSACK_STEPS)[0] | (flow == 0)
            for limit in self._limits:
                weight = np.broadcast_to(limit.weight, self._valid.shape)[:, hub]
                spare = limit.most[hub] - weight[self.hub_of == hub].sum()
                chosen &= np.cumsum(weight[nodes] * chosen) <= spare
            self.hub_of[nodes[chosen]] = hub
            room -= flow[chosen].sum()

    def _within_reach(self, hub: int) -> Allocation:
        """The nearest waiting nodes, as long as all trips among them fit."""
        trips, nodes = self._instance.trips, np.flatnonzero((self.hub_of < 0) & self._valid[:, hub])
        first, last = trips.first_leg[:, hub], trips.last_leg[hub]
        nodes = nodes[np.argsort(first[nodes] + last[nodes], kind="stable")]
        if trips.pair_windows is not None:
            ends = np.append(hub, nodes)
            times = first[ends, None] + trips.hub_leg[hub, hub] + last[ends]
            late = ~fits(times, self._reach * trips.pair_windows[np.ix_(ends, ends)])
            return nodes[~np.tril(late | late.T).any(axis=1)[1:]]
        outward, inward = (
            np.maximum.accumulate(np.maximum(legs[nodes], legs[hub])) for legs in (first, last)
        )
        return nodes[fits(outward + trips.hub_leg[hub, hub] + inward, self._reach * trips.window)]

    def _drop_invalid_allocations(self, hub: int) -> None:
        """validAlloc: those whose trips to or from this hub's nodes (11) would rule out."""
        trips, members = self._instance.trips, self.hub_of == hub
        first, between, last = trips.first_leg, trips.hub_leg, trips.last_leg
        if trips.pair_windows is None:
            self._valid &= fits(first + between[:, hub] + last[hub, members].max(), trips.window)
            self._valid &= fits(first[members, hub].max() + between[hub] + last.T, trips.window)
        else:
            to_them = widened(trips.pair_windows[:, members]) - last[hub, members]
            from_them = widened(trips.pair_windows[members].T) - first[members, hub]
            self._valid &= first + between[:, hub] <= to_them.min(axis=1, keepdims=True)
            self._valid &= between[hub] + last.T <= from_them.min(axis=1, keepdims=True)
        self._valid[:, hub] = False
