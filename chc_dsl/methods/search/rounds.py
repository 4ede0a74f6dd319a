"""Raising the bound: walks of the whole tree under ever higher limits."""

import math
from collections.abc import Callable

from chc_dsl.methods.search.kernels.structures.search_problem import up_to
from chc_dsl.methods.search.search_ledger import SearchLedger
from chc_dsl.methods.search.strands import STEPS_PER_RULE_CHECK, Turn
from chc_dsl.methods.search.walk import Find, Walk

# How many times the effort of the round before it a round should take.
_GROWTH = 3
# A round puts off deciding its sets, so as to take the cheapest first, until it has this many.
_MOST_UNDECIDED = 1000


class Rounds:
    """The round under way. Each of its walks has its own part of the tree."""

    def __init__(
        self, ledger: SearchLedger, size: int, settle_cheapest: Callable[[], None]
    ) -> None:
        self.ledger, self.settle_cheapest = ledger, settle_cheapest
        self.walks: list[Walk] = []
        # For each walk that has a part left: its floor after its last turn.
        self._floors: dict[Walk, float] = {}
        self._limit, self._effort, self._last_effort = 0.0, 0, 0
        self._rise = 0.005 * (ledger.floor or ledger.limit / size)

    @property
    def is_over(self) -> bool:
        return not self._floors

    def has_work_for(self, walk: Walk) -> bool:
        return walk in self._floors

    def begin(self, walk: Walk) -> None:
        """Start the next round, with the whole tree in one walk."""
        ledger = self.ledger
        if self._effort:
            growth = self._effort / self._last_effort if self._last_effort else 1
            self._rise *= min(max(math.log(_GROWTH) / math.log(max(growth, 1.01)), 0.5), 2)
        # Effort grows ever faster towards the optimum, and a round that is cut off gives nothing.
        prudent = max((ledger.limit - ledger.floor) / 4, 0.01 * ledger.limit)
        self._rise = max(min(self._rise, prudent), ledger.cost_step)
        self._effort, self._last_effort = 0, self._effort
        # A round that stopped just short of the design's cost would have to be done twice.
        is_last = ledger.floor + 1.7 * self._rise >= ledger.limit
        self._limit = (
            ledger.limit if is_last else up_to(ledger.floor + self._rise, ledger.cost_step)
        )
        walk.start(self._limit)
        self._floors[walk] = 0.0

    def record(self, walk: Walk, effort: int) -> None:
        """After a walk's turn: give idle walks some of its part, and raise the ledger's floor."""
        self._effort += effort
        for idle in self.walks:
            if idle not in self._floors and walk.hand_over(idle):
                self._floors[idle] = idle.floor
        self._limit, self._floors[walk] = min(self._limit, walk.limit), walk.floor
        self.ledger.floor = max(self.ledger.floor, min(self._limit, *self._floors.values()))
        if walk.exhausted:
            del self._floors[walk]


class RoundWalker:
    """The strand that one walk of the rounds runs in."""

    def __init__(self, rounds: Rounds, walk: Walk, steps: int) -> None:
        self._rounds, self._walk, self._steps = rounds, walk, steps
        self._counted, self._is_walking = walk.steps, False
        self.effort = 0.0
        rounds.walks.append(walk)

    def next_turn(self) -> Turn | None:
        rounds, ledger, walk = self._rounds, self._rounds.ledger, self._walk
        is_piling_up = ledger.cheapest_undecided()[1] and ledger.undecided_count > _MOST_UNDECIDED
        if is_piling_up or (rounds.is_over and ledger.bound_awaits_a_decision):
            rounds.settle_cheapest()
            self.effort += STEPS_PER_RULE_CHECK
            return list
        if rounds.is_over:
            rounds.begin(walk)
        if not rounds.has_work_for(walk):
            return None
        walk.limit = min(walk.limit, ledger.limit)
        self._is_walking = True
        return lambda: walk.advance(self._steps)

    def take_in(self, finds: list[Find]) -> None:
        rounds, walk = self._rounds, self._walk
        if not self._is_walking:
            return
        for find in finds:
            rounds.ledger.enter(*find)
        steps, self._counted, self._is_walking = walk.steps - self._counted, walk.steps, False
        self.effort += steps
        checks = len(finds) if rounds.ledger.rule_check else 0
        rounds.record(walk, steps + checks * STEPS_PER_RULE_CHECK)
