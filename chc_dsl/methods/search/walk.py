"""One walk through the tree, run in turns of a few steps."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.search.kernels.allocation import FOUND, STACK_FULL
from chc_dsl.methods.search.kernels.hub_rows import Rules
from chc_dsl.methods.search.kernels.structures.bitsets import Integers
from chc_dsl.methods.search.kernels.structures.extras import Extras
from chc_dsl.methods.search.kernels.structures.search_problem import HubSet, SearchProblem
from chc_dsl.methods.search.kernels.structures.state import doubled, make_stack
from chc_dsl.methods.search.kernels.tree import (
    EXHAUSTED,
    NOT_STARTED,
    PAUSED,
    PROGRESS,
    Workspace,
    explore,
)

_NO_HUBS = np.empty(0, np.int64)
# Most undecided sets are overtaken by cheaper designs, so the first try at a set is short.
_PATIENCE = 10


class Find(NamedTuple):
    """A set of hubs within the cost limit that a walk could not rule out."""

    hubs: HubSet
    # In the problem's order, until the next turn overwrites it. None if the set is undecided.
    hub_of: Allocation | None


class Walk:
    """Lists the hub sets within a cost limit that have an allocation, or that may have one.

    A `lowers_limit` walk lowers its limit at each allocation, and lists only the last of a turn.
    One that `splits` also branches on how far sides of the network share the window.
    """

    def __init__(
        self,
        problem: SearchProblem,
        extras: Extras | None,
        rules: Rules,
        work: Workspace,
        lowers_limit: bool,
        splits: bool,
    ) -> None:
        size = len(problem.cost)
        self._problem, self._extras, self._rules, self._work = problem, extras, rules, work
        self._stack = make_stack(12 * size, len(problem.everyone))
        self._records = np.zeros(1, PROGRESS)
        self._progress = self._records[0]
        self._progress["lowers_limit"], self._progress["splits"] = lowers_limit, splits
        self._kept = _NO_HUBS
        self.limit, self.steps, self.exhausted = np.inf, 0, False

    def start(self, limit: float, kept: Integers = _NO_HUBS, patience: int | None = None) -> None:
        """Begin again, on the sets that contain `kept`. PROGRESS explains `patience`."""
        self._progress["depth"] = NOT_STARTED
        self._progress["patience"] = _PATIENCE if patience is None else patience
        self.limit, self._kept, self.exhausted = limit, kept, False

    def allow_splits(self, splits: bool) -> None:
        self._progress["splits"] = splits

    def advance(self, steps: int) -> list[Find]:
        """Take one turn, of about so many steps or fewer."""
        progress, hub_of = self._progress, self._work.answer.hub_of
        progress["limit"], progress["improved"] = self.limit, False
        given = self._problem, self._extras, self._rules, self._work, self._stack
        event = explore(*given, self._records, self._kept, self.steps + steps)
        self.limit, self.steps = float(progress["limit"]), self.count("steps")
        self.exhausted = event == EXHAUSTED
        finds = [Find(tuple(sorted(set(hub_of.tolist()))), hub_of)] if progress["improved"] else []
        if event == STACK_FULL:
            self._stack = doubled(self._stack)
        elif event not in (PAUSED, EXHAUSTED):
            frame = self._stack.frames[progress["depth"]]
            hubs = self._stack.hub[frame["start"] :][: frame["opened"]]
            finds.append(Find(tuple(sorted(hubs.tolist())), hub_of if event == FOUND else None))
        return finds

    def hand_over(self, other: "Walk") -> bool:
        """Start `other` on the first level that waits here, if there is one, and forget that."""
        frames = self._stack.frames[: max(self.count("depth"), 0)]
        waiting = np.flatnonzero(frames["bound"] <= self.limit)
        if not len(waiting):
            return False
        frame = frames[waiting[0]]
        other.start(self.limit)
        for ours, theirs in zip(self._stack[1:], other._stack[1:], strict=True):
            theirs[: frame["count"]] = ours[frame["start"] :][: frame["count"]]
        other._stack.frames[0] = frame
        other._stack.frames["start"][0] = other._progress["depth"] = 0
        frame["bound"], frame["node"] = np.inf, -1
        return True

    def count(self, name: str) -> int:
        return int(self._progress[name])

    @property
    def floor(self) -> float:
        """A cheaper set with an allocation has been listed, or one cheaper still was taken."""
        if self.exhausted:
            return self.limit
        waiting = self._stack.frames["bound"][: max(self.count("depth") + 1, 0)]
        return min(self.limit, float(waiting.min())) if len(waiting) else 0.0
