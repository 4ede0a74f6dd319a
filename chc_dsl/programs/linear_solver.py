"""A program's linear relaxation in HiGHS, solved many times over as bounds change and rows come.

HiGHS holds only the rows that have mattered lately. Its bounds are not taken on trust: each is
worked out again from the prices, and so is valid however roughly those were found.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Generic, TypeVar

import numpy as np
from highspy import HighsModelStatus

from chc_dsl.programs import scaling
from chc_dsl.programs.arrays import Floats
from chc_dsl.programs.highs import add_rows, run_until, to_highs
from chc_dsl.programs.program import Program, Rows, extreme_in_each_row
from chc_dsl.programs.tolerances import HIGHS_DUAL, LINEAR_VIOLATION, ROUNDING

Label = TypeVar("Label")

# A row leaves HiGHS after this many solves in a row in which it was slack.
_PATIENCE = 30
_HAS_PRICES = (HighsModelStatus.kOptimal, HighsModelStatus.kObjectiveBound)


@dataclass(frozen=True)
class LinearSolution:
    """What one solve gave. Without `values` it was cut off, infeasible or stopped."""

    # Valid whatever the ending; inf if there is no solution.
    bound: float
    values: Floats | None = None
    # By column: how far the bound rises for each unit that it moves off its cheaper end.
    reduced_cost: Floats | None = None


class LinearSolver(Generic[Label]):
    """Costs above `cap` are cut down to it, which keeps bounds valid and the others in sight."""

    def __init__(self, program: Program, cap: float) -> None:
        self._program, self._units = program, scaling.column_units(program)
        self._scaled = scaled = scaling.scaled(program, self._units)
        self._cost = scaling.scaled_cost(program, self._units, cap, math.inf)
        self._lower, self._upper = scaled.lower, scaled.upper
        # Rows of binaries can wait until they are broken: nothing is unbounded without them.
        self._may_wait = program.binary_rows & (program.rows.lower < program.rows.upper)
        # For each row in HiGHS: its position in the program, or else -1 and its label.
        self._origin = np.flatnonzero(~self._may_wait)
        self._labels: list[Label | None] = [None] * len(self._origin)
        self._rows = scaled.rows[self._origin]
        self._idle, self._duals = np.zeros(len(self._rows), int), np.zeros(len(self._rows))
        self._solves = 0
        continuous = np.zeros(program.width, bool)
        self._highs = to_highs(
            replace(scaled, cost=self._cost.passed, rows=self._rows, integer=continuous)
        )
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")

    @property
    def added_rows(self) -> Rows:
        """Those from `add` that HiGHS still holds."""
        return self._rows[np.flatnonzero(self._origin < 0)]

    def add(self, rows: Rows, labels: Sequence[Label]) -> None:
        """Add rows of binaries. One that stays slack is forgotten, and may be added again."""
        self._hold(rows, np.full(len(rows), -1), labels)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of all columns."""
        lower, upper = lower / self._units, upper / self._units
        new = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        self._highs.changeColsBounds(len(new), new, lower[new], upper[new])
        self._lower, self._upper = lower, upper

    def solve(self, deadline: float, cutoff: float = math.inf) -> LinearSolution:
        """Solve from the last basis, or stop as soon as the bound is past `cutoff`."""
        self._forget_idle_rows()
        limit, bound = (cutoff - self._cost.constant) * self._cost.factor, -math.inf
        while True:
            self._highs.setOptionValue("objective_bound", limit)
            status = run_until(self._highs, deadline, is_linear=True)
            if status == HighsModelStatus.kInfeasible:
                return LinearSolution(math.inf)
            if status not in _HAS_PRICES:
                return LinearSolution(bound)
            solution = self._highs.getSolution()
            bound, reduced_cost = self._bound_from(np.array(solution.row_dual))
            if status == HighsModelStatus.kObjectiveBound:
                if bound >= cutoff:
                    return LinearSolution(bound)
                limit = math.inf
                continue
            values = np.array(solution.col_value)
            is_slack = _excess(self._rows, values) < -LINEAR_VIOLATION
            self._idle = np.where(is_slack, self._idle + 1, 0)
            is_broken = _excess(self._scaled.rows, values) > LINEAR_VIOLATION
            is_broken[self._origin[self._origin >= 0]] = False
            if not len(broken := np.flatnonzero(is_broken)):
                return LinearSolution(bound, values * self._units, reduced_cost)
            self._hold(self._scaled.rows[broken], broken, [None] * len(broken))

    def prices(self) -> tuple[Floats, list[tuple[Label, float]]]:
        """Behind the last finite bound: of each of the program's rows, and of the added ones.

        A price is from 0 up where the upper side binds, and up to 0 where the lower does.
        """
        prices, is_own = -self._duals / self._cost.factor, self._origin >= 0
        own = np.zeros(len(self._program.rows))
        own[self._origin[is_own]] = prices[is_own]
        unscaled = self._program.rows.matrix.copy()
        unscaled.data *= self._units[unscaled.indices]
        before, after = (
            extreme_in_each_row(matrix, np.maximum)
            for matrix in (unscaled, self._scaled.rows.matrix)
        )
        labelled = zip(self._labels, prices.tolist(), strict=True)
        added = [(label, price) for label, price in labelled if price and label is not None]
        return own * after / np.where(before > 0, before, 1), added

    def _bound_from(self, duals: Floats) -> tuple[float, Floats]:
        """Weak duality: the priced sides, plus each column at its cheaper end."""
        side = np.where(duals > 0, self._rows.lower, self._rows.upper)
        self._duals = duals = np.where(np.isfinite(side), duals, 0)
        reduced = self._cost.passed - duals @ self._rows.matrix
        end = np.where(reduced > 0, self._lower, self._upper)
        # Only for a column without a bound is HiGHS's own tolerance relied on.
        reduced[np.isinf(end) & (np.abs(reduced) < HIGHS_DUAL)] = 0
        priced, costly = duals != 0, reduced != 0
        terms = np.concatenate([duals[priced] * side[priced], reduced[costly] * end[costly]])
        bound = self._cost.bound(float(terms.sum() - ROUNDING * np.abs(terms).sum()))
        return bound, np.abs(reduced) / self._cost.factor / self._units

    def _hold(self, rows: Rows, origin: np.ndarray, labels: Sequence[Label | None]) -> None:
        add_rows(self._highs, rows)
        self._rows = Rows.stacked([self._rows, rows], self._program.width)
        self._origin = np.concatenate([self._origin, origin])
        self._labels += labels
        self._idle = np.concatenate([self._idle, np.zeros(len(rows), int)])
        self._duals = np.concatenate([self._duals, np.zeros(len(rows))])

    def _forget_idle_rows(self) -> None:
        self._solves += 1
        idle = (self._idle >= _PATIENCE) & np.append(self._may_wait, True)[self._origin]
        if self._solves % _PATIENCE or not idle.any():
            return
        self._highs.deleteRows(int(idle.sum()), np.flatnonzero(idle).astype(np.int32))
        kept = np.flatnonzero(~idle)
        self._rows, self._origin = self._rows[kept], self._origin[kept]
        self._idle, self._duals = self._idle[kept], self._duals[kept]
        self._labels = list(compress(self._labels, ~idle))


def _excess(rows: Rows, values: Floats) -> Floats:
    """How far each row is broken; below 0 where it is slack."""
    activity = rows.matrix @ values
    return np.maximum(activity - rows.upper, rows.lower - activity)
