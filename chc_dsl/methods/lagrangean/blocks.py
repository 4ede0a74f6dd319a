"""The solvers of one block. Each takes its columns' costs and gives a solution and a bound."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from chc_dsl.methods.core.instance import HubLimit
from chc_dsl.methods.core.knapsack import knapsack
from chc_dsl.programs import ROUNDING, Floats, Positions, Program, Solved, Solver, widened

_KNAPSACK_STEPS = 20_000
# A block is solved for its bound, and these steps of HiGHS can use up a run at the root node.
_FOR_THE_BOUND = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}


class BlockSolver(Protocol):
    """Minimises over one block's rows, at one cost after another."""

    def solve(self, cost: Floats, deadline: float, on_bound: Callable[[float], None]) -> Solved:
        """A slow solver tells `on_bound` each bound that it proves on the way."""


class HighsBlock:
    """Built once, and solved again with each new objective."""

    def __init__(self, program: Program, on_solution: Callable[[Floats], None]) -> None:
        self._solver = Solver(program, None, **_FOR_THE_BOUND)
        self._on_bound: Callable[[float], None] = lambda bound: None
        self._solver.watch(on_solution, lambda bound: self._on_bound(bound))

    def solve(self, cost: Floats, deadline: float, on_bound: Callable[[float], None]) -> Solved:
        self._on_bound = on_bound
        self._solver.set_cost(cost)
        return self._solver.solve(deadline)


class FlooredBlock:
    """A slow solver that, if it is stopped, has at least the bound of a quick one on fewer rows."""

    def __init__(self, slow: BlockSolver, quick: BlockSolver) -> None:
        self._slow, self._quick = slow, quick

    def solve(self, cost: Floats, deadline: float, on_bound: Callable[[float], None]) -> Solved:
        floor = self._quick.solve(cost, deadline, on_bound)
        if floor.ending == "infeasible":
            return floor
        on_bound(floor.bound)
        solved = self._slow.solve(cost, deadline, on_bound)
        return replace(solved, bound=max(solved.bound, floor.bound))


class HubKernel:
    """(14) as n + 1 knapsacks: one values the opening of each hub, and the last picks the hubs."""

    def __init__(self, limit: HubLimit, z_columns: Positions, cover: bool) -> None:
        self._limit, self._z, self._cover = limit, z_columns, cover
        self._hubs = np.flatnonzero((z_columns.diagonal() >= 0) & (limit.own_weight <= limit.most))

    def solve(self, cost: Floats, deadline: float, on_bound: Callable[[float], None]) -> Solved:
        limit, hubs = self._limit, self._hubs
        # By hub, then node. An allocation that does not exist earns nothing.
        profit = -np.append(cost, 0.0)[self._z.T[hubs]]
        weight = np.ascontiguousarray(np.broadcast_to(limit.weight, self._z.shape).T[hubs])
        room = (limit.most - limit.own_weight)[hubs]
        value = -profit[np.arange(len(hubs)), hubs]
        profit[np.arange(len(hubs)), hubs] = 0
        members = np.zeros(profit.shape, bool)
        for place, hub in enumerate(hubs):
            members[place], earned = knapsack(
                profit[place], weight[place], room[place], _KNAPSACK_STEPS
            )
            members[place, hub] = True
            value[place] -= earned

        # Start with all hubs open, and close the dearest that the cover can spare.
        total = limit.own_weight.sum()
        offered = np.minimum(limit.most[hubs], 2 * total)
        spare = widened(offered.sum()) - total if self._cover else math.inf
        if spare < 0:
            return Solved("infeasible", None, math.inf)
        closed, saved = knapsack(value, offered, spare, _KNAPSACK_STEPS)
        values = np.zeros(len(cost))
        values[self._z.T[hubs][members & ~closed[:, None]]] = 1
        # The last knapsack cannot tell apart savings that differ by less than its rounding.
        unproven_saving = max(saved - value[closed].sum(), 0.0) + ROUNDING * saved
        return Solved("optimal", values, float(value[~closed].sum() - unproven_saving))
