"""Multipliers from the linear model, recovered designs and fixed hubs."""

import math
from itertools import product

import pytest

from chc_dsl.methods import solving
from chc_dsl.methods.lagrangean.plan import make_plan
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from tests import brute_force
from tests.jobs import assert_honours, make_job, roomy_data, solve, start_run, write_rule

AS_PRINTED = {"start": "zero", "recover": False, "fix_hubs": False}


def narrow_data(seed, size, kind="plane"):
    data = brute_force.random_data(seed, size, kind)
    return data | {"alpha": 0.4, "beta": 0.95 * data["time"].max()}


def bounds_at_the_linear_prices(job, dropped=()):
    """The linear model's, and L."""
    run = start_run(job)
    relaxation = Relaxation(run, make_plan(run.problem))
    linear = relaxation.linear_model()
    linear.candidates[list(dropped)] = False
    relaxation.keep(linear.candidates)
    bound = linear.solve(math.inf).bound
    relaxation.start_from(linear.prices())
    return bound, relaxation.solve(math.inf).bound


@pytest.mark.parametrize(
    ("seed", "kind", "dropped"), [(0, "plane", [2]), (1, "asymmetric", [4]), (2, "non_metric", [])]
)
def test_l_reaches_the_linear_bound_by_the_kernels_and_by_highs_alike(seed, kind, dropped):
    data = narrow_data(seed, 8, kind)
    (linear, kernels), (_, highs) = (
        bounds_at_the_linear_prices(make_job(data, "lagrangean_lp", blocks=blocks), dropped)
        for blocks in ("kernel", "highs")
    )
    assert linear * (1 - 1e-7) <= kernels < math.inf
    assert highs == pytest.approx(kernels)


@pytest.mark.parametrize(
    "text",
    [
        'include("four_index.py")\ndualize("hub_capacity")',
        'include("lagrangean.py")\ndualize("hub_capacity", "capacity_cover")',
        'include("radius.py")\ndualize("single_allocation")',
    ],
)
def test_other_dualised_rows_get_their_prices_too(tmp_path, text):
    data = roomy_data(0)
    data |= {key: data[key] * 1e6 for key in ("outflow", "capacity")}
    job = make_job(data, "lagrangean_lp", model=write_rule(tmp_path, text, "mine.py"))
    linear, relaxed = bounds_at_the_linear_prices(job)
    assert 0 < linear * (1 - 1e-7) <= relaxed <= brute_force.optimum(data) + 1e-6


def test_each_choice_of_the_three_changes_encloses_the_optimum():
    data = narrow_data(0, 6)
    optimum = brute_force.optimum(data)
    for start, recover, fix_hubs in product(["lp", "zero"], [True, False], [True, False]):
        options = {"start": start, "recover": recover, "fix_hubs": fix_hubs, "iterations": 5}
        assert_honours(make_job(data, "lagrangean_lp", **options), optimum)


def test_without_the_three_changes_it_is_the_papers_method_and_each_one_helps():
    data = narrow_data(1, 20)
    printed = solve(data, "lagrangean", iterations=10)

    def with_only(**change):
        return solve(data, "lagrangean_lp", iterations=10, **AS_PRINTED | change)

    same = with_only()
    assert (same.primal, same.dual) == (printed.primal, printed.dual)
    assert with_only(start="lp").dual > printed.dual
    assert with_only(fix_hubs=True).sizes["hubs left"] < 20
    assert with_only(recover=True).primal < printed.primal


def test_the_bounds_are_values_of_l_and_never_the_linear_models(monkeypatch):
    values, solve_l = [], Relaxation.solve

    def recorded(self, deadline):
        values.append((solved := solve_l(self, deadline)).bound)
        return solved

    monkeypatch.setattr(Relaxation, "solve", recorded)
    job, emitted = make_job(narrow_data(1, 20), "lagrangean_lp"), []
    outcome = solving.solve(job, emitted.append)
    duals = {step.dual for step in emitted} - {None, outcome.primal}
    assert duals
    assert duals <= set(values)
    assert outcome.status == "optimal"
    assert max(values) >= outcome.primal * (1 - 1e-9)


def test_a_tight_l_z_that_gets_no_time_still_has_the_linear_bound():
    run = start_run(make_job(narrow_data(1, 20), "lagrangean_tight"))
    relaxation = Relaxation(run, make_plan(run.problem))
    linear = relaxation.linear_model()
    bound = linear.solve(math.inf).bound
    relaxation.start_from(linear.prices())
    assert relaxation.solve(deadline=0).bound >= bound * (1 - 1e-7) > 0
