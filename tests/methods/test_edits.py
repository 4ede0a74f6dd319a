"""Every method follows the loaded model. Each edit is stated again, in numpy, for brute force."""

import numpy as np
import pytest

from tests import brute_force
from tests.jobs import (
    EXACT,
    INEXACT,
    assert_honours,
    edit_stock_copy,
    make_job,
    roomy_data,
    solve,
    write_rule,
)

# The optimum opens nodes 1 and 5, which brute force calls 0 and 4.
DATA = roomy_data(seed=0)
TIME, NODES = DATA["time"], np.arange(5)
BASE = brute_force.optimum(DATA)
ALL_METHODS = pytest.mark.parametrize("method", EXACT + INEXACT)


def hubs(hub_of):
    return np.unique(hub_of)


def spacing(hub_of):
    between = TIME[np.ix_(hubs(hub_of), hubs(hub_of))]
    return between[~np.eye(len(between), dtype=bool)].min(initial=np.inf)


def check(job, data=DATA, rule=lambda hub_of: True, cost=None):
    expected = brute_force.optimum(data, rule, cost)
    assert expected != pytest.approx(BASE), "the edit must matter, or ignoring it would pass"
    return assert_honours(job, expected, lambda d: brute_force.is_feasible(data, d) and rule(d))


READY_RULES = {
    "forced_hubs": ({"forced": [2, 3]}, lambda d: {1, 2} <= set(d)),
    "forbidden_hubs": ({"forbidden": 5}, lambda d: 4 not in d),
    "max_access": ({"longest_access": 40}, lambda d: TIME[NODES, d].max() <= 40),
    "max_nodes": ({"most": 2}, lambda d: np.bincount(d).max() <= 2),
    "hub_spacing": ({"least_spacing": 70}, lambda d: spacing(d) >= 70),
}


@ALL_METHODS
@pytest.mark.parametrize("name", READY_RULES)
def test_ready_rules(name, method):
    parameters, rule = READY_RULES[name]
    outcome = check(make_job(DATA, method, name, parameters=parameters), rule=rule)
    assert outcome.design is not None


@ALL_METHODS
@pytest.mark.parametrize(
    ("name", "parameters", "rule"),
    [
        ("max_hubs", {"p": 2}, lambda d: len(hubs(d)) <= 2),
        ("min_load", {"least_load": 2}, lambda d: np.bincount(d)[hubs(d)].min() >= 2),
    ],
)
def test_ready_rules_against_small_cheap_hubs(name, parameters, rule, method):
    small_hubs = {"fixed_cost": [9, 9, 1, 1, 1], "capacity": [3, 3, 2, 2, 2], "outflow": [1] * 5}
    data = DATA | {"beta": 1e4} | {key: np.array(row, float) for key, row in small_hubs.items()}
    assert brute_force.optimum(data) == 3
    outcome = assert_honours(make_job(data, method, name, parameters=parameters), 10, rule)
    assert outcome.primal == brute_force.optimum(data, rule)


@ALL_METHODS
def test_a_rule_that_makes_the_model_infeasible(method):
    check(make_job(DATA, method, "max_hubs", parameters={"p": 1}), rule=lambda d: len(hubs(d)) <= 1)


@ALL_METHODS
@pytest.mark.parametrize(
    "text",
    [
        "@constraint\ndef hub_capacity(hub_load, is_hub, capacity):\n"
        "    return hub_load <= 40 * capacity * is_hub",
        "@parameter\ndef capacity(capacity):\n    return 40 * capacity",
    ],
    ids=["constraint", "data"],
)
def test_raised_capacities_lift_the_preprocessing_and_the_cover(tmp_path, text, method):
    # No node can hold even its own flow until the rule raises the capacities.
    shrunk = DATA | {"capacity": DATA["capacity"] / 15}
    assert (shrunk["capacity"] < DATA["outflow"]).all()
    raised = DATA | {"capacity": 40 * shrunk["capacity"], "beta": 2 * DATA["beta"]}
    job = make_job(shrunk | {"beta": raised["beta"]}, method, write_rule(tmp_path, text))
    assert check(job, raised).design is not None


