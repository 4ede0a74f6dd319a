"""The radius formulation for HiGHS and for CP-SAT, with any legs, limits, hub rows and windows.

Each imports its solver when it is called, because one process cannot hold both. Of the variants
tried on the stock model (radius levels as binaries, weaker linking rows, CP-SAT's linearisation
levels and core search), these were the fastest.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chc_dsl.language.building.quick_reach import within_reach
from chc_dsl.methods.core.instance import ModelArrays, Trips
from chc_dsl.programs import Flags, Floats, fits

Pair = tuple[int, int]


@dataclass(frozen=True)
class Answer:
    # The solver's own time. Preprocessing and building the model are not charged to it.
    seconds: float
    proven: bool
    # Of the best design, or inf.
    cost: float


class _Formulation:
    """It starts from what the search does: (9), (10), and room beside a hub's own flow."""

    def __init__(self, arrays: ModelArrays) -> None:
        self.arrays, self.instance = arrays, arrays.instance
        instance, trips = self.instance, _without_windows_by_origin(arrays.instance.trips)
        load = instance.outflow + instance.outflow[:, None] * ~np.eye(instance.size, dtype=bool)
        kept = within_reach(trips.first_leg, trips.hub_leg, trips.last_leg, trips.window)
        kept &= instance.allowed & (load <= instance.capacity)
        kept &= kept.diagonal()
        self.trips, self.hubs = trips, np.flatnonzero(kept.diagonal()).tolist()
        self.members = {k: np.flatnonzero(kept[:, k]).tolist() for k in self.hubs}
        self.options = [np.flatnonzero(row).tolist() for row in kept]
        self.intake = np.minimum(instance.capacity, instance.outflow @ kept)
        # The radii hold the usual window, for the nodes that have no wider one.
        self.windows = np.broadcast_to(trips.windows, kept.shape)
        self.window = float(np.median(self.windows))
        wider = self.windows > self.window
        self.in_radii: Flags = ~np.any(wider | wider.T, axis=1)
        self.access = [trips.first_leg, trips.last_leg.T]
        if np.array_equal(self.access[0], self.access[1]) and np.array_equal(
            trips.hub_leg, trips.hub_leg.T
        ):
            self.access.pop()
        counted = kept & self.in_radii[:, None]
        self.farthest = [np.where(counted, times, 0).max(axis=0) for times in self.access]

    def hub_pairs(self) -> Iterator[tuple[int, int, float, float, float]]:
        """The rows R_k + S_m <= room that can bind, with what a closed k or m must add to room."""
        out, back = self.farthest[0], self.farthest[-1]
        for k in self.hubs:
            for m in self.hubs:
                room = self.window - self.trips.hub_leg[k, m]
                if (k <= m or len(self.access) == 2) and out[k] + back[m] > room:
                    yield k, m, room, max(back[m] - room, 0), max(out[k] - room, 0)

    def clashes(self) -> Iterator[list[Pair]]:
        """Allocations of which at most one is made, for the trips that the radii do not hold."""
        held = (self.windows == self.window) & self.in_radii & self.in_radii[:, None]
        trips, windows = self.trips, self.windows
        if len(self.access) == 1:
            windows = np.minimum(windows, windows.T)
            held = (held & held.T) | np.tri(len(held), k=-1, dtype=bool)
        for i, j in np.argwhere(~held).tolist():
            firsts, lasts = (np.array(self.options[node], int) for node in (i, j))
            times = trips.first_leg[i, firsts, None] + trips.hub_leg[np.ix_(firsts, lasts)]
            late = ~fits(times + trips.last_leg[lasts, j], windows[i, j])
            for k, row in zip(firsts.tolist(), late, strict=True):
                hubs = lasts[row].tolist()
                if i == j and k in hubs:
                    yield [(i, k), (i, k)]
                elif i != j and hubs:
                    yield [(i, k), *((j, m) for m in hubs)]

    def rows(self) -> Iterator[tuple[dict[Pair, float], float]]:
        """The limits and the hub rows, as weights on allocations and the most that they sum to."""
        for limit in self.instance.every_limit:
            weight = np.broadcast_to(limit.weight, self.instance.allowed.shape)
            for k in self.hubs:
                terms = {(i, k): weight[i, k] for i in self.members[k]}
                if sum(max(w, 0) for w in terms.values()) > limit.most[k]:
                    yield terms | {(k, k): terms[k, k] - limit.most[k]}, 0.0
        yield (
            {(k, k): -self.intake[k] for k in self.hubs},
            -self.instance.outflow.sum() * (1 - 1e-9),
        )
        rows, is_hub = self.arrays.hub_rows, set(self.hubs)
        for number in range(len(rows) if rows else 0):
            assert rows
            own = slice(*rows.matrix.indptr[number : number + 2])
            entries = list(
                zip(rows.matrix.indices[own].tolist(), rows.matrix.data[own], strict=True)
            )
            for sign, most in ((1, rows.upper[number]), (-1, -rows.lower[number])):
                if most < np.inf:
                    yield {(k, k): sign * w for k, w in entries if k in is_hub}, most

    def cost(self, is_open: Callable[[int], bool]) -> float:
        return float(self.instance.fixed_cost[list(filter(is_open, self.hubs))].sum())


