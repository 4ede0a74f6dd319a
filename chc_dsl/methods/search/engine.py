"""The search from start to end: a first walk and, if that is not enough, rounds and repairs."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.methods.search.heuristic import Neighbourhoods, with_even_radii
from chc_dsl.methods.search.kernels.hub_rows import HubRows, Rules, make_rules
from chc_dsl.methods.search.kernels.recent_verdicts import make_recent_verdicts
from chc_dsl.methods.search.kernels.structures.extras import Extras
from chc_dsl.methods.search.kernels.structures.search_problem import (
    HubSet,
    SearchProblem,
    below,
    up_to,
)
from chc_dsl.methods.search.kernels.tree import Workspace, make_workspace
from chc_dsl.methods.search.preparation import prepare
from chc_dsl.methods.search.search_ledger import OutOfTime, RuleCheck, SearchLedger
from chc_dsl.methods.search.walk import Find, Walk

# Effort is counted in steps and never in seconds, so that a search gives the same design each time.
_FIRST_STEPS = 3000
_TURN_STEPS = 800
_STEPS_PER_RULE_CHECK = 1000
# How many times the effort of the round before it a round should take.
_GROWTH = 4
# A round puts off deciding its sets, so as to take the cheapest first, until it has this many.
_MOST_UNDECIDED = 1000
# From this many nodes a full bound is slow, so a dive with rough bounds gives the first design.
_LARGE = 250
_HASTY_PIVOTS, _CAREFUL_PIVOTS = 40, 200
# Patience × nodes × hubs for a second try at an allocation: about what it takes to call HiGHS.
_PATIENT_WORK = 500_000


@dataclass(frozen=True)
class SearchResult:
    """Where a search ended: its best design, its bound, and how much it looked at."""

    # Whether the design is optimal or, if there is none, the instance infeasible.
    proven: bool
    allocation: Allocation | None
    # inf where the instance is proven infeasible.
    bound: float
    counts: Mapping[str, int]


def search(
    instance: Instance,
    *,
    deadline: float,
    on_design: Callable[[Allocation], None],
    on_bound: Callable[[float], None],
    hub_rows: HubRows | None = None,
    rule_check: RuleCheck | None = None,
) -> SearchResult:
    """The cheapest design, or the best design and bound at `deadline`, a `perf_counter` time.

    Better designs and bounds are reported every few milliseconds, and the last ones before it
    returns. `rule_check` is asked at most once about a hub set. It answers with an allocation to
    the same hubs that obeys further rules, or with None if there is none.
    """
    problem, extras, order = prepare(instance)
    ledger = SearchLedger(instance, problem, order, deadline, on_design, on_bound, rule_check)
    run = _Search(problem, extras, make_rules(hub_rows, order), ledger)
    with suppress(OutOfTime):
        run.prove()
    ledger.report()
    return SearchResult(ledger.proven, ledger.allocation, ledger.bound, run.counts())


def warm_up(with_extras: bool = False) -> None:
    """Load or compile the kernels: as they are for one load and one window, or for more."""
    instance = Instance.of_one_node()
    if with_extras:
        instance = replace(instance, limits=(instance.capacity_limit,))
    search(instance, deadline=math.inf, on_design=lambda _: None, on_bound=lambda _: None)


class _Search:
    def __init__(
        self, problem: SearchProblem, extras: Extras | None, rules: Rules, ledger: SearchLedger
    ) -> None:
        self._problem, self._extras, self._rules, self._ledger = problem, extras, rules, ledger
        self._work = make_workspace(extras, len(problem.cost), len(problem.everyone))
        self._walks: list[Walk] = []
        self._turn = int(_TURN_STEPS * max(1, len(problem.cost) / 1000) ** 2)

    def counts(self) -> dict[str, int]:
        counts = {
            "search nodes": sum(walk.count("nodes") for walk in self._walks),
            "hub sets tried": sum(walk.count("hub_sets") for walk in self._walks),
        }
        rare = {
            "hub sets passed to HiGHS": self._ledger.passed_on,
            "hub sets tried against rules": self._ledger.checked_against_rules,
        }
        return counts | {label: count for label, count in rare.items() if count}

    def prove(self) -> None:
        ledger, first = self._ledger, self._new_walk()
        if len(self._problem.cost) > _LARGE and ledger.rule_check is None:
            for _ in self._dive(_HASTY_PIVOTS):
                pass
        first.start(ledger.limit)
        for find in self._listed(first, _FIRST_STEPS, complete=True):
            if find.hub_of is not None:
                # Suppose that the rule check accepts it: it need hear of the cheapest set only.
                first.limit = below(ledger.cost_of(find.hubs), self._problem.cost_step)
        # Rounds and repairs take turns, so that each gets the same effort.
        rounds, repairs = self._rounds(), self._repairs(first)
        lead = 0.0
        while not ledger.proven:
            lead += next(repairs) if lead < 0 else -next(rounds)

    def _new_walk(self, restriction: SearchProblem | None = None) -> Walk:
        # What is impossible in a restriction may be possible in the problem.
        work = self._work if restriction is None else self._forgetful_workspace()
        walk = Walk(
            restriction or self._problem,
            self._extras,
            self._rules,
            work,
            self._ledger.rule_check is None,
        )
        self._walks.append(walk)
        return walk

    def _forgetful_workspace(self) -> Workspace:
        return self._work._replace(verdicts=make_recent_verdicts(len(self._problem.everyone)))

    def _listed(self, walk: Walk, steps: int, complete: bool) -> Iterator[Find]:
        """Walk on, and enter each find. A `complete` walk keeps no hubs, so it gives a bound."""
        ledger, until = self._ledger, walk.steps + steps
        while not walk.exhausted and walk.steps < until:
            if complete:
                walk.limit = min(walk.limit, ledger.limit)
            for find in walk.advance(until):
                ledger.enter(find.hubs, find.hub_of)
                yield find
            if complete:
                ledger.floor = max(ledger.floor, walk.floor)
            if ledger.is_due() and not ledger.proven:
                ledger.report()
                ledger.check_clock()

    def _rounds(self) -> Iterator[float]:
        """Walk the whole tree under ever higher limits. Yields the effort of each turn."""
        ledger, walk, cost_step = self._ledger, self._new_walk(), self._problem.cost_step
        rise, last_effort = 0.005 * (ledger.floor or ledger.limit / len(self._problem.cost)), 0
        while True:
            while ledger.bound_awaits_a_decision:
                yield self._settle_cheapest()
            rise = max(rise, cost_step)
            # A round that stopped just short of the design's cost would have to be done twice.
            last = ledger.floor + 1.7 * rise >= ledger.limit
            walk.start(ledger.limit if last else up_to(ledger.floor + rise, cost_step))
            effort = 0
            while not walk.exhausted:
                before = walk.steps
                finds = len(list(self._listed(walk, self._turn, complete=True)))
                effort += (
                    walk.steps - before + finds * _STEPS_PER_RULE_CHECK * bool(ledger.rule_check)
                )
                yield walk.steps - before
                while ledger.cheapest_undecided()[1] and ledger.undecided_count > _MOST_UNDECIDED:
                    yield self._settle_cheapest()
            growth = effort / last_effort if last_effort else 1
            rise *= min(max(math.log(_GROWTH) / math.log(max(growth, 1.01)), 0.5), 2)
            last_effort = effort

    def _settle_cheapest(self) -> int:
        self._ledger.settle(self._ledger.cheapest_undecided()[1], self._allocate)
        return _STEPS_PER_RULE_CHECK

    def _repairs(self, walk: Walk) -> Iterator[float]:
        """Look for a design, then for better ones. Yields each turn's effort, more as it idles."""
        ledger, cost_step = self._ledger, self._problem.cost_step
        if ledger.rule_check is None:
            yield from self._dive(_CAREFUL_PIVOTS)
        if walk.limit < ledger.limit:
            walk.start(ledger.limit)
        while ledger.allocation is None:
            yield self._repair(walk, complete=True)[0]
        neighbourhoods, idle = Neighbourhoods(self._problem), 0
        current = best = ledger.hubs
        # Where many sets cost the same, a step sideways often opens the way down.
        sideways = cost_step > 0 and ledger.rule_check is None
        while True:
            if ledger.hubs != best:
                current, best, idle = ledger.hubs, ledger.hubs, 0
            limit = up_to(ledger.cost, cost_step) if sideways else ledger.limit
            walk.start(limit, neighbourhoods.keep(current))
            effort, found = self._repair(walk, complete=False)
            current = found if sideways and found else current
            neighbourhoods.learn(walk.exhausted)
            idle += 1
            yield effort * min(1 + idle / len(best), 10)

    def _dive(self, pivots: int) -> Iterator[float]:
        """Walk with even radii, until a design turns up or should have."""
        walk = self._new_walk(with_even_radii(self._problem))
        walk.start(self._ledger.limit, pivots=pivots)
        found = HubSet()
        while not (found or walk.exhausted) and walk.count("nodes") < len(self._problem.cost):
            effort, found = self._repair(walk, complete=False)
            yield effort

    def _repair(self, walk: Walk, complete: bool) -> tuple[int, HubSet]:
        """One turn's effort, and the last set with an allocation that it found."""
        ledger, found, before = self._ledger, HubSet(), walk.steps
        for find in self._listed(walk, self._turn, complete):
            if find.hub_of is not None:
                found = find.hubs
                if ledger.rule_check:
                    ledger.settle(found, self._allocate)
                    # Most rule checks should go to the cheapest sets, which rounds find.
                    return walk.steps - before + 3 * _STEPS_PER_RULE_CHECK, found
        return walk.steps - before + 10, found

    def _allocate(self, hubs: HubSet) -> Allocation | None:
        """Decide a set that a walk left undecided: with more patience, and then by HiGHS."""
        problem, ledger = self._problem, self._ledger
        walk = Walk(
            problem, self._extras, self._rules, self._forgetful_workspace(), lowers_limit=False
        )
        patience = _PATIENT_WORK // (len(problem.cost) * len(hubs))
        walk.start(up_to(ledger.cost_of(hubs), problem.cost_step), np.array(hubs), patience)
        finds: list[Find] = []
        while not finds and not walk.exhausted:
            ledger.check_clock()
            finds = walk.advance(walk.steps + self._turn)
        # The walk tries the set itself before any that has further hubs at no cost.
        if not finds or finds[0].hubs != hubs:
            return None
        hub_of = finds[0].hub_of
        return ledger.allocate_by_mip(hubs) if hub_of is None else ledger.restored(hub_of)
