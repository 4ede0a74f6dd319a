"""Going on with the first walk, for as long as it is not known whether there is any design."""

from collections.abc import Callable

from chc_dsl.methods.search.kernels.structures.search_problem import HubSet
from chc_dsl.methods.search.search_ledger import SearchLedger
from chc_dsl.methods.search.strands import STEPS_PER_RULE_CHECK, Turn
from chc_dsl.methods.search.walk import Find, Walk


class Dive:
    """A strand with no limit on the cost. It ends at a design, or proves that there is none."""

    def __init__(
        self, ledger: SearchLedger, walk: Walk, steps: int, settle: Callable[[HubSet], None]
    ) -> None:
        self._ledger, self._walk, self._steps, self._settle = ledger, walk, steps, settle
        self._counted, self.effort = walk.steps, 0.0
        if walk.limit < ledger.limit:
            walk.start(ledger.limit)

    def next_turn(self) -> Turn | None:
        if self._ledger.allocation is not None or self._walk.exhausted:
            return None
        return lambda: self._walk.advance(self._steps)

    def take_in(self, finds: list[Find]) -> None:
        ledger, walk = self._ledger, self._walk
        self.effort += walk.steps - self._counted
        self._counted = walk.steps
        for find in finds:
            ledger.enter(*find)
            if ledger.rule_check and find.hub_of is not None:
                self._settle(find.hubs)
                # Most rule checks should go to the cheapest sets, which rounds find.
                self.effort += 3 * STEPS_PER_RULE_CHECK
        ledger.floor = max(ledger.floor, walk.floor)
