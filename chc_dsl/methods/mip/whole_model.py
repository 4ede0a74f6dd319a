"""The loaded model as it is written, solved by HiGHS."""

import math

import numpy as np

from chc_dsl.errors import InputError
from chc_dsl.methods.core.problem import Problem, load_the_builder
from chc_dsl.methods.core.protocol import Method
from chc_dsl.methods.core.route_count import needed_mib
from chc_dsl.methods.core.run import Run, allocation_in
from chc_dsl.programs import Floats, Program, Rows, Solver, fits


class WholeModel(Method):
    """Every row of the model goes to HiGHS, with no gap allowed."""

    def warm_up(self) -> None:
        load_the_builder()

    def sizes(self, problem: Problem) -> dict[str, int]:
        if problem.needs_routes(problem.model.constraints):
            needed = needed_mib(problem.instance.size, problem.routes)
            return {"routes": problem.routes, "MiB at least": math.ceil(needed)}
        program = problem.linear(problem.model.constraints).program
        return {"variables": program.width, "constraints": len(program.rows)}

    def solve(self, run: Run) -> None:
        run.refuse_if_plainly_infeasible()
        program = run.build(run.problem.model.constraints)
        run.record_size(program)
        solver = Solver(program, lambda values: _overlong_trips(run, program, values))
        if run.allocation is not None:
            ones = program.columns["z"][np.arange(len(run.allocation)), run.allocation]
            solver.suggest(ones, run.share_of_time(0.25))
        solve_to_the_end(run, solver, program)


def solve_to_the_end(run: Run, solver: Solver, model: Program, cap: float = math.inf) -> None:
    """Give the run all that HiGHS finds, as solutions of `model`.

    `cap` is a bound on the designs, if any, that the solver's program leaves out.
    """
    solver.watch(
        lambda values: run.offer(model, values), lambda bound: run.raise_bound(min(bound, cap))
    )
    solved = solver.solve(run.deadline)
    if solved.ending == "unbounded":
        objective = run.problem.model.objective
        way = "rise" if run.problem.model.is_maximised else "fall"
        raise InputError(
            f"{objective.place}: '{objective.name}' can {way} without end. Give its variables "
            "bounds, or constraints."
        )
    if solved.values is not None and not run.offer(model, solved.values):
        raise RuntimeError("The solution from HiGHS failed verification.")
    run.raise_bound(min(solved.bound, cap))


def _overlong_trips(run: Run, program: Program, values: Floats) -> Rows | None:
    """A continuous radius lets a trip pass that is too long by less than HiGHS's tolerance."""
    instance, hub_of = run.problem.instance, allocation_in(program, values)
    if not run.problem.recognised.window or (hub_of < 0).any():
        return None
    nodes = np.arange(instance.size)
    legs = instance.trips
    first, last = legs.first_leg[nodes, hub_of], legs.last_leg[hub_of, nodes]
    trips = first[:, None] + legs.hub_leg[hub_of[:, None], hub_of] + last
    late = np.argwhere(~fits(trips, legs.windows))[: instance.size]
    if not len(late):
        return None
    ends, rows = program.columns["z"][late, hub_of[late]], np.arange(len(late))[:, None]
    return Rows.of_terms(rows, ends, 1, len(values), -np.inf, np.ones(len(late)))
