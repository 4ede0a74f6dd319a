import math

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.methods import solving
from chc_dsl.methods.lagrangean.plan import make_plan
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from tests import brute_force
from tests.jobs import (
    PAPER,
    assert_honours,
    make_job,
    reference_cost,
    roomy_data,
    solve,
    start_run,
    write_rule,
)


def relaxation_of(job):
    run = start_run(job)
    return Relaxation(run, make_plan(run.problem))


def as_row_multipliers(program, u, v):
    """u and v in the order of the built rows of (4) and (5), told by an x in each row."""
    x = program.columns["x"]
    route_of = dict(zip(x[x >= 0], np.argwhere(x >= 0), strict=True))
    multipliers = []
    for name, prices, hub in (("first_hub", u, 2), ("second_hub", v, 3)):
        for row in program.rows_of[name]:
            routes = [route_of[c] for c in program.rows[[row]].matrix.indices if c in route_of]
            if not routes:
                return None
            multipliers.append(prices[routes[0][0], routes[0][1], routes[0][hub]])
    return np.array(multipliers)


@pytest.mark.parametrize("kind", brute_force.KINDS)
def test_kernels_and_highs_agree_at_random_multipliers(kind):
    compared = 0
    for seed in range(4):
        data = brute_force.random_data(seed, 6, kind)
        data["beta"] *= 1.3
        if brute_force.optimum(data) is None:
            continue
        kernels, mixed, highs = (
            relaxation_of(make_job(data, "lagrangean", blocks=blocks))
            for blocks in ("kernel", {"L_z": "highs"}, "highs")
        )
        rng = np.random.default_rng(seed)
        for spread in np.array([0.01, 0.1, 1]) * data["fixed_cost"].mean():
            u, v = rng.normal(0, spread, (2, 6, 6, 6))
            for relaxation in (kernels, mixed):
                relaxation.prices[1].u[:], relaxation.prices[1].v[:] = u, v
            # These two differ in L_z alone, and the next two in L_x alone.
            bound = kernels.solve(math.inf).bound
            assert mixed.solve(math.inf).bound == pytest.approx(bound)
            assert bound <= brute_force.optimum(data) + 1e-6
            if (multipliers := as_row_multipliers(highs.program, u, v)) is not None:
                highs.prices[0].multipliers = multipliers
                assert highs.solve(math.inf).bound == pytest.approx(bound)
                compared += 1
    assert compared


def test_the_kernel_steps_along_the_subgradient_of_the_rows():
    relaxation = relaxation_of(make_job(roomy_data(), "lagrangean"))
    routes = relaxation.prices[1]
    routes.u[:], routes.v[:] = np.random.default_rng(0).normal(0, 9, (2, 5, 5, 5))
    u, v, solved = routes.u.copy(), routes.v.copy(), relaxation.solve(math.inf)
    norm = routes.take_subgradient(solved.values)
    routes.step(1.0)
    along_u, along_v = routes.u - u, routes.v - v
    assert (along_u**2).sum() + (along_v**2).sum() == pytest.approx(norm)
    # L is the relaxed solution's cost plus the multipliers times its violations.
    priced = (u * along_u).sum() + (v * along_v).sum()
    assert relaxation.program.cost_of(solved.values) + priced == pytest.approx(solved.bound)


def test_the_ascent_raises_the_bound_and_never_past_a_known_optimum(data_folder):
    for instance in PAPER[::3]:
        first, last = (solve(instance, "lagrangean", iterations=count).dual for count in (1, 200))
        assert first < last <= reference_cost(*instance) + 0.01


def test_the_tight_relaxation_closes_the_gap_that_the_plain_one_leaves(data_folder):
    instance = ("ap20LL", 0.4, 45000)
    assert solve(instance, "lagrangean").dual < 0.7 * reference_cost(*instance)
    tight = solve(instance, "lagrangean_tight")
    assert (tight.status, round(tight.dual, 2)) == ("optimal", reference_cost(*instance))


def test_the_kernel_path_builds_no_routes():
    assert "x" not in relaxation_of(make_job(roomy_data(), "lagrangean")).program.columns


@pytest.mark.parametrize(
    "text",
    [
        'include("four_index.py")\ndualize("hub_capacity")',
        'include("lagrangean.py")\ndualize("hub_capacity", "capacity_cover")',
        'include("radius.py")\ndualize("single_allocation")',
    ],
)
def test_other_relaxations_give_valid_bounds_that_rise(tmp_path, text):
    data = roomy_data(0) | {"beta": 1e3}
    model = write_rule(tmp_path, text, "mine.py")
    job = make_job(data, "lagrangean", model=model, iterations=25, step=0.5)
    outcome = assert_honours(job, brute_force.optimum(data))
    assert outcome.dual > solve(data, "lagrangean", model=model, iterations=1).dual


def test_a_rule_that_links_the_blocks_is_dualised_and_the_result_says_so(tmp_path):
    text = "@constraint\ndef link(x, is_hub):\n    return x.sum(['i', 'j', 'm']) <= 10 * is_hub"
    data = roomy_data(0)
    job = make_job(data, "lagrangean", write_rule(tmp_path, text), iterations=15)
    outcome = assert_honours(job, brute_force.optimum(data, lambda d: np.bincount(d).max() <= 2))
    assert "link links the blocks, so it is dualised." in outcome.notes


def test_a_kernel_is_used_only_on_its_own_problem():
    outcome = solve(roomy_data(), "lagrangean", "max_nodes", iterations=2)
    assert "Blocks: L_z by HiGHS, L_x by its kernel." in outcome.notes
    refused = solve(roomy_data(), "lagrangean", "max_nodes", blocks="kernel")
    assert refused.status == "unsupported"
    assert "max_nodes" in refused.message


def test_mistakes_in_the_relaxation_are_found_before_solving():
    with pytest.raises(InputError, match="Did you mean 'L_z'"):
        solving.inspect(make_job(roomy_data(), "lagrangean", blocks={"Lz": "highs"}))
    with pytest.raises(InputError, match="name what it relaxes"):
        solving.inspect(make_job(roomy_data(), "lagrangean", model="four_index.py"))


def test_kernels_and_highs_agree_on_fifty_nodes(data_folder):
    instance = ("ap50LL", 0.4, 60000)
    both = [
        relaxation_of(make_job(instance, "lagrangean", blocks=b))
        for b in ("kernel", {"L_z": "highs"})
    ]
    for spread in (0, 3, 100):
        u, v = np.random.default_rng(spread).normal(0, spread, (2, 50, 50, 50))
        for relaxation in both:
            relaxation.prices[1].u[:], relaxation.prices[1].v[:] = u, v
        assert both[0].solve(math.inf).bound == pytest.approx(both[1].solve(math.inf).bound)
