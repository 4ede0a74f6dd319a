"""Huge numbers, in rules or in the data, never bend a result."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chc_dsl.programs.big_m import Term, tightened
from tests import brute_force
from tests.jobs import assert_honours, make_job, roomy_data, solve, write_rule

BIG = 10**9
COEFFICIENTS = st.sampled_from([-BIG, BIG, 3 - BIG, BIG + 2, -7, -2, 1, 3, 5])


@settings(max_examples=300)
@given(
    st.lists(COEFFICIENTS, min_size=4, max_size=4),
    st.sampled_from([-BIG, 0, BIG, 2 * BIG]),
    st.integers(-9, 9),
    st.booleans(),
)
def test_a_tightened_row_has_the_same_solutions(coefficients, large, small, is_equation):
    uppers = [1, 1, 1, 2]
    terms = [Term(float(c), v, 0.0, uppers[v]) for v, c in enumerate(coefficients)]
    terms += [Term(-float(large + small))] * (large + small != 0)
    tight = tightened(terms, is_equation)
    for values in itertools.product(*(range(upper + 1) for upper in uppers)):
        before, after = (
            sum(term.coefficient * (*values, 1)[term.variable] for term in row)
            for row in (terms, tight)
        )
        before, after = (abs(before), abs(after)) if is_equation else (before, after)
        assert (before <= 1e-4) == (after <= 1e-4)


EXPANSION = """
    @variable
    def extra():
        return continuous("k", upper={upper})

    @variable
    def expanded():
        return binary("k")

    @constraint
    def hub_capacity(hub_load, is_hub, capacity, extra, expanded):
        return [hub_load <= 0.5 * capacity * is_hub + extra, extra <= {big} * expanded]

    @minimize
    def cost(opening_cost, extra, expanded):
        return opening_cost + 2 * extra.sum() + 30 * expanded.sum()
"""


@pytest.mark.parametrize(("big", "upper"), [(1e6, "float('inf')"), (1e12, 100)])
@pytest.mark.parametrize("seed", range(4))
def test_a_big_m_on_a_continuous_variable(tmp_path, seed, big, upper):
    data = roomy_data(seed, 6)

    def cost(hub_of):
        extra = np.maximum(brute_force.loads(data, hub_of) - 0.5 * data["capacity"], 0)
        return (
            data["fixed_cost"][np.unique(hub_of)].sum() + 2 * extra.sum() + 30 * (extra > 0).sum()
        )

    job = make_job(data, "radius", write_rule(tmp_path, EXPANSION.format(big=big, upper=upper)))
    assert_honours(job, brute_force.optimum(data | {"capacity": np.full(6, np.inf)}, cost=cost))


def test_a_big_m_beyond_trust_is_refused_by_name(tmp_path):
    rule = write_rule(tmp_path, EXPANSION.format(big=1e12, upper="float('inf')"))
    outcome = solve(roomy_data(), "radius", rule)
    assert outcome.status == "error"
    assert outcome.message.startswith(f"{rule}:11: in 'hub_capacity'")


@pytest.mark.parametrize("method", ["radius", "search"])
def test_a_big_m_that_switches_a_row_of_binaries(tmp_path, method):
    text = "@constraint\ndef l(hub_load, is_hub):\n    return hub_load >= 12 - 1e12 * (1 - is_hub)"
    for seed in range(6):
        data = roomy_data(seed, 6)
        expected = brute_force.optimum(
            data, lambda d, data=data: brute_force.loads(data, d)[d].min() >= 12
        )
        assert_honours(make_job(data, method, write_rule(tmp_path, text)), expected)


@pytest.mark.parametrize(
    ("seed", "huge", "unit"), [(3, 999999999, 60), (23, 1e12, 1), (58, 1e10, 1)]
)
def test_a_huge_time_for_no_link(seed, huge, unit):
    data = roomy_data(seed, 6)
    unlinked = (np.random.default_rng(seed).random((6, 6)) < 0.15) & ~np.eye(6, dtype=bool)
    data |= {"time": np.where(unlinked, huge, data["time"] / unit), "beta": data["beta"] / unit}
    assert_honours(make_job(data, "radius"), brute_force.optimum(data))
