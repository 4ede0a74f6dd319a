"""One walk through the tree, run in slices that are short enough to keep a deadline."""

import time

import numpy as np

from chc_dsl.methods.instance import Allocation
from chc_dsl.methods.search.allocation import FOUND, STACK_FULL
from chc_dsl.methods.search.bitsets import Integers
from chc_dsl.methods.search.problem import Problem
from chc_dsl.methods.search.rules import Rules
from chc_dsl.methods.search.state import doubled, make_stack
from chc_dsl.methods.search.tree import (
    EXHAUSTED,
    NOT_STARTED,
    PAUSED,
    PROGRESS,
    Workspace,
    explore,
)

_NO_HUBS = np.empty(0, np.int64)
_SLICE_SECONDS = 0.01


class Walk:
    """Lists the hub sets within a cost limit that have an allocation, or that may have one."""

    def __init__(self, problem: Problem, rules: Rules, work: Workspace) -> None:
        size = len(problem.cost)
        self._problem, self._rules, self._work = problem, rules, work
        self._stack = make_stack(8 * size + 8, len(problem.everyone))
        self._records = np.zeros(1, PROGRESS)
        self._progress = self._records[0]
        self._slice = 1 + 1_000_000 // size**2
        self._kept = _NO_HUBS
        self.limit = np.inf
        self.exhausted = False

    def start(self, limit: float, kept: Integers = _NO_HUBS, patience: int = 200) -> None:
        """Begin again, on the sets that contain `kept`. An allocation may take `patience` steps."""
        self._progress["depth"], self._progress["patience"] = NOT_STARTED, patience
        self.limit, self._kept, self.exhausted = limit, kept, False

    def advance(self, until: int) -> tuple[Integers, Allocation | None] | None:
        """Run one slice, ending by step `until`. A hub set with its allocation, if one turns up.

        The allocation is None where the set is undecided.
        """
        began, before = time.perf_counter(), self.steps
        event = explore(
            self._problem,
            self._rules,
            self._work,
            self._stack,
            self._records,
            self._kept,
            self.limit,
            min(until, before + self._slice),
        )
        if event == PAUSED:
            pace = (self.steps - before) / max(time.perf_counter() - began, 1e-6)
            self._slice = max(1, min(2 * self._slice, int(pace * _SLICE_SECONDS)))
        elif event == EXHAUSTED:
            self.exhausted = True
        elif event == STACK_FULL:
            self._stack = doubled(self._stack)
        else:
            start, _, opened, _, _ = self._stack.frames[self._progress["depth"]].item()
            hubs = np.sort(self._stack.hub[start : start + opened])
            return hubs, self._work.answer.hub_of if event == FOUND else None
        return None

    @property
    def steps(self) -> int:
        return self.count("steps")

    def count(self, name: str) -> int:
        return int(self._progress[name])

    @property
    def floor(self) -> float:
        """Every set with an allocation that has not been listed costs at least this."""
        if self.exhausted:
            return self.limit
        depth = self.count("depth")
        return (
            min(self.limit, self._stack.frames["bound"][: depth + 1].min()) if depth >= 0 else 0.0
        )
