"""What HiGHS says of another problem is never passed on as a bound of ours."""

import itertools
import math

import numpy as np
import pytest

from chc_dsl.programs.highs import Solver
from chc_dsl.programs.program import Program, Rows


def covering(seed, width=16):
    """Pay for items until each of three weights is covered; with the optimum by enumeration."""
    rng = np.random.default_rng(seed)
    weights, cost = rng.integers(10, 99, (3, width)), rng.uniform(10, 99, width)
    cost[0] = 1000
    need = weights.sum(axis=1) / 2
    rows = Rows.of_terms(np.arange(3)[:, None], np.arange(width), weights, width, need, np.inf)
    choices = np.array(list(itertools.product([0, 1], repeat=width)))
    optimum = (choices @ cost)[(choices @ weights.T >= need).all(axis=1)].min()
    return Program(cost, np.zeros(width), np.ones(width), np.ones(width, bool), rows), optimum


@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_of_a_poor_start_are_not_passed_on(seed):
    program, optimum = covering(seed)
    solver, costs, bounds = Solver(program), [], []
    solver.watch(lambda values: costs.append(program.cost_of(values)), bounds.append)
    solver.suggest(np.array([0]), math.inf)
    solved = solver.solve(math.inf)
    assert costs[0] > 1000
    assert max(bounds) <= optimum * (1 + 1e-9)
    assert solved.bound == pytest.approx(optimum)


@pytest.mark.parametrize("whole", [True, False])
def test_a_solve_without_time_has_a_valid_bound_on_negative_costs(whole):
    program, _ = covering(0)
    program = Program(
        -program.cost, program.lower, program.upper, program.integer & whole, program.rows
    )
    assert Solver(program).solve(0).bound == pytest.approx(program.cost.sum())
