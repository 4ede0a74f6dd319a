"""One run's state. Every design and bound passes through here, and is verified on the way.

Methods always minimise. A maximised objective gets its own sign back in the outcome.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property, partial
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from chc_dsl.language import remarks
from chc_dsl.methods.core import verifier
from chc_dsl.methods.core.description import (
    HubTerms,
    edited_design,
    objective_of,
    open_hub_terms,
    plain_design,
    rule_effects,
)
from chc_dsl.methods.core.instance import Allocation, ModelArrays
from chc_dsl.methods.core.job import Outcome
from chc_dsl.methods.core.nearer_hubs import tidied
from chc_dsl.methods.core.problem import Infeasible, Problem
from chc_dsl.programs import Floats, Rows, exceeds
from chc_dsl.results import Design, Node, RuleEffect, Status

if TYPE_CHECKING:
    from chc_dsl.language import Built
    from chc_dsl.programs import Program


class Run:
    """What a method works on and reports to: the problem, the deadline, the design and bound.

    A method never sets a status. It offers designs, which are kept only if they pass the loaded
    model, and raises the bound. The status follows from those two.

    A design may not open all the hubs of any set in `barred`. The programs and the arrays that a
    method gets from the run have a row for each.
    """

    def __init__(
        self,
        problem: Problem,
        deadline: float,
        emit: Callable[[Outcome], None],
        barred: Sequence[Sequence[Node]] = (),
    ) -> None:
        self._started = perf_counter()
        self.problem, self.deadline = problem, deadline
        self.primal, self.dual = math.inf, -math.inf
        self.allocation: Allocation | None = None
        self.sizes: dict[str, int] = {}
        # Why there is no design, where that is no proof.
        self.message: str | None = None
        # Whether the nodes stay at the hubs at which they were offered.
        self.keeps_allocation = False
        self._barred = [list(map(problem.node_names.index, hubs)) for hubs in barred]
        self._barring: dict[int, Program] = {}
        # The best design is described when it is first reported.
        self._describe: Callable[[], Design | None] = lambda: None
        self._is_concluding = False
        self._notes = remarks(problem.model)
        self._objective = objective_of(problem.model)
        self._rules: list[RuleEffect] | None = None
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
        """These constraints and the objective, as a solver takes them."""
        return self._program_of(self.problem.linear(constraints))

    def _program_of(self, built: Built) -> Program:
        if built.impossible:
            raise Infeasible(built.impossible)
        for name, rows in built.stated_rows.items():
            if not rows and name in self.problem.recognised.rules:
                self.note(f"{name} has no rows on this instance, so it changes nothing.")
        if self._barred and id(built) not in self._barring:
            bars = self._barring_rows(open_hub_terms(self.problem, built), built.program.width)
            self._barring[id(built)] = built.program.with_rows(bars)
        return self._barring.get(id(built), built.program)

    def _barring_rows(self, is_hub: Callable[[int], HubTerms], width: int) -> Rows:
        """Σ is_hub ≤ its size − 1, over each barred set."""
        groups = []
        for hubs in self._barred:
            columns, weights, constants = zip(([], [], 0.0), *map(is_hub, hubs), strict=True)
            most = [len(hubs) - 1 - sum(constants)]
            terms = np.concatenate(columns), np.concatenate(weights)
            groups.append(Rows.of_terms(0, *terms, width, -np.inf, most))
        return Rows.stacked(groups, width)

    @property
    def checking_program(self) -> Program:
        """The loaded model, less its window where a plain check of the trips stands for that."""
        return self.build(self.problem.checking_constraints)

    @property
    def completing_program(self) -> Program:
        """The same, but its pair costs may be left to be made linear once the hubs are few."""
        if not self.problem.recognised.compact:
            return self.checking_program
        return self._program_of(self.problem.build(self.problem.checking_constraints))

    @property
    def rule_program(self) -> Program:
        """The same, less all else that the plain check stands for. It is quicker to build.

        Its pair costs are not made linear.
        """
        return self._program_of(self.problem.build(self.problem.rule_constraints))

    @property
    def has_further_variables(self) -> bool:
        """Whether a design has more to it than z."""
        return not self.problem.recognised.plain and not _is_stated_by_z(self.rule_program)

    @cached_property
    def arrays(self) -> ModelArrays:
        """The loaded model as far as plain arrays can say it, for methods that work on those."""
        arrays, size = self._read_arrays(), self.problem.instance.size
        if not self._barred:
            return arrays
        rows = self._barring_rows(lambda hub: ([hub], [1.0], 0.0), size)
        return replace(
            arrays, hub_rows=Rows.stacked([*filter(None, [arrays.hub_rows]), rows], size)
        )

    def _read_arrays(self) -> ModelArrays:
        problem = self.problem
        if problem.recognised.plain:
            return ModelArrays(problem.instance)
        if not problem.recognised.compact:
            return ModelArrays(problem.instance, is_edited=True, has_cost=False)
        from chc_dsl.methods.core.read_back import read_back

        return read_back(problem, self.rule_program)

    def record_size(self, program: Program) -> None:
        self.sizes |= sizes_of(program)
        self._announce()

    def refuse_if_plainly_infeasible(self) -> None:
        if cause := self.problem.simple_obstacle():
            raise Infeasible(cause)

    def passes_plain_check(self, allocation: Allocation) -> bool:
        recognised, instance = self.problem.recognised, self.problem.instance
        return not verifier.fault(
            instance, allocation, window=recognised.window, capacity=recognised.capacity
        )

    def offer_allocation(self, allocation: Allocation) -> bool:
        """Take a design that z alone states. False if it is unsound, or needs further variables."""
        if not self.problem.recognised.plain:
            values = solution_of(self.rule_program, allocation)
            return values is not None and self.offer(self.rule_program, values)
        is_barred = any((allocation[hubs] == hubs).all() for hubs in self._barred)
        if is_sound := not is_barred and self.passes_plain_check(allocation):
            self._take(allocation, self._opening_cost(allocation))
        return is_sound

    def offer(self, program: Program, values: Floats) -> bool:
        """Take a solution of the whole model or of either program above. False if unsound."""
        allocation = allocation_in(program, values)
        if not program.admits(values) or not self.passes_plain_check(allocation):
            return False
        recognised = self.problem.recognised
        stock_cost = recognised.cost and recognised.window
        cost = self._opening_cost(allocation) if stock_cost else program.cost_of(values)
        self._take(allocation, cost, (program, values))
        return True

    def show_broken(self, design: Design) -> None:
        """Report a design that has violations. It is no solution, so the run has no primal."""
        self._describe = lambda: design

    def tidied_design(self) -> Design | None:
        """The best design with its nodes at nearer hubs, where the model lets them go there."""
        recognised = self.problem.recognised
        if (
            self.allocation is None
            or self.keeps_allocation
            or not (recognised.compact and recognised.cost)
        ):
            return self._describe()
        tidy = tidied(self.arrays.instance, self.allocation)
        if not self.passes_plain_check(tidy):
            return self._describe()
        if recognised.plain:
            return self._described(tidy, None)
        values = solution_of(self.rule_program, tidy)
        if values is None or not self.rule_program.admits(values):
            return self._describe()
        return self._described(tidy, (self.rule_program, values))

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
            self.in_own_sense(self.primal) if self.primal < math.inf else None,
            self.in_own_sense(dual) if math.isfinite(dual) else None,
            self._describe(),
            message or self.message,
            tuple(self._notes),
            dict(self.sizes),
            objective=self._objective,
        )

    def in_own_sense(self, cost: float) -> float:
        """The objective's value, from the cost or bound that a method sees."""
        return 0.0 - cost if self.problem.model.is_maximised else cost

    @contextmanager
    def concluding(self) -> Iterator[None]:
        """For a method's last design and bound, which the outcome is about to report anyway."""
        self._is_concluding = True
        try:
            yield
        finally:
            self._is_concluding = False

    def _announce(self) -> None:
        if not self._is_concluding:
            self._emit(self.outcome("time_limit"))

    def _opening_cost(self, allocation: Allocation) -> float:
        return math.fsum(self.problem.instance.fixed_cost[_hubs_of(allocation)].tolist())

    def _take(
        self, allocation: Allocation, cost: float, solution: tuple[Program, Floats] | None = None
    ) -> None:
        if cost < self.primal:
            self.primal, self.allocation = cost, allocation.copy()
            self._describe = cache(partial(self._described, self.allocation, solution))
            self._announce()

    def _described(self, allocation: Allocation, solution: tuple[Program, Floats] | None) -> Design:
        problem = self.problem
        if solution is None or problem.recognised.plain:
            return plain_design(problem, allocation, self.primal)
        program, values = solution
        built, primal = problem.source_of(program), self.in_own_sense(self.primal)
        if self._rules is None:
            self._rules = rule_effects(problem, built)
        return edited_design(problem, built, values, allocation, primal, self._rules)


def allocation_in(program: Program, values: Floats) -> Allocation:
    """Each node's hub, or -1. Where an edited model gives it several: itself, or the first."""
    z = program.allocations_in(values)
    chosen = np.where(z.diagonal(), np.arange(len(z)), z.argmax(axis=1))
    return np.where(z.any(axis=1), chosen, -1)


def solution_of(program: Program, allocation: Allocation) -> Floats | None:
    """None if the program has more variables than z, or lacks one of these allocations."""
    return program.solution_for(allocation) if _is_stated_by_z(program) else None


def _is_stated_by_z(program: Program) -> bool:
    return program.columns.keys() == {"z", *program.pair_costs}


def sizes_of(program: Program) -> dict[str, int]:
    """The counts that a report shows for a program, with what its masks removed."""
    sizes = {"variables": program.width, "constraints": len(program.rows)}
    for name, label in (("z", "allocations removed"), ("x", "routes removed")):
        if name in program.columns:
            sizes[label] = int((program.columns[name] < 0).sum())
    return sizes


def _hubs_of(allocation: Allocation) -> list[int]:
    return sorted(set(allocation.tolist()) - {-1})
