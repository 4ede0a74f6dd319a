"""One run's state. Every design and bound passes through here, and is verified on the way."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from chc_dsl.language.recognition import remarks
from chc_dsl.methods import verifier
from chc_dsl.methods.instance import Allocation, Floats
from chc_dsl.methods.interface import Design, Outcome, Status, Trip
from chc_dsl.methods.problem import Infeasible, Problem
from chc_dsl.methods.tidying import tidied
from chc_dsl.tolerance import exceeds

if TYPE_CHECKING:
    from chc_dsl.language.program import Program


class Run:
    def __init__(self, problem: Problem, deadline: float, emit: Callable[[Outcome], None]) -> None:
        self._started = perf_counter()
        self.problem, self.deadline = problem, deadline
        self.primal, self.dual = math.inf, -math.inf
        self.allocation: Allocation | None = None
        self.sizes: dict[str, int] = {}
        self._design: Design | None = None
        self._notes = remarks(problem.model)
        self._emit = emit

    @property
    def out_of_time(self) -> bool:
        return perf_counter() >= self.deadline

    @property
    def closed(self) -> bool:
        """Whether the bound has reached the design's cost."""
        return (
            self.primal < math.inf and self.dual > -math.inf and not exceeds(self.primal, self.dual)
        )

    def share_of_time(self, share: float, at_most: float = math.inf) -> float:
        """A deadline for one step: this share of the time that is left."""
        now = perf_counter()
        return now + min(share * (self.deadline - now), at_most)

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def build(self, constraints: Iterable[str]) -> Program:
        built = self.problem.build(constraints)
        if built.impossible:
            raise Infeasible(built.impossible)
        for name, rows in built.stated_rows.items():
            if not rows and name in self.problem.shape.rules:
                self.note(f"{name} has no rows on this instance, so it changes nothing.")
        return built.program

    @property
    def judge(self) -> Program:
        """The loaded model, less its window where a plain check of the trips stands for that."""
        return self.build(self.problem.judging_constraints)

    def record_size(self, program: Program) -> None:
        self.sizes |= sizes_of(program)
        self._announce()

    def refuse_if_plainly_infeasible(self) -> None:
        if cause := self.problem.simple_obstacle():
            raise Infeasible(cause)

    def passes_plain_check(self, allocation: Allocation) -> bool:
        shape, instance = self.problem.shape, self.problem.instance
        return not verifier.fault(
            instance, allocation, window=shape.window, capacity=shape.capacity
        )

    def offer_plain(self, allocation: Allocation) -> bool:
        """Take a design of the unedited problem, if it is sound. True if it is."""
        assert self.problem.shape.plain
        if not self.passes_plain_check(allocation):
            return False
        self._take(allocation, self._opening_cost(allocation))
        return True

    def offer(self, program: Program, values: Floats) -> bool:
        """Take a solution of the whole model, or of `judge`, if it is sound. True if it is."""
        allocation = allocation_in(program, values)
        if not program.admits(values) or not self.passes_plain_check(allocation):
            return False
        shape = self.problem.shape
        stock_cost = shape.cost and shape.window
        self._take(
            allocation, self._opening_cost(allocation) if stock_cost else program.cost_of(values)
        )
        return True

    def tidied_design(self) -> Design | None:
        """The best design with its nodes at nearer hubs, where the model lets them go there."""
        shape = self.problem.shape
        if self.allocation is None or not (shape.compact and shape.cost):
            return self._design
        tidy = tidied(self.problem.instance, self.allocation)
        allowed = self.passes_plain_check(tidy)
        if allowed and not shape.plain:
            values = solution_of(self.judge, tidy)
            allowed = values is not None and self.judge.admits(values)
        return self._described(tidy) if allowed else self._design

    def raise_bound(self, bound: float) -> None:
        if bound > self.dual:
            self.dual = float(bound)
            if bound < math.inf:
                self._announce()

    def outcome(self, status: Status, message: str | None = None) -> Outcome:
        dual = self.primal if self.closed else self.dual
        return Outcome(
            status,
            perf_counter() - self._started,
            self.primal if self.primal < math.inf else None,
            dual if math.isfinite(dual) else None,
            self._design,
            message,
            tuple(self._notes),
            dict(self.sizes),
        )

    def _announce(self) -> None:
        self._emit(self.outcome("time_limit"))

    def _opening_cost(self, allocation: Allocation) -> float:
        return math.fsum(self.problem.instance.fixed_cost[_hubs_of(allocation)].tolist())

    def _take(self, allocation: Allocation, cost: float) -> None:
        if cost < self.primal:
            self.primal, self.allocation = cost, allocation.copy()
            self._design = self._described(allocation)
            self._announce()

    def _described(self, allocation: Allocation) -> Design | None:
        hubs, hub_of = _hubs_of(allocation), allocation.tolist()
        if not hubs:
            return None
        instance = self.problem.instance
        names = self.problem.job.network.variables["i"].values.tolist()
        origin, destination, time = verifier.longest_trip(instance, allocation)
        stops = (origin, hub_of[origin], hub_of[destination], destination)
        limited = self.problem.shape.capacity
        return Design(
            hubs=[names[hub] for hub in hubs],
            allocation={names[node]: names[hub] for node, hub in enumerate(hub_of) if hub >= 0},
            loads=verifier.loads(instance, allocation)[hubs].tolist(),
            capacities=[
                room if limited and room < math.inf else None
                for room in instance.capacity[hubs].tolist()
            ],
            longest_trip=Trip(*(names[stop] for stop in stops), time),  # type: ignore[call-arg]
        )


def allocation_in(program: Program, values: Floats) -> Allocation:
    """Each node's hub, or -1. Where an edited model gives it several: itself, or the first."""
    z = program.values_of("z", values) > 0.5
    chosen = np.where(z.diagonal(), np.arange(len(z)), z.argmax(axis=1))
    return np.where(z.any(axis=1), chosen, -1)


def solution_of(program: Program, allocation: Allocation) -> Floats | None:
    """None if the program has more variables than z, or lacks one of these allocations."""
    ones = program.columns["z"][np.arange(len(allocation)), allocation]
    if list(program.columns) != ["z"] or (ones < 0).any():
        return None
    return np.bincount(ones, minlength=program.width).astype(float)


def sizes_of(program: Program) -> dict[str, int]:
    sizes = {"variables": program.width, "constraints": len(program.rows)}
    for name, label in (("z", "allocations removed"), ("x", "routes removed")):
        if name in program.columns:
            sizes[label] = int((program.columns[name] < 0).sum())
    return sizes


def _hubs_of(allocation: Allocation) -> list[int]:
    return sorted(set(allocation.tolist()) - {-1})
