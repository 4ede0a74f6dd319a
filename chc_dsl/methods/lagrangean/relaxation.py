"""The Lagrangean function of a loaded model: its multipliers, its blocks and its subgradient."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from chc_dsl.language import Block
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.lagrangean.blocks import BlockSolver, HighsBlock, HubKernel
from chc_dsl.methods.lagrangean.plan import ROUTE_CONSTRAINTS, ROUTE_LINKS, Plan
from chc_dsl.methods.lagrangean.routes import RoutePrices
from chc_dsl.programs import ROUNDING, Floats, Positions, Rows, Solved

# A cost is prohibitive from this many times what the best design has to spare.
_PROHIBITIVE = 1e3


class Prices(Protocol):
    def price(self, cost: Floats) -> float:
        """Add the prices to `cost`, and return the rest of L, less all that rounding could add."""

    def take_subgradient(self, values: Floats) -> float: ...
    def step(self, length: float) -> None: ...


class RowPrices:
    """One multiplier for each dualised row: free for =, from 0 up for ≤, and up to 0 for ≥."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._side = np.where(np.isfinite(rows.upper), rows.upper, rows.lower)
        self._least = np.where(np.isfinite(rows.lower), -np.inf, 0)
        self._most = np.where(np.isfinite(rows.upper), np.inf, 0)
        self.multipliers, self._direction = np.zeros((2, len(rows)))

    def price(self, cost: Floats) -> float:
        cost += self.multipliers @ self._rows.matrix
        size = np.abs(self.multipliers) @ (abs(self._rows.matrix).sum(axis=1) + np.abs(self._side))
        return -float(self.multipliers @ self._side + ROUNDING * size)

    def take_subgradient(self, values: Floats) -> float:
        excess = self._rows.matrix @ values - self._side
        # What would only push a multiplier past 0 must not shorten the step.
        blocked = np.where(
            excess > 0, self.multipliers >= self._most, self.multipliers <= self._least
        )
        self._direction = np.where(blocked, 0.0, excess)
        return float(self._direction @ self._direction)

    def step(self, length: float) -> None:
        moved = self.multipliers + length * self._direction
        self.multipliers = np.clip(moved, self._least, self._most)


class Relaxation:
    def __init__(self, run: Run, plan: Plan) -> None:
        self._run = run
        problem, decomposition = run.problem, plan.decomposition
        unbuilt = ROUTE_CONSTRAINTS | ROUTE_LINKS if "L_x" in plan.kernels else frozenset()
        self.program = run.build(name for name in problem.model.constraints if name not in unbuilt)
        dualized = self._rows_of([name for name in decomposition.dualized if name not in unbuilt])
        self.prices: list[Prices] = [RowPrices(self.program.rows[dualized])]
        if unbuilt:
            self.prices.append(RoutePrices(problem.instance, self.program.columns["z"]))
        # The hubs of each solution that HiGHS met on its way, in order.
        self.hub_sets: list[tuple[int, ...]] = []
        # L_z comes last, so that its bound can be reported while HiGHS is still at work on it.
        self._blocks = [
            self._solver_of(block, block.name in plan.kernels)
            for block in reversed(decomposition.blocks)
            if not (unbuilt and block.name == "L_x")
        ]

    def solve(self, deadline: float) -> Solved:
        """L at the present multipliers. Its bound is valid however the blocks end."""
        cost, values = self._capped_cost(), np.zeros(self.program.width)
        bound = self.program.offset + sum(prices.price(cost) for prices in self.prices)
        if bound == math.inf:
            return Solved("infeasible", None, bound)
        for columns, block in self._blocks:
            is_last = block is self._blocks[-1][1]
            solved = block.solve(cost[columns], deadline, partial(self._report, is_last, bound))
            bound += solved.bound
            if solved.ending != "optimal":
                known = is_last or solved.ending == "infeasible"
                return Solved(solved.ending, None, bound if known else -math.inf)
            values[columns] = solved.values
        return Solved("optimal", values, bound)

    def step(self, rise: float, values: Floats) -> bool:
        """Go rise / ‖γ‖² along the subgradient γ at a relaxed solution. False if there is none."""
        norm = sum(prices.take_subgradient(values) for prices in self.prices)
        for prices in self.prices if norm else ():
            prices.step(rise / norm)
        return norm > 0

    def _capped_cost(self) -> Floats:
        """Lower costs keep a bound valid, and prohibitive ones would round the others away."""
        program = self.program
        cap = _PROHIBITIVE * (self._run.primal - program.least_cost())
        too_dear = program.integer & (program.lower >= 0) & (program.cost > cap) & (cap > 0)
        return np.where(too_dear, cap, program.cost)

    def _report(self, is_last: bool, earlier: float, bound: float) -> None:
        if is_last:
            self._run.raise_bound(earlier + bound)

    def _rows_of(self, names: list[str] | tuple[str, ...]) -> Positions:
        return np.concatenate([np.zeros(0, int), *(self.program.rows_of[name] for name in names)])

    def _solver_of(self, block: Block, by_kernel: bool) -> tuple[Positions, BlockSolver]:
        built = [self.program.columns[v] for v in block.variables if v in self.program.columns]
        columns = np.concatenate([np.zeros(0, int), *(of[of >= 0] for of in built)])
        program = replace(self.program.part(columns, self._rows_of(block.constraints)), offset=0.0)
        if by_kernel:
            cover = "capacity_cover" in block.constraints
            return columns, HubKernel(self._run.problem.instance, program.columns["z"], cover)

        def note_hubs(values: Floats) -> None:
            is_hub = program.values_of("z", values).diagonal()
            self.hub_sets.append(tuple(np.flatnonzero(is_hub).tolist()))

        on_solution: Callable[[Floats], None] = note_hubs if block.name == "L_z" else lambda _: None
        return columns, HighsBlock(program, on_solution)
