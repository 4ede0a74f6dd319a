"""The 4-index model without its routes: Hall's rows stand for them, and come as they are broken."""

import math

from chc_dsl.methods import hprimal
from chc_dsl.methods.core import knapsack
from chc_dsl.methods.core.problem import Problem, load_the_builder
from chc_dsl.methods.core.protocol import Feature, Method
from chc_dsl.methods.core.run import Run, sizes_of
from chc_dsl.methods.mip import hall_rows
from chc_dsl.methods.mip.hub_fixing import HubFixing
from chc_dsl.methods.mip.linear_model import LinearModel
from chc_dsl.methods.mip.whole_model import WholeModel, solve_to_the_end
from chc_dsl.programs import Solver


class LazyRoutes(Method):
    """A first design, the linear model, hubs fixed by their bounds, and a MIP on what is left."""

    takes = frozenset[Feature]({"other costs"})

    def warm_up(self) -> None:
        load_the_builder()
        knapsack.warm_up()
        hall_rows.warm_up()

    def sizes(self, problem: Problem) -> dict[str, int]:
        if not problem.recognised.compact:
            return WholeModel().sizes(problem)
        program = problem.linear(problem.checking_constraints).program
        return {"variables": program.width, "constraints": len(program.rows)}

    def solve(self, run: Run) -> None:
        run.refuse_if_plainly_infeasible()
        hprimal.find_design(run, run.share_of_time(0.1, at_most=60))
        linear = LinearModel(run)
        run.record_size(linear.program)
        run.raise_bound(linear.solve(run.deadline).bound)
        for bound in HubFixing(run, linear).rounds(run.share_of_time(0.8, at_most=600)):
            # What was dropped holds no design that is cheaper than the best.
            run.raise_bound(min(bound, run.primal))
        program = linear.integer_program()
        run.sizes |= sizes_of(program)
        if not (run.closed or run.dual == math.inf or run.out_of_time):
            solver = Solver(program, linear.rows_against)
            solve_to_the_end(run, solver, run.checking_program, run.primal)

    def solve_instead(self, run: Run, reason: str) -> None:
        run.note(f"The whole model was built, with all of its routes, because {reason}.")
        run.refuse_if_plainly_infeasible()
        hprimal.find_design(run, run.share_of_time(0.1, at_most=60))
        WholeModel().solve(run)
