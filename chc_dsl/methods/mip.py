"""`four_index`, `radius` and `mip`: the loaded model as it is written, solved by HiGHS."""

import numpy as np

from chc_dsl.errors import InputError
from chc_dsl.language.program import Floats, Program, Rows
from chc_dsl.methods.highs import Solver
from chc_dsl.methods.run import Run, allocation_in
from chc_dsl.tolerance import fits


def solve(run: Run) -> None:
    run.refuse_if_plainly_infeasible()
    model = run.problem.model
    program = run.build(model.constraints)
    run.record_size(program)
    solver = Solver(program, lambda values: _overlong_trips(run, program, values))
    if run.allocation is not None:
        ones = program.columns["z"][np.arange(len(run.allocation)), run.allocation]
        solver.suggest(ones, run.share_of_time(0.25))
    solver.watch(lambda values: run.offer(program, values), run.raise_bound)
    solved = solver.solve(run.deadline)
    if solved.ending == "unbounded":
        raise InputError(
            f"{model.objective.place}: '{model.objective.name}' can fall without end. Give its "
            "variables bounds, or constraints."
        )
    if solved.values is not None and not run.offer(program, solved.values):
        raise RuntimeError("The solution from HiGHS failed verification.")
    run.raise_bound(solved.bound)


def _overlong_trips(run: Run, program: Program, values: Floats) -> Rows | None:
    """A continuous radius lets a trip pass that is too long by less than HiGHS's tolerance."""
    instance, hub_of = run.problem.instance, allocation_in(program, values)
    if not run.problem.shape.window or (hub_of < 0).any():
        return None
    nodes = np.arange(instance.size)
    first, last = instance.time[nodes, hub_of], instance.time[hub_of, nodes]
    trips = first[:, None] + instance.hub_leg[hub_of[:, None], hub_of] + last
    late = np.argwhere(~fits(trips, instance.beta))[: instance.size]
    if not len(late):
        return None
    ends, rows = program.columns["z"][late, hub_of[late]], np.arange(len(late))[:, None]
    return Rows.of_terms(rows, ends, 1, len(values), -np.inf, np.ones(len(late)))