def _without_windows_by_origin(trips: Trips) -> Trips:
    """A window that depends on the origin alone is a longer first leg."""
    windows = trips.pair_windows
    if windows is None or np.ptp(windows, axis=1).any():
        return trips
    earlier: Floats = trips.window - windows[:, :1]
    return replace(trips, first_leg=trips.first_leg + earlier, pair_windows=None)


def highs(arrays: ModelArrays, cap: float, on_start: Callable[[], None]) -> Answer:
    import highspy

    form, solver = _Formulation(arrays), highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("time_limit", float(cap))
    solver.setOptionValue("mip_rel_gap", 1e-9)

    def add(terms: list[tuple[int, float]], most: float, least: float = -np.inf) -> None:
        merged: dict[int, float] = {}
        for column, weight in terms:
            merged[column] = merged.get(column, 0.0) + weight
        columns, weights = np.array(list(merged), np.int32), np.array(list(merged.values()), float)
        solver.addRow(least, most, len(merged), columns, weights)

    beta, cost = form.window, arrays.instance.fixed_cost
    z = {
        (i, k): solver.addBinary(obj=cost[k] * (i == k)).index
        for k in form.hubs
        for i in form.members[k]
    }
    radii = [
        {k: solver.addVariable(0, farthest[k] / beta).index for k in form.hubs}
        for farthest in form.farthest
    ]
    for i, options in enumerate(form.options):
        add([(z[i, k], 1) for k in options], 1, 1)
    for (i, k), allocated in z.items():
        if i != k:
            add([(allocated, 1), (z[k, k], -1)], 0)
        for radius, times in zip(radii, form.access, strict=True):
            if times[i, k] and form.in_radii[i]:
                add([(allocated, times[i, k] / beta), (radius[k], -1)], 0)
    for k, m, room, for_k, for_m in form.hub_pairs():
        if room < 0:
            add([(z[k, k], 1), (z[m, m], 1)], 1)
        else:
            opened = [(z[hub, hub], more / beta) for hub, more in ((k, for_k), (m, for_m)) if more]
            add([(radii[0][k], 1), (radii[-1][m], 1), *opened], (room + for_k + for_m) / beta)
    for clash in form.clashes():
        add([(z[pair], 1) for pair in clash], 1)
    for terms, most in form.rows():
        add([(z[pair], weight) for pair, weight in terms.items()], most)
    on_start()
    started = time.perf_counter()
    solver.run()
    seconds, solution = time.perf_counter() - started, solver.getSolution()
    values, statuses = solution.col_value, highspy.HighsModelStatus
    found = form.cost(lambda k: values[z[k, k]] > 0.5) if solution.value_valid else np.inf
    proofs = (statuses.kOptimal, statuses.kInfeasible, statuses.kModelEmpty)
    return Answer(seconds, solver.getModelStatus() in proofs, found)


def cp_sat(arrays: ModelArrays, cap: float, on_start: Callable[[], None]) -> Answer:
    from ortools.sat.python import cp_model

    def whole(value: float) -> int:
        return round(1000 * value)

    form, model = _Formulation(arrays), cp_model.CpModel()
    z = {(i, k): model.new_bool_var("") for k in form.hubs for i in form.members[k]}
    radii = [
        {k: model.new_int_var(0, whole(farthest[k]), "") for k in form.hubs}
        for farthest in form.farthest
    ]
    for i, options in enumerate(form.options):
        model.add_exactly_one(z[i, k] for k in options)
    for (i, k), allocated in z.items():
        if i != k:
            model.add_implication(allocated, z[k, k])
        for radius, times in zip(radii, form.access, strict=True):
            if times[i, k] and form.in_radii[i]:
                model.add(radius[k] >= whole(times[i, k])).only_enforce_if(allocated)
    for k, m, room, for_k, for_m in form.hub_pairs():
        if room < 0:
            model.add_bool_or(~z[k, k], ~z[m, m])
        else:
            opened = [z[hub, hub] for hub, more in ((k, for_k), (m, for_m)) if more]
            model.add(radii[0][k] + radii[-1][m] <= whole(room)).only_enforce_if(opened)
    for clash in form.clashes():
        model.add_at_most_one(z[pair] for pair in clash)
    for terms, most in form.rows():
        total: Any = sum(whole(weight) * z[pair] for pair, weight in terms.items())
        model.add(total <= whole(most))
    model.minimize(sum(whole(arrays.instance.fixed_cost[k]) * z[k, k] for k in form.hubs))
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.max_time_in_seconds = 1, cap
    settings.linearization_level = settings.cp_model_probing_level = settings.symmetry_level = 0
    settings.max_presolve_iterations = 1
    on_start()
    started = time.perf_counter()
    status = solver.solve(model)
    seconds, found = time.perf_counter() - started, status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    cost = form.cost(lambda k: solver.boolean_value(z[k, k])) if found else np.inf
    return Answer(seconds, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), cost)


PEERS = {"HiGHS": highs, "CP-SAT": cp_sat}
