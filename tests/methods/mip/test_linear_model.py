"""Hall's rows against the routes that they stand for, and fixing against brute force."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from chc_dsl.methods.core.instance import Trips
from chc_dsl.methods.mip.hall_rows import broken_hall_rows, routable
from chc_dsl.methods.mip.hub_fixing import HubFixing
from chc_dsl.methods.mip.linear_model import LinearModel
from tests import brute_force
from tests.jobs import assert_honours, make_job, roomy_data, solve, start_run, write_rule


def linear_optimum(program):
    rows = LinearConstraint(program.rows.matrix, program.rows.lower, program.rows.upper)
    solved = milp(program.cost, constraints=rows, bounds=(program.lower, program.upper))
    return solved.fun if solved.success else math.inf


@pytest.mark.parametrize("seed", range(20))
def test_a_row_is_found_just_when_some_set_of_hubs_breaks_halls_condition(seed):
    rng, size = np.random.default_rng(seed), 6
    first, between, last = rng.uniform(0, 1, (3, size, size))
    trips = Trips(first, between, last, rng.uniform(1.9, 2.7))
    exists = (rng.random((size, size)) < 0.8) | np.eye(size, dtype=bool)
    z = rng.random((size, size)) * exists
    z /= z.sum(axis=1, keepdims=True)
    # By i, j, k, m.
    fit = first[:, None, :, None] + between + last.T[None, :, None, :] <= trips.window
    fit &= exists[:, None, :, None] & exists[None, :, None, :]
    sets = np.array(list(product([False, True], repeat=size)))
    excess = (sets @ z.T).T[:, None] - np.einsum("ijsm,jm->ijs", sets @ fit, z)
    rows = broken_hall_rows(trips, exists, z)
    assert bool(rows) == (excess.max() > 1e-5)
    for row in rows:
        i, j = row.origin, row.destination
        assert (fit[i, j, row.first_hubs].any(axis=0) == row.second_hubs).all()
        broken_by = z[i] @ row.first_hubs - z[j] @ row.second_hubs
        assert broken_by == pytest.approx(excess[i, j].max())


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "non_metric"])
def test_the_bound_is_that_of_the_whole_models_relaxation(kind):
    raised = 0
    for seed in range(2):
        data = brute_force.random_data(seed, 9, kind)
        job = make_job(data | {"alpha": 0.5, "beta": 0.9 * data["beta"]}, "four_index_lazy")
        run = start_run(job)
        if run.problem.simple_obstacle():
            continue
        linear = LinearModel(run)
        whole = linear_optimum(run.build(run.problem.model.constraints))
        assert linear.solve(math.inf).bound == pytest.approx(whole, rel=1e-7)
        raised += whole > linear_optimum(linear.program) + 1e-3
    assert raised


@pytest.mark.parametrize("kind", ["asymmetric", "ties", "missing_links", "unlimited"])
def test_no_hub_or_allocation_of_a_cheaper_design_is_dropped(kind):
    dropped = 0
    for seed in range(3):
        data = brute_force.random_data(seed, 5, kind)
        designs = [d for d in brute_force.allocations(5) if brute_force.is_feasible(data, d)]
        if not designs:
            continue
        cost = np.array([data["fixed_cost"][np.unique(d)].sum() for d in designs])
        run = start_run(make_job(data, "four_index_lazy"))
        usable = routable(run.problem.instance.trips, np.ones((5, 5), bool))
        assert all(usable[np.arange(5), design].all() for design in designs)
        levels = np.unique(cost.round(6))
        run.offer_allocation(designs[np.abs(cost - levels[:2].max()).argmin()])
        linear = LinearModel(run)
        bounds = list(HubFixing(run, linear, find_designs=False).rounds(math.inf))
        assert all(min(bound, run.primal) <= cost.min() + 1e-6 for bound in bounds)
        for design in np.array(designs)[cost < run.primal - 1e-6]:
            assert linear.candidates[design].all()
        dropped += (~linear.candidates).sum()
    assert dropped


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "non_metric"])
def test_the_mip_finishes_what_fixing_leaves(kind, monkeypatch):
    monkeypatch.setattr(HubFixing, "rounds", lambda self, deadline: iter(()))
    data = brute_force.random_data(1, 6, kind)
    assert_honours(make_job(data, "four_index_lazy"), brute_force.optimum(data))


@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_is_the_searchs_where_probes_must_split(seed):
    data = brute_force.random_data(seed, 14, "asymmetric" if seed % 2 else "plane")
    data |= {"alpha": 0.4, "beta": 0.9 * data["time"].max(), "capacity": data["capacity"] / 2}
    expected = solve(data, "search").primal
    for method in ("four_index_lazy", "lagrangean_lp"):
        assert assert_honours(make_job(data, method), expected).status != "feasible"


def test_routes_are_built_only_for_an_edit_that_uses_them(tmp_path):
    job = replace(make_job(roomy_data(), "four_index_lazy", "max_nodes"), memory_limit_mib=0.01)
    assert "routes removed" not in assert_honours(job, brute_force.optimum(roomy_data())).sizes
    rule = write_rule(tmp_path, "@constraint\ndef few(x):\n    return x.sum() <= 25")
    outcome = solve(roomy_data(), "four_index_lazy", rule)
    assert outcome.status == "optimal"
    assert "with all of its routes, because an edit uses x" in " ".join(outcome.notes)