@ALL_METHODS
def test_a_removed_capacity(tmp_path, method):
    data = DATA | {"beta": 3 * DATA["beta"]}
    job = make_job(data, method, write_rule(tmp_path, 'remove("hub_capacity")'))
    outcome = check(job, data | {"capacity": np.full(5, np.inf)})
    assert "can_be_hub of allocation.py is left out" in " ".join(outcome.notes)
    assert set(outcome.design.capacities) == {None}


OBJECTIVES = {
    "other hub costs": (
        "def opening_cost(is_hub, fixed_cost):\n    return ((200 - fixed_cost) * is_hub).sum() + 7",
        lambda d: (200 - DATA["fixed_cost"][hubs(d)]).sum() + 7,
    ),
    "access costs too": (
        "def total(opening_cost, z, time):\n    return opening_cost + 3 * (time * z).sum()",
        lambda d: DATA["fixed_cost"][hubs(d)].sum() + 3 * TIME[NODES, d].sum(),
    ),
    "a reward": ("def opening_cost(is_hub):\n    return -is_hub.sum()", lambda d: -len(hubs(d))),
}


@ALL_METHODS
@pytest.mark.parametrize("name", OBJECTIVES)
def test_a_replaced_objective(tmp_path, name, method):
    text, cost = OBJECTIVES[name]
    job = make_job(DATA, method, write_rule(tmp_path, f"@minimize\n{text}"))
    outcome = check(job, cost=cost)
    assert outcome.primal == pytest.approx(
        cost(np.array(list(outcome.design.allocation.values())) - 1)
    )


@ALL_METHODS
def test_a_new_variable_in_the_objective(tmp_path, method):
    rule = write_rule(
        tmp_path,
        """
        @variable
        def peak(outflow):
            return continuous(upper=outflow.sum())

        @constraint
        def peak_load(peak, hub_load):
            return hub_load <= peak

        @minimize
        def opening_cost(opening_cost, peak):
            return opening_cost + 30 * peak
        """,
    )

    def cost(d):
        return DATA["fixed_cost"][hubs(d)].sum() + 30 * brute_force.loads(DATA, d).max()

    assert check(make_job(DATA, method, rule), cost=cost).design is not None


@ALL_METHODS
def test_a_rule_on_an_allocation_that_preprocessing_dropped(tmp_path, method):
    data = DATA | {"beta": 1.9 * TIME.max(), "time": TIME}
    far, hub = np.unravel_index(TIME.argmax(), TIME.shape)
    text = f"@constraint\ndef tied(z):\n    return z.sel(i={far + 1}, k={hub + 1}) == 1"
    outcome = solve(data, method, write_rule(tmp_path, text))
    assert outcome.status == "infeasible"
    assert "tied cannot hold" in outcome.message


ON_ROUTES = """
    @constraint
    def short_hauls(x, hub_leg):
        return (hub_leg * x).sum() <= 150
"""


def hub_legs(d):
    return DATA["alpha"] * TIME[np.ix_(d, d)].sum()


@pytest.mark.parametrize("method", ["four_index", "four_index_lazy", "search", *INEXACT])
def test_a_rule_on_the_routes(tmp_path, method):
    data = DATA | {"fixed_cost": 200 - DATA["fixed_cost"]}
    limit = (
        min(hub_legs(d) for d in brute_force.allocations(5) if brute_force.is_feasible(data, d)) + 1
    )
    rule = write_rule(tmp_path, ON_ROUTES.replace("150", str(limit)))
    expected = brute_force.optimum(data, lambda d: hub_legs(d) <= limit)
    assert expected > brute_force.optimum(data)
    outcome = assert_honours(make_job(data, method, rule), expected, lambda d: hub_legs(d) <= limit)
    assert (method == "search") == ("fell back to the 4-index MIP" in " ".join(outcome.notes))


