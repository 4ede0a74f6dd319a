"""Algorithm 2, the subgradient method, and the better start that the options can give it."""

import math
from time import perf_counter

import numpy as np

from chc_dsl.methods import hprimal
from chc_dsl.methods.core.run import Run, sizes_of
from chc_dsl.methods.lagrangean.plan import Plan, make_plan
from chc_dsl.methods.lagrangean.recovery import Recovery, offer_as_it_stands
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from chc_dsl.methods.mip.hub_fixing import HubFixing
from chc_dsl.programs import CLEARLY_ABOVE, Program, Solved, exceeds

# Between two values of L, hubs are fixed for this many times as long as the first took.
_FIXING_BETWEEN = 4
_NO_FIXING = (
    "No hubs are fixed, because the constraints of the window or the allocation are changed."
)


def ascend(run: Run) -> None:
    """Give the run values of L as bounds, and the designs that turn up on the way."""
    plan = make_plan(run.problem)
    options = plan.options
    deadline = min(run.deadline, perf_counter() + options.max_seconds)
    _describe(run, plan)
    run.refuse_if_plainly_infeasible()
    share = 0.1 if options.recover else 1 / 3
    hprimal.find_design(run, min(deadline, run.share_of_time(share, at_most=60)))
    ascent = _Ascent(run, plan, deadline)
    if options.start == "lp" or options.fix_hubs:
        ascent.prepare()
    ascent.take_steps()


class _Ascent:
    def __init__(self, run: Run, plan: Plan, deadline: float) -> None:
        self._run, self._options, self._deadline = run, plan.options, deadline
        self._relaxation = Relaxation(run, plan)
        run.sizes |= sizes_of(self._relaxation.program)
        self._dearest = _dearest_cost(self._relaxation.program)
        self._recovery = Recovery(run) if plan.options.recover else None

    def prepare(self) -> None:
        """Price the linear model, and fix hubs by it. Its own bounds are never reported."""
        run, relaxation, options = self._run, self._relaxation, self._options
        linear = relaxation.linear_model()

        def take_prices(deadline: float) -> None:
            # Those of a solve that ran out of time are worth having too.
            if options.start == "lp" and math.isfinite(linear.solve(deadline).bound):
                relaxation.start_from(linear.prices())

        take_prices(self._share_of_time(0.5))
        if not options.fix_hubs:
            return
        if not run.problem.recognised.window:
            return run.note(_NO_FIXING)
        next_look = self._look()
        for _ in HubFixing(run, linear, options.recover).rounds(self._share_of_time(0.85)):
            if perf_counter() >= next_look and linear.candidates.any():
                relaxation.keep(linear.candidates)
                take_prices(self._deadline)
                next_look = self._look()
            if self._is_over:
                break
        relaxation.keep(linear.candidates)
        take_prices(self._share_of_time(0.5))
        run.sizes["hubs left"] = int(linear.candidates.sum())

    def take_steps(self) -> None:
        """Algorithm 2, from the present multipliers."""
        run, options = self._run, self._options
        factor, best, idle = options.step, -math.inf, 0
        for iteration in range(1, options.iterations + 1):
            if run.closed or run.dual == math.inf:
                return
            solved = self._evaluate(self._deadline, widely=True)
            if solved.values is None or run.dual == math.inf:
                return
            run.sizes["iterations"] = iteration
            best, idle = (solved.bound, 0) if solved.bound > best else (best, idle + 1)
            if idle >= options.patience:
                factor, idle = factor / 2, 0
            if self._is_over or factor < options.min_step:
                return
            upper = run.primal if run.primal < math.inf else best + (abs(best) / 2 or 1)
            if not self._relaxation.step(factor * (upper - solved.bound), solved.values):
                return

    @property
    def _is_over(self) -> bool:
        return self._run.closed or self._run.dual == math.inf or perf_counter() >= self._deadline

    def _share_of_time(self, share: float) -> float:
        now = perf_counter()
        return now + share * (self._deadline - now)

    def _look(self) -> float:
        """Report L while hubs are being fixed, and say when that is worth doing again.

        At the linear prices L_z has many ties. HiGHS soon has its bound and is slow to prove it.
        """
        started = perf_counter()
        self._evaluate(min(self._share_of_time(0.03), started + 5), widely=False)
        return perf_counter() + _FIXING_BETWEEN * (perf_counter() - started)

    def _evaluate(self, deadline: float, widely: bool) -> Solved:
        run, relaxation = self._run, self._relaxation
        solved = relaxation.solve(deadline)
        # No design costs more than the dearest, so a bound above that proves that there is none.
        beyond = exceeds(solved.bound - CLEARLY_ABOVE * abs(solved.bound), self._dearest)
        run.raise_bound(relaxation.bound_from(math.inf if beyond else solved.bound))
        if solved.ending == "unbounded":
            run.note("A block is unbounded at these multipliers. Give its variables bounds.")
        if solved.values is not None and not beyond:
            offer_as_it_stands(run, relaxation, solved.values)
            if self._recovery:
                self._recovery.offer(relaxation, solved.values, widely)
        return solved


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
