"""HiGHS, held to the shared tolerance.

HiGHS accepts a solution that breaks a row by a millionth. Such a solution is never passed on:
it is cut off, and the program is solved again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Literal

import numpy as np
from highspy import HighsModelStatus, SolutionStatus

from chc_dsl.language.program import Floats, Positions, Program, Rows
from chc_dsl.language.to_highs import to_highs
from chc_dsl.methods import scaling
from chc_dsl.tolerance import exceeds

Ending = Literal["optimal", "infeasible", "unbounded", "stopped"]
# Given a solution, valid rows of binaries that it breaks, or None if it is sound.
Separator = Callable[[Floats], Rows | None]

ENDINGS: dict[HighsModelStatus, Ending] = {
    HighsModelStatus.kOptimal: "optimal",
    HighsModelStatus.kInfeasible: "infeasible",
    HighsModelStatus.kUnbounded: "unbounded",
    HighsModelStatus.kTimeLimit: "stopped",
    HighsModelStatus.kSolutionLimit: "stopped",
    HighsModelStatus.kInterrupt: "stopped",
}
# HiGHS calls a solution optimal within this much of the bound, in its scaled costs.
_ABSOLUTE_GAP = 1e-6


@dataclass(frozen=True)
class Solved:
    ending: Ending
    values: Floats | None
    # A valid lower bound, whatever the ending.
    bound: float


class Solver:
    """Holds a program in HiGHS, so that it can be solved again with new costs."""

    def __init__(self, program: Program, separate: Separator | None = None, **options: Any) -> None:
        self.program = program
        self._separate = separate
        self._units = scaling.column_units(program)
        self._highs = to_highs(scaling.scaled(program, self._units))
        for name, value in {"mip_rel_gap": 0.0, "threads": 1, **options}.items():
            self._highs.setOptionValue(name, value)
        self.set_cost(program.cost)

    def set_cost(self, cost: Floats) -> None:
        self._cost = cost
        self._factor = scaling.cost_factor(cost * self._units)
        self._pass_cost(cost * self._units * self._factor)

    def suggest(self, ones: Positions) -> None:
        """Start from a solution in which these binaries are 1. HiGHS finds the rest."""
        self._highs.setSolution(len(ones), ones.astype(np.int32), np.ones(len(ones)))

    def watch(
        self, on_solution: Callable[[Floats], object], on_bound: Callable[[float], object]
    ) -> None:
        def pass_on_solution(event: Any) -> None:
            values = self._rounded(event.data_out.mip_solution)
            if self._cuts_against(values) is None:
                on_solution(values)

        def pass_on_bound(event: Any) -> None:
            # An infinite bound is a claim of infeasibility, which only the ending may make.
            if np.isfinite(event.data_out.mip_dual_bound):
                on_bound(self._unscaled(event.data_out.mip_dual_bound))

        self._highs.cbMipImprovingSolution.subscribe(pass_on_solution)
        self._highs.cbMipInterrupt.subscribe(pass_on_bound)

    def solve(self, deadline: float) -> Solved:
        strict = False
        while True:
            solved = self._run(deadline)
            if solved.values is None:
                return solved
            cuts = self._cuts_against(solved.values)
            if cuts is None:
                cost = float(self._cost @ solved.values) + self.program.offset
                if solved.ending != "optimal":
                    return solved
                if not exceeds(cost - _ABSOLUTE_GAP / self._factor, solved.bound):
                    return Solved("optimal", solved.values, cost)
            if cuts is not None and len(cuts):
                self._add(cuts)
            elif strict:
                return Solved("stopped", solved.values if cuts is None else None, solved.bound)
            else:
                # Rounding moved the solution, so it leant on HiGHS's tolerance.
                strict = True
                self._highs.setOptionValue("mip_feasibility_tolerance", 1e-9)

    def _run(self, deadline: float) -> Solved:
        if not self.program.width:
            return self._without_variables()
        status = self._status_after_run(deadline)
        if status == HighsModelStatus.kUnboundedOrInfeasible:
            self._pass_cost(np.zeros(self.program.width))
            status = self._status_after_run(deadline)
            self.set_cost(self._cost)
            if status == HighsModelStatus.kOptimal:
                status = HighsModelStatus.kUnbounded
            elif status != HighsModelStatus.kInfeasible:
                return Solved("stopped", None, -np.inf)
        if status == HighsModelStatus.kMemoryLimit:
            raise MemoryError
        if status not in ENDINGS:
            raise RuntimeError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}.")
        ending, info = ENDINGS[status], self._highs.getInfo()
        if ending in ("infeasible", "unbounded"):
            return Solved(ending, None, np.inf if ending == "infeasible" else -np.inf)
        found = info.primal_solution_status == SolutionStatus.kSolutionStatusFeasible
        values = self._rounded(self._highs.getSolution().col_value) if found else None
        if self.program.integer.any():
            bound = info.mip_dual_bound
        else:
            bound = info.objective_function_value if ending == "optimal" else -np.inf
        return Solved(ending, values, self._unscaled(bound))

    def _status_after_run(self, deadline: float) -> HighsModelStatus:
        # HiGHS counts a linear program's limit from its first solve, and a MIP's from this one.
        spent = 0.0 if self.program.integer.any() else self._highs.getRunTime()
        self._highs.setOptionValue("time_limit", spent + max(deadline - perf_counter(), 0.0))
        self._highs.run()
        if self._highs.getModelStatus() == HighsModelStatus.kNotset:
            # Other code in this process ran HiGHS with another number of threads.
            self._highs.resetGlobalScheduler(True)
            self._highs.run()
        return self._highs.getModelStatus()

    def _without_variables(self) -> Solved:
        if len(self.program.broken_rows(np.zeros(0))):
            return Solved("infeasible", None, np.inf)
        return Solved("optimal", np.zeros(0), self.program.offset)

    def _pass_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def _unscaled(self, bound: float) -> float:
        return bound / self._factor + self.program.offset

    def _rounded(self, scaled_values: Any) -> Floats:
        values = np.asarray(scaled_values) * self._units
        return np.where(self.program.integer, np.round(values), values)

    def _cuts_against(self, values: Floats) -> Rows | None:
        """None for a sound solution; no rows for an unsound one that cannot be cut off."""
        if self._separate and (cuts := self._separate(values)) is not None:
            return cuts
        broken = self.program.broken_rows(values)
        if not len(broken):
            return None
        return _cover_cuts(self.program.rows[broken[self.program.binary_rows[broken]]], values)

    def _add(self, rows: Rows) -> None:
        matrix = rows.matrix
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(
            len(rows), rows.lower, rows.upper, matrix.nnz, starts, columns, matrix.data
        )


def _cover_cuts(broken: Rows, values: Floats) -> Rows:
    """To mend a broken row of binaries, one of those that push it the wrong way must flip."""
    row, column = broken.row_of_each_term(), broken.matrix.indices
    direction = np.where(broken.matrix @ values > broken.upper, 1, -1)
    is_set = values[column] > 0.5
    guilty = (direction[row] * broken.matrix.data > 0) == is_set
    row, column, is_set = row[guilty], column[guilty], is_set[guilty]
    limit = np.bincount(row, is_set, len(broken)) - 1
    return Rows.of_terms(row, column, np.where(is_set, 1, -1), len(values), -np.inf, limit)
