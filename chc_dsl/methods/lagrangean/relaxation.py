"""The Lagrangean function of a loaded model: its multipliers, its blocks and its subgradient."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from chc_dsl.language import Block
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.lagrangean.blocks import BlockSolver, FlooredBlock, HighsBlock, HubKernel
from chc_dsl.methods.lagrangean.plan import (
    ROUTE_CONSTRAINTS,
    ROUTE_LINKS,
    Plan,
    check_carriage,
    extends_the_hub_kernel,
    hub_limit,
)
from chc_dsl.methods.lagrangean.routes import RoutePrices, route_multipliers
from chc_dsl.methods.mip.linear_model import LinearModel, LinearPrices
from chc_dsl.programs import PROHIBITIVE, ROUNDING, Flags, Floats, Positions, Rows, Solved


class Prices(Protocol):
    """The multipliers of some dualised rows."""

    def price(self, cost: Floats) -> float:
        """Add the prices to `cost`, and return the rest of L, less all that rounding could add."""

    def take_subgradient(self, values: Floats) -> float:
        """Note the subgradient at a relaxed solution, and return its squared length."""

    def step(self, length: float) -> None:
        """Move the multipliers by `length` times that subgradient."""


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
    """L, the sum of the blocks' optima, as a function of the multipliers. They start at 0."""

    def __init__(self, run: Run, plan: Plan) -> None:
        self._run, self._plan = run, plan
        problem, decomposition = run.problem, plan.decomposition
        unbuilt = ROUTE_CONSTRAINTS | ROUTE_LINKS if "L_x" in plan.kernels else frozenset()
        built = [name for name in problem.model.constraints if name not in unbuilt]
        self._has_route_costs = check_carriage(problem, built)
        self.program = run.build(built)
        self._dualized = [name for name in decomposition.dualized if name not in unbuilt]
        self._row_prices = RowPrices(self.program.rows[self._rows_of(self._dualized)])
        self._routes = RoutePrices(problem.instance, self.program.columns["z"]) if unbuilt else None
        self.prices: list[Prices] = [self._row_prices, *filter(None, [self._routes])]
        # The hubs of each solution that HiGHS met on its way, in order.
        self.hub_sets: list[tuple[int, ...]] = []
        # By column, and one more for the masked entries: whether fixing has left it.
        self._kept = np.append(np.ones(self.program.width, bool), False)
        self._blocks = self._block_solvers()

    def linear_model(self) -> LinearModel:
        """The linear relaxation that prices the dualised rows: without routes, if it can be."""
        recognised = self._run.problem.recognised
        routing = recognised.routing.intersection(self._plan.decomposition.dualized)
        routeless = recognised.compact and routing == ROUTE_LINKS and not self._has_route_costs
        return LinearModel(self._run, None if routeless else self.program)

    def start_from(self, prices: LinearPrices) -> None:
        """Take the multipliers at which L is at least the linear model's bound."""
        by_name = dict(prices.of_constraint)
        if len(prices.of_node):
            u, v = route_multipliers(prices)
            if self._routes:
                self._routes.u, self._routes.v = u, v
            else:
                # (4) and (5) have a row for each trip and each allocation of its one end, in order.
                exists = self.program.columns["z"] >= 0
                by_name["first_hub"] = u[np.broadcast_to(exists[:, None], u.shape)]
                by_name["second_hub"] = v[np.broadcast_to(exists, v.shape)]
        rows_of = self.program.rows_of
        multipliers = [by_name.get(name, np.zeros(len(rows_of[name]))) for name in self._dualized]
        self._row_prices.multipliers = np.concatenate([np.zeros(0), *multipliers])

    def keep(self, hubs: Flags) -> None:
        """Leave the other hubs out of all blocks: no design cheaper than the run's opens them."""
        columns = self.program.columns
        if not self._kept[columns["z"][:, ~hubs]].any():
            return
        self._kept[columns["z"][:, ~hubs]] = False
        if self._routes:
            self._routes.keep(hubs)
        elif "x" in self._run.problem.recognised.routing_variables:
            self._kept[columns["x"][:, :, ~(hubs[:, None] & hubs)]] = False
        self._blocks = self._block_solvers()

    def bound_from(self, value: float) -> float:
        """What a value of L proves: it says nothing of the designs that `keep` left out."""
        return value if self._kept[:-1].all() else min(value, self._run.primal)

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
        cap = PROHIBITIVE * (self._run.primal - program.least_cost())
        too_dear = program.integer & (program.lower >= 0) & (program.cost > cap) & (cap > 0)
        return np.where(too_dear, cap, program.cost)

    def _report(self, is_last: bool, earlier: float, bound: float) -> None:
        if is_last:
            self._run.raise_bound(self.bound_from(earlier + bound))

    def _rows_of(self, names: list[str] | tuple[str, ...]) -> Positions:
        return np.concatenate([np.zeros(0, int), *(self.program.rows_of[name] for name in names)])

    def _block_solvers(self) -> list[tuple[Positions, BlockSolver]]:
        """L_z comes last, so that its bound can be reported while HiGHS is still at work on it."""
        return [
            self._solver_of(block, block.name in self._plan.kernels)
            for block in reversed(self._plan.decomposition.blocks)
            if not (self._routes and block.name == "L_x")
        ]

    def _solver_of(self, block: Block, by_kernel: bool) -> tuple[Positions, BlockSolver]:
        built = [self.program.columns[v] for v in block.variables if v in self.program.columns]
        columns = np.concatenate([np.zeros(0, int), *(of[self._kept[of]] for of in built)])
        program = replace(self.program.part(columns, self._rows_of(block.constraints)), offset=0.0)
        if by_kernel and (limit := hub_limit(self._run.problem)):
            cover = "capacity_cover" in block.constraints
            return columns, HubKernel(limit, program.columns["z"], cover)

        def note_hubs(values: Floats) -> None:
            is_hub = program.values_of("z", values).diagonal()
            self.hub_sets.append(tuple(np.flatnonzero(is_hub).tolist()))

        on_solution: Callable[[Floats], None] = note_hubs if block.name == "L_z" else lambda _: None
        highs, problem = HighsBlock(program, on_solution), self._run.problem
        if self._plan.options.start == "lp" and extends_the_hub_kernel(problem, block):
            # At those prices, HiGHS's bound is far below 0 until it has solved its root.
            kernel = HubKernel(problem.instance.capacity_limit, program.columns["z"], cover=False)
            return columns, FlooredBlock(highs, kernel)
        return columns, highs
