"""The design that comes nearest to meeting a model that has none."""

from collections.abc import Collection

import numpy as np

from chc_dsl.language import limiting_parts
from chc_dsl.methods.core.infeasibility import too_large_to_be_hubs
from chc_dsl.methods.core.problem import Problem
from chc_dsl.methods.core.protocol import Method
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.mip.given_hubs import with_allocation_rows, with_one_hub_each
from chc_dsl.methods.questions.loosening import Unmasked, loosened
from chc_dsl.methods.questions.violations import with_violations
from chc_dsl.programs import Flags, Floats, Program, Solver

# All nodes' times to their hubs together weigh this much against breaking a row. They break ties.
_WEIGHT_OF_ACCESS = 1e-3
# Past this, HiGHS finds no near design among all hubs in the seconds that it is given.
_MOST_NODES = 100


def nearest_among(problem: Problem, usable: Flags, deadline: float) -> Flags | None:
    """The z within `usable` that opens all of its hubs, and breaks the model's limits least.

    The window is kept if it can be. Among equals, nodes go to near hubs.
    """
    program = _loosened(problem, limiting_parts(problem.model), usable)
    z = program.columns["z"]
    program.lower[z.diagonal()[usable.diagonal()]] = 1
    trips = problem.instance.trips
    access = (trips.first_leg + trips.last_leg.T)[usable]
    longest = access[access < np.inf].max(initial=0) or 1.0
    program.cost[z[usable]] = _WEIGHT_OF_ACCESS * (access / longest).clip(max=2) / len(z)
    attempts = [program]
    if problem.recognised.compact:
        attempts = [with_allocation_rows(program, trips), with_one_hub_each(program)]
    for attempt in attempts:
        if (values := _solved(attempt, deadline, mip_rel_gap=0.01, mip_max_nodes=500)) is not None:
            return attempt.values_of("z", values) > 0.5
    return None


def _loosened(problem: Problem, parts: Collection[str], usable: Flags | None = None) -> Program:
    builder = Unmasked(problem, usable)
    program = builder.built_with(problem.checking_constraints, costs=False).program
    return loosened(program, {name: 1.0 for name in parts if name in program.rows_of})


def _solved(program: Program, deadline: float, **options: float) -> Floats | None:
    return Solver(program, None, **options).solve(deadline).values


class Nearest(Method):
    """Finds the design that breaks the job's `loosened` part least, and meets all the others."""

    def solve(self, run: Run) -> None:
        problem, part = run.problem, run.problem.job.loosened
        if part == "hub_capacity" and problem.recognised.capacity:
            for remark in too_large_to_be_hubs(problem.instance, problem.node_names):
                run.note(remark)
        if problem.instance.size > _MOST_NODES:
            return
        program = _loosened(problem, [part] if part else [])
        if problem.recognised.compact:
            program = with_allocation_rows(program, problem.instance.trips)
        if (values := _solved(program, run.share_of_time(0.7))) is not None:
            z = program.values_of("z", values) > 0.5
            run.show_broken(with_violations(problem, z, run.deadline))
