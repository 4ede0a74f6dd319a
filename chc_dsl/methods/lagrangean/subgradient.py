"""Algorithm 2: the subgradient method."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from chc_dsl.methods import hprimal
from chc_dsl.methods.core.run import Run, sizes_of
from chc_dsl.methods.lagrangean.plan import Plan, make_plan
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from chc_dsl.programs import CLEARLY_ABOVE, Floats, Program, exceeds

# Given the relaxation and its solution, offers the run whatever designs it can make of them.
Recovery = Callable[[Relaxation, Floats], None]


def ascend(run: Run, recover: Recovery) -> None:
    plan = make_plan(run.problem)
    options = plan.options
    deadline = min(run.deadline, perf_counter() + options.max_seconds)
    _describe(run, plan)
    run.refuse_if_plainly_infeasible()
    hprimal.find_design(run, min(deadline, run.share_of_time(1 / 3, at_most=60)))
    relaxation = Relaxation(run, plan)
    run.sizes |= sizes_of(relaxation.program)
    dearest = _dearest_cost(relaxation.program)

    factor, best, idle = options.step, -math.inf, 0
    for iteration in range(1, options.iterations + 1):
        solved = relaxation.solve(deadline)
        # No design costs more than `dearest`, so a bound above it proves that there is none.
        beyond = exceeds(solved.bound - CLEARLY_ABOVE * abs(solved.bound), dearest)
        run.raise_bound(math.inf if beyond else solved.bound)
        if solved.ending == "unbounded":
            run.note("A block is unbounded at these multipliers. Give its variables bounds.")
        if solved.values is None or beyond:
            return
        run.sizes["iterations"] = iteration
        recover(relaxation, solved.values)

        best, idle = (solved.bound, 0) if solved.bound > best else (best, idle + 1)
        if idle >= options.patience:
            factor, idle = factor / 2, 0
        if run.closed or factor < options.min_step or perf_counter() >= deadline:
            return
        upper = run.primal if run.primal < math.inf else best + (abs(best) / 2 or 1)
        if not relaxation.step(factor * (upper - solved.bound), solved.values):
            return


def _dearest_cost(program: Program) -> float:
    costly = np.flatnonzero(program.cost)
    cost = program.cost[costly]
    most = np.where(cost > 0, program.upper[costly], program.lower[costly])
    return float(cost @ most + program.offset)


def _describe(run: Run, plan: Plan) -> None:
    for name in plan.decomposition.linking:
        run.note(f"{name} links the blocks, so it is dualised.")
    solvers = [
        f"{block.name} by {'its kernel' if block.name in plan.kernels else 'HiGHS'}"
        for block in plan.decomposition.blocks
    ]
    run.note(f"Blocks: {', '.join(solvers)}.")
