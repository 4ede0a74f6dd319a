"""A comparison means what it says, also where linopy alone would drop or refuse it."""

import linopy
import numpy as np
import pytest

from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.building.builder import Builder
from chc_dsl.methods.core.problem import inputs_of
from tests import brute_force
from tests.jobs import assert_honours, make_job, roomy_data, solve, write_rule

DATA = roomy_data(0)
DATA["capacity"][3] = np.inf
DATA["time"][0, 4] = np.inf
TIME, NODES = DATA["time"], np.arange(5)


def loads(hub_of):
    return brute_force.loads(DATA, hub_of)


def hubs(hub_of):
    return np.unique(hub_of)


MEANINGS = {
    "z.sel(i=1) == z.sel(i=5)": lambda d: d[0] == d[4],
    "z.sel(i=1) + z.sel(i=2) <= 1": lambda d: d[0] != d[1],
    "z.sel(i=1) <= z": lambda d: (d == d[0]).all(),
    "z.sel(i=1, k=5) + is_hub.sel(k=2) >= 1": lambda d: 1 in d,
    "[is_hub.sum() >= 4, 4 >= is_hub.sum()]": lambda d: len(hubs(d)) == 4,
    "(is_hub.sel(k=k) == 1 for k in (2, 3))": lambda d: {1, 2} <= set(d),
    "is_hub.where(capacity < inf) == 1": lambda d: {0, 1, 2, 4} <= set(d),
    "at(is_hub, k=[]).sum() >= 1": lambda d: False,
    "at(is_hub, k={2, 3}) == 1": lambda d: {1, 2} <= set(d),
    "at(is_hub, k=capacity.idxmax()) == 0": lambda d: 3 not in d,
    "z <= (time < 30)": lambda d: TIME[NODES, d].max() < 30,
    "(is_hub + is_hub.where(capacity < inf, 0)).sum() >= 8": (
        lambda d: 2 * len(hubs(d)) - (3 in d) >= 8
    ),
    "(0 * outflow * time * z).sum() + is_hub.sum() >= 4": lambda d: len(hubs(d)) >= 4,
    "is_hub.sum() - is_hub.sum() >= 1": lambda d: False,
    "hub_load <= 0.5 * capacity * is_hub": lambda d: (loads(d) <= 0.5 * DATA["capacity"]).all(),
    "hub_load / capacity <= 0.5": lambda d: (loads(d) <= 0.5 * DATA["capacity"]).all(),
    "0.5 * capacity >= hub_load": lambda d: (loads(d) <= 0.5 * DATA["capacity"]).all(),
    "hub_load >= 0.1 * capacity * is_hub": (
        lambda d: (loads(d) >= 0.1 * DATA["capacity"])[hubs(d)].all()
    ),
    "hub_load >= capacity.where(capacity == inf, 0)": lambda d: False,
    "(capacity * is_hub).sum() >= 1e6": lambda d: 3 in d,
    "(time * z).sum('k') <= 30": lambda d: TIME[NODES, d].max() <= 30,
    "z.groupby((outflow > 5).rename('big')).sum() <= 1": (
        lambda d: len(set(zip(d, DATA["outflow"] > 5, strict=True))) == 5
    ),
}


@pytest.mark.parametrize("text", MEANINGS)
def test_a_comparison_means_what_it_says(tmp_path, text):
    rule = f"""
        from math import inf
        @constraint
        def mine(z, is_hub, hub_load, time, outflow, capacity):
            return {text}
    """
    job = make_job(DATA, "radius", write_rule(tmp_path, rule))
    assert_honours(job, brute_force.optimum(DATA, MEANINGS[text]), MEANINGS[text])


def test_a_variable_over_a_dimension_of_the_users_own(tmp_path):
    rule = """
        import xarray as xr

        @parameter
        def in_region(region):
            names = sorted(set(region.values))
            return over(region, "k") == xr.DataArray(names, coords={"zone": names})

        @variable
        def used(in_region):
            return binary("zone", where=in_region.any("k"))

        @constraint
        def one_region(used, is_hub, in_region):
            return [in_region * is_hub <= used, used.sum() <= 1]
    """
    region = np.array(list("nnnss"))
    data = roomy_data(0)
    job = make_job(data | {"columns": {"region": region}}, "search", write_rule(tmp_path, rule))
    expected = brute_force.optimum(data, lambda d: len(set(region[d])) == 1)
    assert expected > brute_force.optimum(data)
    assert_honours(job, expected)


def test_a_rule_without_rows_is_pointed_out(tmp_path):
    rule = "@constraint\ndef mine(is_hub, capacity):\n    return is_hub.where(capacity < 0) == 0"
    notes = solve(DATA, "radius", write_rule(tmp_path, rule)).notes
    assert "mine has no rows on this instance, so it changes nothing." in notes


def test_linopy_solves_the_built_model_to_the_same_optimum_and_is_left_as_it_was():
    job = make_job(DATA, "four_index")
    builder = Builder(model := Formulation(job.files), inputs_of(job))
    builder.add(model.constraints)
    builder.linopy_model.solve("highs", io_api="direct", output_flag=False, threads=1)
    assert builder.linopy_model.objective.value == pytest.approx(brute_force.optimum(DATA))
    assert linopy.options["semantics"] == "legacy"
    assert "__bool__" not in vars(linopy.constraints.ConstraintBase)
