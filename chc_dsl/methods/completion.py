"""Making designs of the loaded model out of a method's suggestions: an allocation, or some hubs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from chc_dsl.language.program import Flags, Floats, Rows
from chc_dsl.methods.highs import Solved, Solver
from chc_dsl.methods.instance import Allocation
from chc_dsl.methods.run import Run, solution_of
from chc_dsl.methods.window_rows import window_rows

Hubs = Sequence[int] | Allocation


def offer_allocation(run: Run, allocation: Allocation) -> bool:
    """True if the loaded model allows it. HiGHS finds the values of any further variables."""
    if run.problem.shape.plain:
        return run.offer_plain(allocation)
    if not run.passes_plain_check(allocation):
        return False
    if (values := solution_of(run.judge, allocation)) is not None:
        return run.offer(run.judge, values)
    chosen = allocation[:, None] == np.arange(len(allocation))
    return _solve_within(run, chosen, chosen, run.deadline).values is not None


def open_exactly(run: Run, hubs: Hubs, deadline: float) -> Solved:
    """Offer the best design with these hubs and no others."""
    is_hub = np.isin(np.arange(run.problem.instance.size), hubs)
    opened = np.diag(is_hub)
    return _solve_within(run, opened | (~is_hub[:, None] & is_hub), opened, deadline)


def open_among(run: Run, pool: Hubs, deadline: float, **options: Any) -> Solved:
    """Offer the best design whose hubs are in `pool`, if it beats the run's."""
    size = run.problem.instance.size
    usable = np.tile(np.isin(np.arange(size), pool), (size, 1))
    cheaper = run.primal - 1e-7 * abs(run.primal) if run.primal < math.inf else math.inf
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
    program, size = run.judge, run.problem.instance.size
    relaxed = Solver(replace(program, integer=np.zeros(program.width, bool))).solve(deadline)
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
    whole = run.judge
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
    if most < math.inf:
        costly = np.flatnonzero(program.cost)
        limit = [most - program.offset]
        program = program.with_rows(
            Rows.of_terms(0, costly, program.cost[costly], program.width, -np.inf, limit)
        )
    if run.problem.shape.compact:
        z = program.columns["z"]
        node = np.nonzero(z >= 0)[0]
        one_hub = Rows.of_terms(node, z[z >= 0], 1, program.width, 1, np.ones(len(z)))
        program = program.with_rows(one_hub)
        program = program.with_rows(window_rows(run.problem.instance, z, program.width))

    def in_whole(values: Floats) -> Floats:
        return np.bincount(columns, values[: len(columns)], whole.width).astype(float)

    solver = Solver(program, **options)
    solver.watch(lambda values: run.offer(whole, in_whole(values)), lambda bound: None)
    solved = solver.solve(deadline)
    if solved.values is None:
        return solved
    if not run.offer(whole, values := in_whole(solved.values)):
        return Solved("stopped", None, solved.bound)
    return replace(solved, values=values)
