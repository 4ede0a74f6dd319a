"""Making designs of the loaded model out of a method's suggestions: an allocation, or some hubs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.mip.given_hubs import Hubs, allocations_to, with_allocation_rows
from chc_dsl.programs import (
    LEAST_IMPROVEMENT,
    Flags,
    Floats,
    Rows,
    Solved,
    Solver,
    with_flows_between_hubs,
)


def complete(run: Run, allocation: Allocation) -> bool:
    """Offer an allocation, with HiGHS's values for any further variables. True if it is sound."""
    if run.offer_allocation(allocation):
        return True
    if not run.has_further_variables or not run.passes_plain_check(allocation):
        return False
    chosen = allocation[:, None] == np.arange(len(allocation))
    return _solve_within(run, chosen, chosen, run.deadline).values is not None


def take_exactly(run: Run, z: Flags) -> None:
    """Offer the design that z states over (i, k), with the best values of any further variables."""
    if not run.problem.recognised.plain:
        _solve_within(run, z, z, run.deadline)
    elif (z.sum(axis=1) == 1).all():
        run.offer_allocation(z.argmax(axis=1))


def open_exactly(run: Run, hubs: Hubs, deadline: float) -> Solved:
    """Offer the best design with these hubs and no others."""
    usable = allocations_to(hubs, run.problem.instance.size)
    return _solve_within(run, usable, np.diag(usable.diagonal()), deadline)


def open_among(run: Run, pool: Hubs, deadline: float, **options: Any) -> Solved:
    """Offer the best design whose hubs are in `pool`, if it beats the run's."""
    size = run.problem.instance.size
    usable = np.tile(np.isin(np.arange(size), pool), (size, 1))
    cheaper = (
        run.primal - LEAST_IMPROVEMENT * abs(run.primal) if run.primal < math.inf else math.inf
    )
    return _solve_within(run, usable, np.zeros_like(usable), deadline, cheaper, **options)


def repair(run: Run, hubs: Hubs, deadline: float) -> None:
    """Offer some design: with these hubs if there is one, or else from ever more candidates."""
    if len(hubs) and open_exactly(run, hubs, deadline).values is not None:
        return
    for pool in _growing_pools(run, hubs, deadline):
        # The root node's heuristics mostly find a good design, and a proof is not wanted.
        solved = open_among(run, pool, deadline, mip_max_nodes=50)
        if run.allocation is not None or (solved.ending == "stopped" and run.out_of_time):
            return
    if solved.ending == "stopped":
        open_among(run, pool, deadline, mip_max_improving_sols=1)


def _growing_pools(run: Run, hubs: Hubs, deadline: float) -> Iterator[Allocation]:
    """First these hubs and those that the linear relaxation wants, then the cheapest others."""
    program, size = run.completing_program, run.problem.instance.size
    continuous = np.zeros(program.width, bool)
    relaxed = Solver(replace(program, integer=continuous, pair_costs={})).solve(deadline)
    wanted = np.zeros(size)
    if relaxed.values is not None:
        wanted = program.values_of("z", relaxed.values).diagonal().copy()
    wanted[list(hubs)] = 2
    order = np.lexsort((program.values_of("z", program.cost).diagonal(), -wanted.round(6)))
    count = len(hubs) + 8
    while count < size:
        yield order[:count]
        count *= 2
    yield order


def _solve_within(
    run: Run, usable: Flags, forced: Flags, deadline: float, most: float = math.inf, **options: Any
) -> Solved:
    whole = run.completing_program
    z = whole.columns["z"]
    if (z[forced] < 0).any():
        return Solved("infeasible", None, math.inf)
    kept = np.ones(whole.width, bool)
    kept[z[~usable & (z >= 0)]] = False
    # A cost above that of a known design closes its hub.
    kept &= ~(whole.binary & (whole.lower == 0) & (whole.cost > most - whole.least_cost()))
    columns = np.flatnonzero(kept)
    program = whole.part(columns)
    program.lower[program.columns["z"][forced]] = 1
    program, back = with_flows_between_hubs(program)
    if most < math.inf:
        costly = np.flatnonzero(program.cost)
        limit = [most - program.offset]
        program = program.with_rows(
            Rows.of_terms(0, costly, program.cost[costly], program.width, -np.inf, limit)
        )
    if run.problem.recognised.compact:
        program = with_allocation_rows(program, run.problem.instance.trips)

    def in_whole(values: Floats) -> Floats:
        return np.bincount(columns, back @ values[: back.shape[1]], whole.width).astype(float)

    solver = Solver(program, **options)
    solver.watch(lambda values: run.offer(whole, in_whole(values)), lambda bound: None)
    solved = solver.solve(deadline)
    if solved.values is None:
        return solved
    if not run.offer(whole, values := in_whole(solved.values)):
        return Solved("stopped", None, solved.bound)
    return replace(solved, values=values)
