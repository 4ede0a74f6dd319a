"""Dropping the hubs that no design opens if it is cheaper than the run's best.

A hub is probed by solving the linear model with that hub open. If the bound reaches the best
design's cost, the hub goes. If not, the probe splits on a second hub, open or closed, and so on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from chc_dsl.methods.core.run import Run
from chc_dsl.methods.mip.completion import open_among, open_exactly
from chc_dsl.methods.mip.linear_model import LinearModel
from chc_dsl.programs import (
    CLEARLY_ABOVE,
    COST_TIE,
    LINEAR_VIOLATION,
    Flags,
    Floats,
    LinearSolution,
)

# A design is sought among this many of the hubs that the relaxation uses, and in this many nodes.
_POOL, _POOL_NODES = 12, 50


@dataclass(frozen=True)
class _Case:
    """The designs with these hubs open and those closed. None of them costs less than `bound`."""

    opened: Flags
    closed: Flags
    bound: float


class HubFixing:
    """Narrows `linear.candidates`. The model's nodes must each have one open hub.

    With `find_designs`, HiGHS makes designs of the hubs that the relaxation uses, and of those
    that a probe ends on. Without, a probe that ends on whole hubs fails, and no design is offered.
    """

    def __init__(self, run: Run, linear: LinearModel, find_designs: bool = True) -> None:
        self._run, self._linear, self._find_designs = run, linear, find_designs
        # By hub: the cases that are left to rule out. Each probe goes on where it stopped.
        self._cases: dict[int, list[_Case]] = {}
        self._failed: set[int] = set()
        # By set of hubs: a bound on the designs that open just those.
        self._bound_of_set: dict[bytes, float] = {}
        program = linear.program
        costly = program.cost != 0
        self._costs_are_whole = program.integer[costly].all() and not (program.cost % 1).any()

    def rounds(self, deadline: float) -> Iterator[float]:
        """Drop hubs while any can be. After each round, give the linear bound on those left."""
        linear, effort, number = self._linear, 1, 0
        root = linear.solve(deadline)
        while root.values is not None and root.bound < self._cutoff:
            before, used = linear.candidates, linear.at_hubs(root.values)
            number += 1
            # Probes are only as strong as the best design, but later tries seldom better it.
            if self._find_designs and number.bit_count() == 1:
                self._seek_design(used, deadline)
            linear.candidates = before & ~self._too_dear(root, used)
            # Only a hub that the relaxation uses holds its bound down.
            hubs = [
                hub
                for hub in np.argsort(-used, kind="stable").tolist()
                if used[hub] > LINEAR_VIOLATION and hub not in self._failed
            ]
            for hub in hubs:
                if self._rules_out(hub, effort, deadline):
                    linear.candidates[hub] = False
            if not (before & ~linear.candidates)[hubs].any():
                effort *= 2
            if not hubs or perf_counter() >= deadline:
                return
            root = linear.solve(deadline)
            if (before != linear.candidates).any():
                yield root.bound
        if root.bound >= self._cutoff:
            linear.candidates = np.zeros_like(linear.candidates)
            yield math.inf

    @property
    def _cutoff(self) -> float:
        """A bound from here up leaves no room for a cheaper design."""
        best = self._run.primal
        if best == math.inf:
            return best
        step = 1 - CLEARLY_ABOVE * max(abs(best), 1) if self._costs_are_whole else 0
        return best - max(step, COST_TIE * abs(best))

    def _rules_out(self, hub: int, effort: int, deadline: float) -> bool:
        """Go on with a hub's probe, depth first, for `effort` cases."""
        alone = np.arange(len(self._linear.candidates)) == hub
        cases = self._cases.setdefault(hub, [_Case(alone, np.zeros_like(alone), -math.inf)])
        while cases and perf_counter() < deadline:
            case = cases[-1]
            if case.bound >= self._cutoff or (case.opened & ~self._linear.candidates).any():
                cases.pop()
            elif not effort:
                break
            elif (parts := self._split(case, deadline)) is None:
                self._failed.add(hub)
                break
            else:
                cases[-1:], effort = parts, effort - 1
        return not cases

    def _split(self, case: _Case, deadline: float) -> list[_Case] | None:
        """The parts of a case that may hold a cheaper design, or None if that is not known."""
        linear = self._linear
        solution = linear.solve(deadline, case.opened, case.closed, self._cutoff)
        if solution.bound >= self._cutoff:
            return []
        if solution.values is None:
            return None
        used = linear.at_hubs(solution.values)
        is_whole = np.abs(used - used.round()) < LINEAR_VIOLATION
        bound_of_set = -math.inf
        if is_whole.all() and self._find_designs:
            bound_of_set = self._best_with(used > 0.5, deadline)
            if solution.bound >= self._cutoff:
                return []
        closed = case.closed | self._too_dear(solution, used)
        free = linear.candidates & ~case.opened & ~closed
        if not free.any():
            return [] if bound_of_set >= self._cutoff else None
        hub = np.arange(len(free)) == np.where(free, used + ~is_whole, -1).argmax()
        return [
            _Case(case.opened, closed | hub, solution.bound),
            _Case(case.opened | hub, closed, solution.bound),
        ]

    def _too_dear(self, solution: LinearSolution, used: Floats) -> Flags:
        """The closed hubs whose reduced cost alone takes the bound to the cutoff."""
        assert solution.reduced_cost is not None
        raised = solution.bound + self._linear.at_hubs(solution.reduced_cost)
        return (used < 0.5) & (raised >= self._cutoff)

    def _seek_design(self, used: Floats, deadline: float) -> None:
        run = self._run
        most_used = np.argsort(-used, kind="stable")[:_POOL]
        pool = most_used[used[most_used] > LINEAR_VIOLATION]
        if run.allocation is not None:
            pool = np.union1d(pool, run.allocation)
        until = min(deadline, run.share_of_time(0.1, at_most=30))
        open_among(run, pool, until, mip_max_nodes=_POOL_NODES)

    def _best_with(self, is_hub: Flags, deadline: float) -> float:
        if (key := is_hub.tobytes()) not in self._bound_of_set:
            until = min(deadline, self._run.share_of_time(0.1, at_most=30))
            self._bound_of_set[key] = open_exactly(self._run, np.flatnonzero(is_hub), until).bound
        return self._bound_of_set[key]