@pytest.mark.parametrize(
    ("method", "text", "name"),
    [
        ("radius", ON_ROUTES, "x"),
        ("radius", "@parameter\ndef trip_time(time):\n    return time", "trip_time"),
        ("radius", 'remove("first_hub")', "first_hub"),
        (
            "four_index",
            "@constraint\ndef single_allocation(z):\n    return z <= 1",
            "single_allocation",
        ),
        ("four_index", "@constraint\ndef r(radius_out):\n    return radius_out <= 9", "radius_out"),
    ],
)
def test_a_rule_on_another_formulation_is_refused_by_name(tmp_path, method, text, name):
    outcome = solve(DATA, method, write_rule(tmp_path, text))
    assert outcome.status == "unsupported"
    assert f"'{name}'" in outcome.message


@ALL_METHODS
def test_an_edit_to_a_stock_constraint(tmp_path, method):
    edit_stock_copy(tmp_path, "allocation.py", "<= capacity *", "<= 0.7 * capacity *")
    check(make_job(DATA, method, folder=tmp_path), DATA | {"capacity": 0.7 * DATA["capacity"]})


@ALL_METHODS
def test_an_edit_to_the_mask_of_z(tmp_path, method):
    edit_stock_copy(
        tmp_path, "allocation.py", "where=hub_allowed &", "where=(hub_allowed.k != 1) &"
    )
    check(make_job(DATA, method, folder=tmp_path), rule=lambda d: 0 not in d)


@ALL_METHODS
def test_an_edit_to_a_parameter_under_the_window(tmp_path, method):
    data = DATA | {"alpha": 1.2, "beta": 0.8 * DATA["beta"]}
    edit_stock_copy(tmp_path, "legs.py", "(alpha * between)", "(alpha / 6 * between)")
    assert brute_force.optimum(data) is None
    check(make_job(data, method, folder=tmp_path), data | {"alpha": 0.2})


@pytest.mark.parametrize("method", ["four_index", "four_index_lazy", *INEXACT])
def test_a_wider_window_in_the_stock_file_lifts_the_preprocessing(tmp_path, method):
    edit_stock_copy(tmp_path, "four_index.py", "x <= beta", "x <= 4 * beta")
    data = DATA | {"fixed_cost": 2 * DATA["fixed_cost"]}
    job = make_job(data | {"beta": data["beta"] / 4}, method, folder=tmp_path)
    assert check(job, data).design is not None


def test_the_search_never_trades_an_edited_radius_file_for_the_stock_routes(tmp_path):
    added = "@constraint\ndef four(is_hub):\n    return is_hub.sum() >= 4\n@constraint\ndef single"
    edit_stock_copy(tmp_path, "radius.py", "@constraint\ndef single", added)
    outcome = solve(DATA, "search", write_rule(tmp_path, ON_ROUTES), folder=tmp_path)
    assert outcome.status == "unsupported"


@pytest.mark.parametrize("method", EXACT)
def test_a_refined_mask_is_lifted_with_what_it_rested_on(tmp_path, method):
    rule = """
        @preprocessing
        def can_be_hub(can_be_hub, capacity):
            return can_be_hub & (capacity.k != 1)

        @constraint
        def hub_capacity(hub_load, is_hub, capacity):
            return hub_load <= 15 * capacity * is_hub
    """
    job = make_job(DATA | {"capacity": DATA["capacity"] / 15}, method, write_rule(tmp_path, rule))
    check(job, rule=lambda d: 0 not in d)


def test_nodes_may_go_unserved_where_the_model_lets_them(tmp_path):
    rule = """
        @constraint
        def single_allocation(z):
            return [z.sum("k") <= 1, z.sum() >= 2]
    """
    outcome = solve(DATA | {"beta": 1e4}, "radius", write_rule(tmp_path, rule))
    assert outcome.primal == DATA["fixed_cost"].min()
    assert 2 <= len(outcome.design.allocation) < 5
