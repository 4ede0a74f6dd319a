"""`lagrangean`: the paper's method. A relaxed solution counts only if it is a design."""

import numpy as np

from chc_dsl.language.program import Floats
from chc_dsl.methods import knapsack
from chc_dsl.methods.completion import offer_allocation
from chc_dsl.methods.instance import Instance
from chc_dsl.methods.lagrangean.plan import make_plan
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from chc_dsl.methods.lagrangean.routes import RoutePrices
from chc_dsl.methods.lagrangean.subgradient import ascend
from chc_dsl.methods.run import Run, allocation_in

check = make_plan


def solve(run: Run) -> None:
    ascend(run, lambda relaxation, values: offer_as_it_stands(run, relaxation, values))


def warm_up() -> None:
    knapsack.warm_up()
    one = np.ones(1)
    instance = Instance(np.zeros((1, 1)), one, one, one, np.ones((1, 1), bool), 1.0, 1.0)
    RoutePrices(instance, np.zeros((1, 1), np.int64)).price(one)


def offer_as_it_stands(run: Run, relaxation: Relaxation, values: Floats) -> None:
    program, problem = relaxation.program, run.problem
    if problem.shape.cost and program.cost_of(values) >= run.primal:
        return
    if program.rows_of.keys() == problem.model.constraints.keys() and run.offer(program, values):
        return
    if (program.values_of("z", values).sum(axis=1) == 1).all():
        offer_allocation(run, allocation_in(program, values))
