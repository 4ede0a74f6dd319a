"""The Lagrangean methods. They differ in their model files and options alone."""

import numpy as np

from chc_dsl.methods.core import knapsack
from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.core.problem import Problem, load_the_builder
from chc_dsl.methods.core.protocol import Method
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.lagrangean.plan import make_plan
from chc_dsl.methods.lagrangean.routes import RoutePrices
from chc_dsl.methods.lagrangean.subgradient import ascend
from chc_dsl.methods.mip import hall_rows


class Lagrangean(Method):
    """Algorithm 2 on whatever the model file dualises."""

    def warm_up(self) -> None:
        load_the_builder()
        knapsack.warm_up()
        hall_rows.warm_up()
        RoutePrices(Instance.of_one_node(), np.zeros((1, 1), np.int64)).price(np.ones(1))

    def check(self, problem: Problem) -> None:
        make_plan(problem)

    def solve(self, run: Run) -> None:
        ascend(run)
