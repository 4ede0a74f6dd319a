"""`four_index`, `radius` and `mip`: the loaded model as it is written, solved by HiGHS."""

import numpy as np

from chc_dsl.errors import InputError
from chc_dsl.language.program import Floats, Program, Rows
from chc_dsl.methods import verifier
from chc_dsl.methods.highs import Solver
from chc_dsl.methods.run import Run, allocation_in
from chc_dsl.tolerance import fits


def solve(run: Run) -> None:
    run.refuse_if_plainly_infeasible()
    model = run.problem.model
    program = run.build(model.constraints)
    run.record_size(program)
    solver = Solver(program, lambda values: _overlong_trip(run, program, values))
    if run.allocation is not None:
        solver.suggest(program.columns["z"][np.arange(len(run.allocation)), run.allocation])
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


def _overlong_trip(run: Run, program: Program, values: Floats) -> Rows | None:
    """A continuous radius lets a trip pass that is too long by less than HiGHS's tolerance."""
    instance, hub_of = run.problem.instance, allocation_in(program, values)
    if not run.problem.shape.window or (hub_of < 0).any():
        return None
    origin, destination, time = verifier.longest_trip(instance, hub_of)
    if fits(time, instance.beta):
        return None
    ends = [origin, destination]
    return Rows.of_terms(0, program.columns["z"][ends, hub_of[ends]], 1, len(values), -np.inf, [1])
