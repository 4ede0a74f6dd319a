"""The linear relaxation of the loaded model, with Hall's rows in the place of its routes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from chc_dsl.methods.core.run import Run
from chc_dsl.methods.mip.given_hubs import with_one_hub_each
from chc_dsl.methods.mip.hall_rows import HallRow, as_rows, broken_hall_rows, routable
from chc_dsl.programs import (
    PROHIBITIVE,
    Flags,
    Floats,
    LinearSolution,
    LinearSolver,
    Program,
    Rows,
)


@dataclass(frozen=True)
class LinearPrices:
    """The optimal prices of a linear model, with the signs of Lagrangean multipliers."""

    # By constraint, one for each of its rows.
    of_constraint: dict[str, Floats]
    # Without routes: of each node's row Σ_k z_ik = 1, and of Hall's rows.
    of_node: Floats
    of_hall_row: list[tuple[HallRow, float]]


class LinearModel:
    """Its bound is that of the whole model's relaxation, over the hubs that are still candidates.

    `whole` is a program with all of its rows. Without one, the model must be compact, and no
    route is built.
    """

    def __init__(self, run: Run, whole: Program | None = None) -> None:
        self._trips = None if whole else run.problem.instance.trips
        self.program = whole or with_one_hub_each(run.checking_program)
        self._z = self.program.columns["z"]
        # By hub: whether a design that beats the run's may still open it.
        self.candidates: Flags = self._z.diagonal() >= 0
        spare = run.primal - self.program.least_cost()
        cap = PROHIBITIVE * spare if spare > 0 else math.inf
        self._solver: LinearSolver[HallRow] = LinearSolver(self.program, cap)
        self._has_hubs = run.problem.recognised.window

    def solve(
        self,
        deadline: float,
        opened: Flags | None = None,
        closed: Flags | None = None,
        cutoff: float = math.inf,
    ) -> LinearSolution:
        """With these hubs held open and closed. It may stop once the bound has reached `cutoff`."""
        lower, usable = self.program.lower.copy(), (self._z >= 0) & self.candidates
        if opened is not None and closed is not None:
            lower[self._z.diagonal()[opened]] = 1
            usable &= ~closed
            usable[opened] &= np.eye(len(opened), dtype=bool)[opened]
            # Hall's rows would come to the same, but only after several solves.
            usable = routable(self._trips, usable) if self._trips else usable
        upper = self._upper_bounds(usable)
        if (lower > upper).any() or not self.program.width:
            return LinearSolution(math.inf if self._has_hubs else -math.inf)
        self._solver.set_bounds(lower, upper)
        bound = -math.inf
        while True:
            solution = self._solver.solve(deadline, cutoff)
            bound = max(bound, solution.bound)
            if solution.values is None or bound >= cutoff:
                return LinearSolution(bound)
            if not (broken := self._broken_rows(solution.values)):
                return solution
            self._solver.add(as_rows(broken, self._z, self.program.width), broken)

    def at_hubs(self, by_column: Floats) -> Floats:
        """By hub k, the entry of z_kk."""
        return np.append(by_column, 0.0)[self._z.diagonal()]

    def prices(self) -> LinearPrices:
        """Those of the last solve."""
        own, added = self._solver.prices()
        of_constraint = {name: own[rows] for name, rows in self.program.rows_of.items()}
        of_node = own[-len(self._z) :] if self._trips else own[:0]
        return LinearPrices(of_constraint, of_node, added)

    def integer_program(self) -> Program:
        """The model on the candidates, with those of Hall's rows that have mattered lately."""
        program = self.program.with_rows(self._solver.added_rows)
        return replace(program, upper=self._upper_bounds(self.candidates))

    def rows_against(self, values: Floats) -> Rows | None:
        """Hall's rows that a solution breaks, or None if all of its trips fit."""
        broken = self._broken_rows(values)
        return as_rows(broken, self._z, self.program.width) if broken else None

    def _broken_rows(self, values: Floats) -> list[HallRow]:
        if not self._trips:
            return []
        exists = (self._z >= 0) & self.candidates
        return broken_hall_rows(self._trips, exists, self.program.values_of("z", values))

    def _upper_bounds(self, usable: Flags) -> Floats:
        upper = self.program.upper.copy()
        if self._has_hubs:
            upper[self._z[(self._z >= 0) & ~usable]] = 0
        return upper
