"""Every method on the unedited problem, against brute force and the reference optima."""

import numpy as np
import pytest

from tests import brute_force
from tests.jobs import EXACT, INEXACT, PAPER, assert_honours, make_job, reference_cost, solve


def networks(kind):
    """Three, each with a tighter window than the last."""
    first_seed = 3 * brute_force.KINDS.index(kind)
    for step, share in enumerate((1.1, 0.9, 0.7)):
        data = brute_force.random_data(first_seed + step, 5, kind)
        yield data | {"beta": share * data["beta"]}


@pytest.mark.parametrize("method", ["four_index", "four_index_lazy", "radius", *INEXACT])
@pytest.mark.parametrize("kind", brute_force.KINDS)
def test_methods_agree_with_brute_force(kind, method):
    for data in networks(kind):
        accepts = lambda hub_of, data=data: brute_force.is_feasible(data, hub_of)  # noqa: E731
        assert_honours(make_job(data, method), brute_force.optimum(data), accepts)


def test_those_networks_include_infeasible_ones():
    optima = [brute_force.optimum(data) for kind in brute_force.KINDS for data in networks(kind)]
    assert 3 <= optima.count(None) <= len(optima) / 2


@pytest.mark.parametrize("letters", ["LL", "TT"])
@pytest.mark.parametrize("alpha", [0.2, 0.4, 0.6, 0.8])
def test_four_index_proves_the_ten_node_optima(data_folder, letters, alpha):
    instance = (f"ap10{letters}", alpha, 35000)
    outcome = solve(instance, "four_index")
    assert outcome.status == "optimal"
    assert outcome.primal == outcome.dual == pytest.approx(reference_cost(*instance), abs=0.005)


def test_hprimal_has_a_design_on_all_of_the_papers_instances_and_six_optima(data_folder):
    excess = [solve(instance, "hprimal").primal - reference_cost(*instance) for instance in PAPER]
    assert min(excess) > -0.01
    assert sum(amount < 0.01 for amount in excess) >= 6


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("beta", "hubs"), [(0.3, 1), (0.3 * (1 - 1e-9), 2)])
def test_a_trip_may_meet_the_window_but_not_pass_it_by_a_billionth(method, beta, hubs):
    # 0.1 + 0.2 is a little over 0.3 in floating point.
    data = {"time": [[0, 0.1], [0.2, 0]], "alpha": 0.5, "beta": beta}
    assert solve(data, method).primal == hubs


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("unit", [1e-9, 1e10])
def test_the_optimum_does_not_depend_on_the_units(method, unit):
    data = brute_force.random_data(3, 6)
    scaled = {key: value if key == "alpha" else value * unit for key, value in data.items()}
    outcome = solve(scaled, method)
    assert outcome.status == "optimal"
    assert outcome.primal / unit == pytest.approx(brute_force.optimum(data))


@pytest.mark.parametrize("method", EXACT + INEXACT)
def test_one_node_and_a_node_that_may_not_be_a_hub(method):
    assert solve({"time": [[0.0]], "alpha": 1, "beta": 0}, method).primal == 1
    data = {
        "time": 1 - np.eye(2),
        "fixed_cost": [1, 5],
        "hub_allowed": [0, 1],
        "alpha": 1,
        "beta": 2,
    }
    assert solve(data, method).design.hubs == [2]


@pytest.mark.parametrize("method", EXACT + INEXACT)
def test_a_simple_cause_of_infeasibility_is_named(method):
    outcome = solve({"time": [[0, 9], [9, 0]], "alpha": 1, "beta": 5}, method)
    assert outcome.status == "infeasible"
    assert "takes 9, and the window is 5" in outcome.message
