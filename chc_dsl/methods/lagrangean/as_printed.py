"""`lagrangean`: the paper's method. A relaxed solution counts only if it is a design."""

from functools import partial

import numpy as np

from chc_dsl.methods.core import knapsack
from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.core.problem import Problem, load_the_builder
from chc_dsl.methods.core.protocol import Method
from chc_dsl.methods.core.run import Run, allocation_in
from chc_dsl.methods.lagrangean.plan import make_plan
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from chc_dsl.methods.lagrangean.routes import RoutePrices
from chc_dsl.methods.lagrangean.subgradient import ascend
from chc_dsl.methods.mip.completion import complete
from chc_dsl.programs import Floats


class Lagrangean(Method):
    """Algorithm 2 on whatever the model file dualises."""

    def warm_up(self) -> None:
        load_the_builder()
        knapsack.warm_up()
        RoutePrices(Instance.of_one_node(), np.zeros((1, 1), np.int64)).price(np.ones(1))

    def check(self, problem: Problem) -> None:
        make_plan(problem)

    def solve(self, run: Run) -> None:
        ascend(run, partial(offer_as_it_stands, run))


def offer_as_it_stands(run: Run, relaxation: Relaxation, values: Floats) -> None:
    """Offer a relaxed solution, or else its allocation, in case that is a design."""
    program, problem = relaxation.program, run.problem
    if problem.recognised.cost and program.cost_of(values) >= run.primal:
        return
    if program.rows_of.keys() == problem.model.constraints.keys() and run.offer(program, values):
        return
    if (program.values_of("z", values).sum(axis=1) == 1).all():
        complete(run, allocation_in(program, values))
