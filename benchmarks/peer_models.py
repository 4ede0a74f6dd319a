"""The radius formulation for HiGHS and for CP-SAT, on symmetric metric times.

Each imports its solver when it is called, because one process cannot hold both. Of the variants
tried (radius levels as binaries, weaker linking rows, CP-SAT's linearisation levels and core
search), these were the fastest.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from chc_dsl.methods.core.instance import Instance
from chc_dsl.programs.arrays import Flags

CAP_SECONDS = 60


@dataclass(frozen=True)
class Answer:
    # The solver's own time. Preprocessing and building the model are not charged to it.
    seconds: float
    proven: bool
    # Of the best design, or inf.
    cost: float


def kept_allocations(instance: Instance) -> Flags:
    """What the search starts from: (9), (10), and room for a node beside its hub's own flow."""
    times, outflow = instance.trips.first_leg, instance.outflow
    load = outflow + outflow[:, None] * ~np.eye(instance.size, dtype=bool)
    longest = np.maximum(2 * times, times + instance.trips.hub_leg.max(axis=0))
    kept = (longest <= instance.trips.window) & (load <= instance.capacity)
    return kept & kept.diagonal()


class _Formulation:
    def __init__(self, instance: Instance) -> None:
        kept = kept_allocations(instance)
        self.instance = instance
        self.hubs: list[int] = np.flatnonzero(kept.diagonal()).tolist()
        self.members = {k: np.flatnonzero(kept[:, k]).tolist() for k in self.hubs}
        self.options = [np.flatnonzero(row).tolist() for row in kept]
        self.farthest = np.where(kept, instance.trips.first_leg, 0).max(axis=0)
        self.intake = np.minimum(instance.capacity, instance.outflow @ kept)

    def pairs(self) -> Iterator[tuple[int, int, float]]:
        """The rows R_k + R_m <= room that can bind. After (9) they hold for closed hubs too."""
        room = self.instance.trips.window - self.instance.trips.hub_leg
        for k in self.hubs:
            for m in self.hubs:
                if k < m and self.farthest[k] + self.farthest[m] > room[k, m]:
                    yield k, m, room[k, m]

    def cost(self, is_open: Callable[[int], bool]) -> float:
        return float(self.instance.fixed_cost[list(filter(is_open, self.hubs))].sum())


def highs(instance: Instance, on_start: Callable[[], None]) -> Answer:
    import highspy

    form, solver, beta = _Formulation(instance), highspy.Highs(), instance.trips.window
    solver.silent()
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("time_limit", float(CAP_SECONDS))
    solver.setOptionValue("mip_rel_gap", 1e-9)
    z = {
        (i, k): solver.addBinary(obj=instance.fixed_cost[k] * (i == k))
        for k in form.hubs
        for i in form.members[k]
    }
    radius = {k: solver.addVariable(0, form.farthest[k] / beta) for k in form.hubs}
    for i, options in enumerate(form.options):
        solver.addConstr(solver.qsum(z[i, k] for k in options) == 1)
    for (i, k), allocated in z.items():
        if i != k:
            solver.addConstr(allocated <= z[k, k])
            solver.addConstr(radius[k] >= instance.trips.first_leg[i, k] / beta * allocated)
    for k in form.hubs:
        load = solver.qsum(instance.outflow[i] * z[i, k] for i in form.members[k])
        solver.addConstr(load <= instance.capacity[k] * z[k, k])
    for k, m, room in form.pairs():
        solver.addConstr(radius[k] + radius[m] <= room / beta)
    intake = solver.qsum(form.intake[k] * z[k, k] for k in form.hubs)
    solver.addConstr(intake >= instance.outflow.sum())
    on_start()
    started = time.perf_counter()
    solver.run()
    seconds, solution = time.perf_counter() - started, solver.getSolution()
    values = solution.col_value
    cost = form.cost(lambda k: values[z[k, k].index] > 0.5) if solution.value_valid else np.inf
    return Answer(seconds, solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, cost)


def cp_sat(instance: Instance, on_start: Callable[[], None]) -> Answer:
    from ortools.sat.python import cp_model

    def whole(value: float) -> int:
        return round(1000 * value)

    form, model = _Formulation(instance), cp_model.CpModel()
    z = {(i, k): model.new_bool_var("") for k in form.hubs for i in form.members[k]}
    radius = {k: model.new_int_var(0, whole(form.farthest[k]), "") for k in form.hubs}
    for i, options in enumerate(form.options):
        model.add_exactly_one(z[i, k] for k in options)
    for (i, k), allocated in z.items():
        if i != k:
            model.add_implication(allocated, z[k, k])
            model.add(radius[k] >= whole(instance.trips.first_leg[i, k])).only_enforce_if(allocated)
    for k in form.hubs:
        if form.intake[k] == instance.capacity[k]:
            load = sum(whole(instance.outflow[i]) * z[i, k] for i in form.members[k])
            model.add(load <= whole(instance.capacity[k]) * z[k, k])
    for k, m, room in form.pairs():
        model.add(radius[k] + radius[m] <= whole(room))
    intake = sum(whole(form.intake[k]) * z[k, k] for k in form.hubs)
    model.add(intake >= whole(instance.outflow.sum()))
    model.minimize(sum(whole(instance.fixed_cost[k]) * z[k, k] for k in form.hubs))
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.max_time_in_seconds = 1, CAP_SECONDS
    settings.linearization_level = settings.cp_model_probing_level = settings.symmetry_level = 0
    settings.max_presolve_iterations = 1
    on_start()
    started = time.perf_counter()
    status = solver.solve(model)
    seconds, found = time.perf_counter() - started, status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    cost = form.cost(lambda k: solver.boolean_value(z[k, k])) if found else np.inf
    return Answer(seconds, status == cp_model.OPTIMAL, cost)


PEERS = {"HiGHS": highs, "CP-SAT": cp_sat}
