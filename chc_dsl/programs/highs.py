"""HiGHS, held to the shared tolerance.

HiGHS accepts a solution that breaks a row by a millionth. Such a solution is never passed on:
it is cut off, and the program is solved again. Nor can it weigh costs that are far apart, so the
prohibitive ones are capped, which keeps its bounds valid.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Literal

import highspy
import numpy as np
from highspy import HighsModelStatus, SolutionStatus

from chc_dsl.programs import scaling
from chc_dsl.programs.arrays import Floats, Positions
from chc_dsl.programs.program import Program, Rows
from chc_dsl.programs.tolerances import HIGHS_GAP, HIGHS_STRICT, HIGHS_ZERO, exceeds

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
# HiGHS met numbers that it could not handle, and nothing that it says then can be relied on.
_GAVE_UP = (HighsModelStatus.kUnknown, HighsModelStatus.kSolveError)
# A cost is capped at this many times what the best solution has to spare.
_CAP = 1e3
_MOST_CAPS = 12
_NODES_TO_COMPLETE_A_START = 500


@dataclass(frozen=True)
class Solved:
    """How a call to HiGHS ended, with the best values of the columns if it found any."""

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
        # The last sound solution, from which the next solve starts.
        self._start: Floats | None = None
        # False while HiGHS is at work on anything but the program.
        self._bounds_hold = True
        self.set_cost(program.cost)

    def set_cost(self, cost: Floats) -> None:
        """Take another objective. The rows stay."""
        self._priced = replace(self.program, cost=cost)
        self._use_cost(scaling.scaled_cost(self._priced, self._units, math.inf, math.inf))

    def suggest(self, ones: Positions, deadline: float) -> None:
        """Start from a solution in which these binaries are 1, if one is soon found.

        HiGHS would complete such a start by itself, but reports that search's bounds as its own.
        """
        columns, most_nodes = ones.astype(np.int32), self._highs.getOptions().mip_max_nodes
        lower, upper = self.program.lower[ones], self.program.upper[ones]
        self._highs.changeColsBounds(len(ones), columns, upper, upper)
        self._highs.setOptionValue("mip_max_nodes", _NODES_TO_COMPLETE_A_START)
        with self._on_another_problem():
            values = self._run(deadline).values
        self._highs.changeColsBounds(len(ones), columns, lower, upper)
        self._highs.setOptionValue("mip_max_nodes", most_nodes)
        if values is not None and self._cuts_against(values) is None:
            self._start = values

    def watch(
        self, on_solution: Callable[[Floats], object], on_bound: Callable[[float], object]
    ) -> None:
        """Hear of each sound solution and each valid bound while HiGHS is at work."""

        def pass_on_solution(event: Any) -> None:
            values = self._rounded(event.data_out.mip_solution)
            if self._cuts_against(values) is None:
                on_solution(values)

        def pass_on_bound(event: Any) -> None:
            # An infinite bound is a claim of infeasibility, which only the ending may make.
            if self._bounds_hold and np.isfinite(event.data_out.mip_dual_bound):
                on_bound(self._cost.bound(event.data_out.mip_dual_bound))

        self._highs.cbMipImprovingSolution.subscribe(pass_on_solution)
        self._highs.cbMipInterrupt.subscribe(pass_on_bound)

    def solve(self, deadline: float) -> Solved:
        """The bound of an optimal solution is its cost, unless HiGHS cannot tell that closely."""
        best, least, floor = None, math.inf, self._priced.least_cost()
        bound, cap = floor, math.inf
        for _ in range(_MOST_CAPS):
            solved = self._solve_soundly(deadline)
            if best is None and solved.ending in ("infeasible", "unbounded"):
                return solved
            bound = max(bound, solved.bound if solved.bound < math.inf else floor)
            if solved.values is not None and (cost := self._priced.cost_of(solved.values)) < least:
                self._start, best, least = solved.values, solved.values, cost
            if solved.ending != "optimal" or solved.values is None:
                return Solved("stopped", best, bound)
            if self._cost.is_exact or not exceeds(least, bound):
                return Solved("optimal", best, least)
            pays_a_cap = solved.values[self._cost.capped].any()
            cap = _CAP * (cap if pays_a_cap else least - floor)
            sharper = scaling.scaled_cost(self._priced, self._units, cap, abs(least) or math.inf)
            if not pays_a_cap and sharper.factor <= self._cost.factor:
                break
            self._use_cost(sharper)
        return Solved("optimal", best, bound)

    def _solve_soundly(self, deadline: float) -> Solved:
        strict = False
        while True:
            solved = self._run(deadline)
            if solved.values is None:
                return solved
            cuts = self._cuts_against(solved.values)
            if cuts is None and (solved.ending != "optimal" or self._is_as_cheap(solved.values)):
                return solved
            if cuts is not None and len(cuts):
                add_rows(self._highs, cuts)
            elif strict:
                return Solved("stopped", solved.values if cuts is None else None, solved.bound)
            else:
                # Rounding moved the solution, so it leant on HiGHS's tolerance.
                strict = True
                self._highs.setOptionValue("mip_feasibility_tolerance", HIGHS_STRICT)

    def _is_as_cheap(self, values: Floats) -> bool:
        """Whether the rounded solution costs what HiGHS proved."""
        cost = float(self._cost.passed @ (values / self._units))
        return not self.program.width or not exceeds(cost - HIGHS_GAP, self._bound())

    def _run(self, deadline: float) -> Solved:
        if not self.program.width:
            return self._without_variables()
        status = self._status_after_run(deadline)
        if status == HighsModelStatus.kUnboundedOrInfeasible:
            status = self._unbounded_or_infeasible(deadline)
        if status == HighsModelStatus.kMemoryLimit:
            raise MemoryError
        if status in _GAVE_UP:
            return Solved("stopped", None, -np.inf)
        if status not in ENDINGS:
            raise RuntimeError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}.")
        ending, info = ENDINGS[status], self._highs.getInfo()
        # HiGHS also says "infeasible" where its only solution fails its own last check.
        had_solution = self.program.integer.any() and self._highs.getSolution().value_valid
        if ending == "infeasible" and not had_solution:
            return Solved(ending, None, np.inf)
        if ending == "unbounded" and not self._cost.capped.any():
            return Solved(ending, None, -np.inf)
        if ending in ("infeasible", "unbounded"):
            return Solved("stopped", None, -np.inf)
        found = info.primal_solution_status == SolutionStatus.kSolutionStatusFeasible
        values = self._rounded(self._highs.getSolution().col_value) if found else None
        return Solved(ending, values, self._cost.bound(self._bound()))

    def _bound(self) -> float:
        """In scaled costs. HiGHS leaves a 0 where it has none."""
        info = self._highs.getInfo()
        if not self.program.integer.any():
            is_optimal = self._highs.getModelStatus() == HighsModelStatus.kOptimal
            return info.objective_function_value if is_optimal else -np.inf
        has_bound = info.valid and info.mip_node_count >= 0 and info.mip_dual_bound < np.inf
        return info.mip_dual_bound if has_bound else -np.inf

    def _unbounded_or_infeasible(self, deadline: float) -> HighsModelStatus:
        self._pass_cost(np.zeros(self.program.width))
        with self._on_another_problem():
            status = self._status_after_run(deadline)
        self._pass_cost(self._cost.passed)
        if status == HighsModelStatus.kOptimal:
            return HighsModelStatus.kUnbounded
        return status if status == HighsModelStatus.kInfeasible else HighsModelStatus.kUnknown

    @contextmanager
    def _on_another_problem(self) -> Iterator[None]:
        held, self._bounds_hold = self._bounds_hold, False
        try:
            yield
        finally:
            self._bounds_hold = held

    def _use_cost(self, cost: scaling.ScaledCost) -> None:
        self._cost = cost
        self._pass_cost(cost.passed)

    def _status_after_run(self, deadline: float) -> HighsModelStatus:
        if self.program.integer.any():
            # HiGHS would try to mend the solution that it holds, by a search with its own bounds.
            self._highs.clearSolver()
            if self._start is not None:
                columns = np.arange(self.program.width, dtype=np.int32)
                self._highs.setSolution(len(columns), columns, self._start / self._units)
        return run_until(self._highs, deadline, is_linear=not self.program.integer.any())

    def _without_variables(self) -> Solved:
        if len(self.program.broken_rows(np.zeros(0))):
            return Solved("infeasible", None, np.inf)
        return Solved("optimal", np.zeros(0), self.program.offset)

    def _pass_cost(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def _rounded(self, scaled_values: Any) -> Floats:
        values = np.asarray(scaled_values) * self._units
        values[np.abs(values) < HIGHS_ZERO * self._units] = 0
        return np.where(self.program.integer, np.round(values), values)

    def _cuts_against(self, values: Floats) -> Rows | None:
        """None for a sound solution; no rows for an unsound one that cannot be cut off."""
        if self._separate and (cuts := self._separate(values)) is not None:
            return cuts
        broken = self.program.broken_rows(values)
        if not len(broken):
            return None
        return _cover_cuts(self.program.rows[broken[self.program.binary_rows[broken]]], values)


def run_until(highs: highspy.Highs, deadline: float, is_linear: bool) -> HighsModelStatus:
    """Let HiGHS solve the model that it holds, and say how that ended."""
    # HiGHS counts a linear program's limit from its first solve, and a MIP's from this one.
    spent = highs.getRunTime() if is_linear else 0.0
    highs.setOptionValue("time_limit", spent + max(deadline - perf_counter(), 0.0))
    highs.run()
    if highs.getModelStatus() == HighsModelStatus.kNotset:
        # Other code in this process ran HiGHS with another number of threads.
        highs.resetGlobalScheduler(True)
        highs.run()
    return highs.getModelStatus()


def add_rows(highs: highspy.Highs, rows: Rows) -> None:
    """Append rows, unscaled, to the model that HiGHS holds."""
    matrix = rows.matrix
    starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    highs.addRows(len(rows), rows.lower, rows.upper, matrix.nnz, starts, columns, matrix.data)


def _cover_cuts(broken: Rows, values: Floats) -> Rows:
    """To mend a broken row of binaries, one of those that push it the wrong way must flip."""
    row, column = broken.row_of_each_term(), broken.matrix.indices
    direction = np.where(broken.matrix @ values > broken.upper, 1, -1)
    is_set = values[column] > 0.5
    guilty = (direction[row] * broken.matrix.data > 0) == is_set
    row, column, is_set = row[guilty], column[guilty], is_set[guilty]
    limit = np.bincount(row, is_set, len(broken)) - 1
    return Rows.of_terms(row, column, np.where(is_set, 1, -1), len(values), -np.inf, limit)


def to_highs(program: Program) -> highspy.Highs:
    """A silent HiGHS that holds the program as it is, not scaled."""
    assert not program.pair_costs, "They have to be made linear first."
    highs = highspy.Highs()
    highs.silent()
    matrix = program.rows.matrix
    status = highs.passModel(
        program.width,
        len(program.rows),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.rows.lower,
        program.rows.upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model: a coefficient or a bound is out of its range.")
    return highs
