"""Improving the design by the compiled local search."""

from collections.abc import Callable

import numpy as np

from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.search.kernels.hub_rows import Rules, make_rules
from chc_dsl.methods.search.kernels.structures.extras import Extras
from chc_dsl.methods.search.kernels.structures.search_problem import (
    HubSet,
    SearchProblem,
    make_problem,
)
from chc_dsl.methods.search.local.draft import make_draft
from chc_dsl.methods.search.local.improving import improve
from chc_dsl.methods.search.search_ledger import SearchLedger
from chc_dsl.methods.search.strands import STEPS_PER_RULE_CHECK, Turn
from chc_dsl.methods.search.walk import Find
from chc_dsl.programs import TRIP_ROUNDING

_MOST_YIELDING = 8
_NO_EXTRAS = Extras(*(np.empty((0,) * rank) for rank in (3, 2, 2, 2, 2, 3)))


def warm_up_local_search() -> None:
    """Load or compile its kernel."""
    problem, order = make_problem(Instance.of_one_node())
    improve(make_draft(problem, _NO_EXTRAS, make_rules(None, order), 0), order, False, 0)


class LocalSearch:
    """A strand that proves nothing. It goes on from the best design, whoever found that."""

    def __init__(
        self,
        problem: SearchProblem,
        extras: Extras | None,
        rules: Rules,
        ledger: SearchLedger,
        steps: int,
        settle: Callable[[HubSet], None],
        seed: int,
    ) -> None:
        window = problem.window
        if extras and len(extras.due):
            # Its estimates see the radii alone, so they hold the usual window, not the widest.
            window = min(window, float(np.median(extras.due[:, :, : len(problem.cost)])))
        # It subtracts where the verifier adds, and so keeps clear of the very limit.
        problem = problem._replace(window=window * (1 - TRIP_ROUNDING))
        self._draft = make_draft(problem, extras or _NO_EXTRAS, rules, seed)
        self._ledger, self._steps, self._settle = ledger, steps, settle
        self._hub_of, self._known = np.zeros(len(problem.cost), np.int64), HubSet()
        self._counted = self._last_success = 0
        self.effort = 0.0

    def count(self, name: str) -> int:
        return int(self._draft.tally[name][0])

    def next_turn(self) -> Turn:
        ledger, until = self._ledger, self._counted + self._steps
        adopts, self._known = ledger.hubs != self._known, ledger.hubs
        if adopts:
            self._hub_of = ledger.design_in_order()
        self._draft.tally["limit"] = ledger.limit

        def turn() -> list[Find]:
            found = improve(self._draft, self._hub_of, adopts, until)
            return [Find(tuple(np.unique(self._hub_of).tolist()), self._hub_of)] if found else []

        return turn

    def take_in(self, finds: list[Find]) -> None:
        effort, self._counted = self.count("steps") - self._counted, self.count("steps")
        for find in finds:
            self._ledger.enter(*find)
            if self._ledger.rule_check:
                self._settle(find.hubs)
                effort += 3 * STEPS_PER_RULE_CHECK
            if self._ledger.hubs == find.hubs:
                self._known, self._last_success = find.hubs, self._counted
        # It gives way to the other strands as its last success recedes.
        staleness = self._counted / (self._last_success + 10 * self._steps)
        self.effort += effort * min(max(2 * staleness, 1), _MOST_YIELDING)
