"""Rows that the search reads into itself must give what HiGHS gives on the same rows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chc_dsl.methods.search import driver
from tests import brute_force
from tests.jobs import assert_honours, make_job, roomy_data, solve, write_rule

SIZE = 5
RANDOM_ROWS = """
    import xarray as xr

    @constraint
    def rows(z, weights, sign, side):
        terms = (xr.DataArray(weights, dims=("row", "i", "k")) * z).sum(["i", "k"])
        side = xr.DataArray(side, dims="row")
        return {"<=": terms <= side, ">=": terms >= side, "==": terms == side}[sign]
"""


def random_rows(rng, form, outflow):
    """Weights by row, node and hub, in each of the forms that the search tells apart."""
    eye, small = np.eye(SIZE), lambda *shape: rng.integers(-1, 3, shape).astype(float)
    if form == "hubs":
        return small(2, SIZE, 1) * eye, rng.integers(0, 4, 2)
    if form == "node":
        return small(2, 1, SIZE) * eye[rng.integers(0, SIZE, 2), :, None], rng.integers(0, 2, 2)
    if form == "any":
        return small(1, SIZE, SIZE), rng.integers(0, 5, 1)
    weight = {"flow": outflow, "count": np.ones(SIZE), "pair": eye[rng.integers(SIZE)]}[form]
    limit = rng.uniform(0.2, 0.8, SIZE) * weight.sum() * 1.5
    in_own_column = weight[None, :, None] * eye[:, None, :]
    if rng.random() < 0.3:
        return in_own_column, limit
    return in_own_column - limit[:, None, None] * eye[:, :, None] * eye[:, None, :], np.zeros(SIZE)


@pytest.mark.parametrize("form", ["hubs", "node", "flow", "count", "pair", "any"])
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), sign=st.sampled_from(["<=", "<=", ">=", "=="]))
def test_random_rows_agree_with_brute_force(tmp_path, form, seed, sign):
    data = roomy_data(seed, SIZE)
    weights, side = random_rows(np.random.default_rng(seed), form, data["outflow"])

    def rule(hub_of):
        excess = weights[:, np.arange(SIZE), hub_of].sum(axis=1) - side
        return {"<=": excess <= 1e-9, ">=": excess >= -1e-9, "==": abs(excess) <= 1e-9}[sign].all()

    parameters = {"weights": weights, "sign": sign, "side": side}
    job = make_job(data, "search", write_rule(tmp_path, RANDOM_ROWS), parameters=parameters)
    outcome = assert_honours(job, brute_force.optimum(data, rule), rule)
    assert "fell back" not in " ".join(outcome.notes)


@pytest.mark.parametrize(
    ("rule", "parameters"),
    [
        ("max_hubs", {"p": 3}),
        ("forced_hubs", {"forced": 2}),
        ("max_access", {"longest_access": 40}),
        ("hub_spacing", {"least_spacing": 70}),
    ],
)
def test_rules_on_hubs_and_bans_need_no_solver(rule, parameters):
    outcome = solve(roomy_data(0), "search", rule, parameters=parameters)
    (note,) = outcome.notes
    assert outcome.status == "optimal"
    assert note.startswith(f"The search held these edits in its own tree: {rule} as ")


def test_a_rule_that_turns_down_many_hub_sets_goes_to_the_mip(monkeypatch, tmp_path):
    monkeypatch.setattr(driver, "_MOST_REJECTIONS", 1)
    data = roomy_data(0)
    text = "@constraint\ndef far(z, time):\n    return (time * z).sum() <= 20"

    def rule(hub_of):
        return data["time"][np.arange(SIZE), hub_of].sum() <= 20

    job = make_job(data, "search", write_rule(tmp_path, text))
    outcome = assert_honours(job, brute_force.optimum(data, rule), rule)
    assert "fell back to the radius MIP, because far turned down" in " ".join(outcome.notes)


def test_the_unedited_model_is_recognised_without_building_it(monkeypatch):
    monkeypatch.setattr("chc_dsl.language.building.builder.Builder.add", None)
    for model in ("radius.py", "four_index.py", "lagrangean_tight.py"):
        assert solve(roomy_data(0), "search", model=model).status == "optimal"
