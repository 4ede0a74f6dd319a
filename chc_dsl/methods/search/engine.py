"""The search from start to end: a first walk and, if that is not enough, strands by turns."""

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chc_dsl.methods.core.compiled import compiling_beside
from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.methods.search.dive import Dive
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
from chc_dsl.methods.search.local_search import LocalSearch, warm_up_local_search
from chc_dsl.methods.search.preparation import has_geometry, prepare
from chc_dsl.methods.search.rounds import Rounds, RoundWalker
from chc_dsl.methods.search.search_ledger import OutOfTime, RuleCheck, SearchLedger
from chc_dsl.methods.search.strands import Strand, take_turns
from chc_dsl.methods.search.walk import Find, Walk

# Work is counted in steps, which take some tens of microseconds.
_FIRST_STEPS = 3000
_TURN_STEPS = 300
# From this many nodes a bound is slow, as an allocation is with extras. The local search then gives
# the first design.
_LARGE = 250
_OPENING_TURNS = 20
# Patience × nodes × hubs for a second try at an allocation: about what it takes to call HiGHS.
_PATIENT_WORK = 500_000
# How many times as long a step of that takes, if it prices limits and mends.
_SLOWNESS_OF_EXTRAS = 30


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
    threads: int = 1,
    concluding: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> SearchResult:
    """The cheapest design, or the best design and bound at `deadline`, a `perf_counter` time.

    Better designs and bounds are reported some fifty times a second, and the last ones within
    `concluding`. `rule_check` is asked at most once about a hub set. It answers with an allocation
    to the same hubs that obeys further rules, or with None if there is none. All of these are
    called in the caller's thread, however many `threads` there are.
    """
    problem, extras, order = prepare(instance)
    ledger = SearchLedger(instance, problem, order, deadline, on_design, on_bound, rule_check)
    run = _Search(problem, extras, make_rules(hub_rows, order), ledger, threads)
    with suppress(OutOfTime):
        run.prove()
    with concluding():
        ledger.report()
    return SearchResult(ledger.proven, ledger.allocation, ledger.bound, run.counts())


def warm_up(with_extras: bool = False) -> None:
    """Load or compile the kernels: as they are for one load and one window, or for more."""
    instance = Instance.of_one_node()
    if with_extras:
        instance = replace(instance, limits=(instance.capacity_limit,))
    with compiling_beside(warm_up_local_search):
        search(instance, deadline=math.inf, on_design=lambda _: None, on_bound=lambda _: None)


class _Search:
    def __init__(
        self,
        problem: SearchProblem,
        extras: Extras | None,
        rules: Rules,
        ledger: SearchLedger,
        threads: int,
    ) -> None:
        self._problem, self._extras, self._rules, self._ledger = problem, extras, rules, ledger
        self._threads, self._work = threads, self._new_workspace()
        self._walks: list[Walk] = []
        self._local_searches: list[LocalSearch] = []

    def counts(self) -> dict[str, int]:
        counts = {
            "search nodes": sum(walk.count("nodes") for walk in self._walks),
            "hub sets tried": sum(walk.count("hub_sets") for walk in self._walks),
        }
        rare = {
            "local moves": sum(local.count("moves") for local in self._local_searches),
            "hub sets passed to HiGHS": self._ledger.passed_on,
            "hub sets tried against rules": self._ledger.checked_against_rules,
        }
        return counts | {label: count for label, count in rare.items() if count}

    def prove(self) -> None:
        ledger, size = self._ledger, len(self._problem.cost)
        self._find_a_first_design(_OPENING_TURNS if size > _LARGE else int(bool(self._extras)))
        first = self._first_walk()
        if ledger.proven:
            return
        rounds = Rounds(ledger, size, lambda: self._settle(ledger.cheapest_undecided()[1]))
        walks = [self._new_walk(self._has_geometry) for _ in range(self._threads)]
        strands: list[Strand] = [
            *(RoundWalker(rounds, walk, _TURN_STEPS) for walk in walks),
            *map(self._local_search, range(self._threads)),
            Dive(ledger, first, _TURN_STEPS, self._settle),
        ]
        take_turns(strands, self._threads, ledger)

    def _find_a_first_design(self, turns: int) -> None:
        for _ in range(turns):
            if self._ledger.allocation is None:
                local = self._local_search(0)
                local.take_in(local.next_turn()())
                self._ledger.keep_time()

    def _first_walk(self) -> Walk:
        ledger = self._ledger
        walk = self._new_walk(splits=False)
        walk.start(ledger.limit)
        while not walk.exhausted and walk.steps < _FIRST_STEPS:
            # On a small network, a walk that is over in one turn is quicker without splits.
            if walk.steps >= _TURN_STEPS or len(self._problem.cost) > _LARGE:
                walk.allow_splits(self._has_geometry)
            for find in walk.advance(min(_TURN_STEPS, _FIRST_STEPS - walk.steps)):
                ledger.enter(*find)
                if find.hub_of is not None:
                    # Suppose that the rule check accepts it: it need hear of the cheapest set only.
                    walk.limit = below(ledger.cost_of(find.hubs), ledger.cost_step)
            ledger.floor = max(ledger.floor, walk.floor)
            ledger.keep_time()
        return walk

    def _local_search(self, number: int) -> LocalSearch:
        if number == len(self._local_searches):
            given = self._problem, self._extras, self._rules, self._ledger
            self._local_searches.append(LocalSearch(*given, _TURN_STEPS, self._settle, number))
        return self._local_searches[number]

    def _new_workspace(self) -> Workspace:
        return make_workspace(self._extras, len(self._problem.cost), len(self._problem.everyone))

    @cached_property
    def _has_geometry(self) -> bool:
        return has_geometry(self._problem)

    def _new_walk(self, splits: bool) -> Walk:
        # Walks that take turns share what they have learnt. Those that run at once cannot.
        work = self._work if self._threads == 1 else self._new_workspace()
        lowers_limit = self._ledger.rule_check is None
        self._walks.append(
            Walk(self._problem, self._extras, self._rules, work, lowers_limit, splits)
        )
        return self._walks[-1]

    def _settle(self, hubs: HubSet) -> None:
        self._ledger.settle(hubs, self._allocate)

    def _allocate(self, hubs: HubSet) -> Allocation | None:
        """Decide a set that a walk left undecided: with more patience, and then by HiGHS."""
        problem, ledger = self._problem, self._ledger
        work = self._work._replace(verdicts=make_recent_verdicts(len(problem.everyone)))
        walk = Walk(problem, self._extras, self._rules, work, lowers_limit=False, splits=False)
        patience = _PATIENT_WORK // (len(problem.cost) * len(hubs))
        patience //= _SLOWNESS_OF_EXTRAS if self._extras else 1
        walk.start(up_to(ledger.cost_of(hubs), problem.cost_step), np.array(hubs), patience)
        finds: list[Find] = []
        while not finds and not walk.exhausted:
            ledger.check_clock()
            finds = walk.advance(_TURN_STEPS)
        # The walk tries the set itself before any that has further hubs at no cost.
        if not finds or finds[0].hubs != hubs:
            return None
        hub_of = finds[0].hub_of
        return ledger.allocate_by_mip(hubs) if hub_of is None else ledger.restored(hub_of)
