"""What a search has established: its best design, its bound, and the hub sets still undecided."""

import heapq
import math
import time
from collections.abc import Callable

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.methods.search.kernels.structures.bitsets import Integers
from chc_dsl.methods.search.kernels.structures.search_problem import HubSet, SearchProblem, below
from chc_dsl.programs import COST_STEP_ROUNDING

RuleCheck = Callable[[Allocation], Allocation | None]

# Most searches end sooner than this, and then report their last design alone.
_REPORT_SECONDS = 0.02


class OutOfTime(Exception):
    """Unwinds a search at its deadline. What the ledger holds stays valid."""


class SearchLedger:
    """The walks enter hub sets here, and the bound never passes one that is undecided."""

    def __init__(
        self,
        instance: Instance,
        problem: SearchProblem,
        order: Integers,
        deadline: float,
        on_design: Callable[[Allocation], None],
        on_bound: Callable[[float], None],
        rule_check: RuleCheck | None,
    ) -> None:
        self._instance, self._problem, self._order, self._deadline = (
            instance,
            problem,
            order,
            deadline,
        )
        self._on_design, self._on_bound, self.rule_check = on_design, on_bound, rule_check
        self.allocation: Allocation | None = None
        self.hubs: HubSet = ()
        self.cost, self.cost_step = math.inf, problem.cost_step
        # Only a design that costs at most this is still of interest.
        self.limit = 1.001 * float(problem.cost.sum()) or 1.0
        # Every design costs at least this, but for the best one and the undecided ones.
        self.floor = 0.0
        self.checked_against_rules = self.passed_on = 0
        self._undecided_hub_sets: dict[HubSet, Allocation | None] = {}
        self._undecided_by_cost: list[tuple[float, HubSet]] = []
        self._seen: set[HubSet] = set()
        self._reported_cost, self._reported_bound = math.inf, 0.0
        self._next_report = time.perf_counter() + _REPORT_SECONDS

    def cost_of(self, hubs: HubSet) -> float:
        return math.fsum(self._problem.cost[hub] for hub in hubs)

    def enter(self, hubs: HubSet, hub_of: Allocation | None) -> None:
        """Take note of a hub set, with its allocation in the problem's order if one is known."""
        cost = self.cost_of(hubs)
        settles = hub_of is not None and self.rule_check is None
        if cost > self.limit or (hubs in self._seen and not settles):
            return
        self._seen.add(hubs)
        allocation = None if hub_of is None else self.restored(hub_of)
        if allocation is not None and settles:
            self._accept(hubs, allocation)
        else:
            self._undecided_hub_sets[hubs] = allocation
            heapq.heappush(self._undecided_by_cost, (cost, hubs))

    def restored(self, hub_of: Allocation) -> Allocation:
        """An allocation in the problem's order, put in the instance's."""
        allocation = np.empty_like(hub_of)
        allocation[self._order] = self._order[hub_of]
        return allocation

    def design_in_order(self) -> Allocation:
        """The best design, in the problem's order."""
        assert self.allocation is not None
        positions: Allocation = np.argsort(self._order)[self.allocation[self._order]]
        return positions

    @property
    def undecided_count(self) -> int:
        return len(self._undecided_hub_sets)

    def cheapest_undecided(self) -> tuple[float, HubSet]:
        """The cheapest undecided set that would improve on the design. Its cost is inf if none."""
        heap = self._undecided_by_cost
        while heap and (heap[0][0] > self.limit or heap[0][1] not in self._undecided_hub_sets):
            self._undecided_hub_sets.pop(heapq.heappop(heap)[1], None)
        return heap[0] if heap else (math.inf, ())

    @property
    def bound_awaits_a_decision(self) -> bool:
        cost, hubs = self.cheapest_undecided()
        return bool(hubs) and below(cost, self.cost_step) <= self.floor

    def settle(self, hubs: HubSet, allocate: Callable[[HubSet], Allocation | None]) -> None:
        """Decide a set, if it is undecided. That takes long, so first report."""
        if hubs not in self._undecided_hub_sets:
            return
        self.report()
        self.check_clock()
        allocation = self._undecided_hub_sets[hubs]
        if allocation is None:
            allocation = allocate(hubs)
        if allocation is not None and self.rule_check is not None:
            self.checked_against_rules += 1
            allocation = self.rule_check(allocation)
        del self._undecided_hub_sets[hubs]
        if allocation is not None and self.cost_of(hubs) <= self.limit:
            self._accept(hubs, allocation)

    def allocate_by_mip(self, hubs: HubSet) -> Allocation | None:
        from chc_dsl.methods.mip.given_hubs import Undecided, allocate

        self.passed_on += 1
        try:
            return allocate(self._instance, np.sort(self._order[list(hubs)]), self._deadline)
        except Undecided:
            raise OutOfTime from None

    def _accept(self, hubs: HubSet, allocation: Allocation) -> None:
        self.hubs, self.allocation, self.cost = hubs, allocation, self.cost_of(hubs)
        self.limit = below(self.cost, self.cost_step)

    @property
    def proven(self) -> bool:
        return self.floor >= self.limit and self.cheapest_undecided()[0] == math.inf

    @property
    def bound(self) -> float:
        if self.proven:
            return self.cost
        bound, cost_step = min(self.floor, self.cheapest_undecided()[0]), self.cost_step
        return min(
            math.ceil(bound / cost_step - COST_STEP_ROUNDING) * cost_step if cost_step else bound,
            self.cost,
        )

    def keep_time(self) -> None:
        """Report if that is due, and stop at the deadline."""
        if time.perf_counter() >= min(self._next_report, self._deadline) and not self.proven:
            self.report()
            self.check_clock()

    def check_clock(self) -> None:
        if time.perf_counter() >= self._deadline:
            raise OutOfTime

    def report(self) -> None:
        began = time.perf_counter()
        if self.allocation is not None and self.cost < self._reported_cost:
            self._reported_cost = self.cost
            self._on_design(self.allocation)
        bound = self.bound
        if self._reported_bound < bound < math.inf:
            self._reported_bound = bound
            self._on_bound(bound)
        ended = time.perf_counter()
        self._next_report = ended + max(_REPORT_SECONDS, 10 * (ended - began))
