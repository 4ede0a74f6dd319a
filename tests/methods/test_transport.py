"""`carried` and the ready files of the literature, by every method, against plain sums."""

import itertools
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chc_dsl import InputError
from chc_dsl.methods import solving
from chc_dsl.methods.registry import METHODS
from tests import brute_force
from tests.carrying import RATES, flow_data, opening, total_cost, transport_terms
from tests.jobs import allocation_of, assert_honours, make_job, solve, write_rule

DATA = flow_data(4)
RELEASED = Path(__file__).parents[1] / "language/analysis/released_models"


def fell_back(outcome):
    return any("fell back" in note for note in outcome.notes)


def transport_job(data, method="search", *rules, parameters=None, **options):
    given = RATES | (parameters or {})
    return make_job(data, method, "transport_cost", *rules, parameters=given, **options)


def with_matrix(job, name, matrix):
    return replace(job, network=job.network.assign({name: (("i", "j"), matrix)}))


@pytest.mark.parametrize("method", [name for name, m in METHODS.items() if m.model and m.seeks])
def test_every_method_honours_the_transport_cost(method):
    options = {"iterations": 3} if "lagrangean" in method else {}
    expected = brute_force.optimum(DATA, cost=total_cost(DATA))
    outcome = assert_honours(transport_job(DATA, method, **options), expected)
    hub_of, design = allocation_of(outcome), outcome.design
    terms = {f"{leg}_cost": cost for leg, cost in transport_terms(DATA, hub_of).items()}
    assert design.objective.terms == pytest.approx(terms | {"opening_cost": opening(DATA, hub_of)})
    between = [
        [DATA["flow"][hub_of == k - 1][:, hub_of == m - 1].sum() for m in design.hubs]
        for k in design.hubs
    ]
    assert np.allclose(design.hub_flows, between)
    assert not fell_back(outcome)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(brute_force.KINDS)))
def test_the_search_and_the_flow_model_agree_with_brute_force(seed, kind):
    data = flow_data(seed, kind=kind, window=seed % 3 > 0, capacities=seed % 2)
    expected = brute_force.optimum(data, cost=total_cost(data))
    for method in ("search", "radius"):
        assert not fell_back(assert_honours(transport_job(data, method), expected))


RULES = {
    "a limit": ("(z.sum('i') <= 2 * is_hub)", lambda hub_of: np.bincount(hub_of).max() <= 2),
    "a row on hubs": (
        "at(is_hub, k=[1, 2, 5]).sum() == 3",
        lambda h: np.isin([0, 1, 4], h).sum() == 3,
    ),
    "a row on two nodes": ("at(z, i=1) == at(z, i=3)", lambda hub_of: hub_of[0] == hub_of[2]),
    "a budget between hubs": (
        "transfer_cost <= 20",
        lambda h: transport_terms(DATA, h)["transfer"] <= 20,
    ),
    "a budget on a leg": (
        "collection_cost >= 90",
        lambda h: transport_terms(DATA, h)["collection"] >= 90,
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_on_top(name, tmp_path):
    row, accepts = RULES[name]
    text = f"@constraint\ndef rule(z, is_hub, transfer_cost, collection_cost): return {row}"
    data = DATA | {"beta": 1e18, "capacity": np.full(5, np.inf)}
    expected = brute_force.optimum(data, accepts, total_cost(data))
    assert expected > brute_force.optimum(data, cost=total_cost(data))
    for method in ("search", "radius"):
        job = transport_job(data, method, write_rule(tmp_path, text))
        assert not fell_back(assert_honours(job, expected, accepts))


def test_a_rule_with_variables_of_its_own(tmp_path):
    text = """
        @variable
        def pairs(): return integer(upper=3)
        @constraint
        def even(is_hub, pairs): return is_hub.sum() == 2 * pairs
    """
    data = DATA | {"beta": 1e18}
    expected = brute_force.optimum(data, lambda h: len(set(h)) % 2 == 0, total_cost(data))
    assert not fell_back(
        assert_honours(transport_job(data, "search", write_rule(tmp_path, text)), expected)
    )


def test_a_users_own_prices_are_searched_like_the_ready_ones(tmp_path):
    text = """
        @minimize
        def mine(opening_cost, z, flow, time, toll):
            access = (0.1 * time * z).sum()
            return opening_cost + access + carried(z, flow, over(toll, "k", "m")) / 2
    """
    toll = np.random.default_rng(0).uniform(-5, 30, (5, 5))
    toll[0, 3] = toll[4, 2] = np.inf

    def cost(hub_of):
        tolls = (DATA["flow"] * np.where(DATA["flow"] > 0, toll[np.ix_(hub_of, hub_of)], 0)).sum()
        return opening(DATA, hub_of) + 0.1 * DATA["time"][range(5), hub_of].sum() + tolls / 2

    for method in ("search", "radius", "four_index"):
        job = with_matrix(make_job(DATA, method, write_rule(tmp_path, text)), "toll", toll)
        assert not fell_back(assert_honours(job, brute_force.optimum(DATA, cost=cost)))


def test_the_distance_prices_the_flows_and_the_time_still_fits_the_window():
    distance = np.random.default_rng(1).uniform(0, 50, (5, 5))
    expected = brute_force.optimum(
        DATA,
        cost=lambda h: opening(DATA, h) + sum(transport_terms(DATA, h, RATES, distance).values()),
    )
    assert_honours(with_matrix(transport_job(DATA), "distance", distance), expected)


def test_the_p_hub_median_has_no_fixed_costs_or_capacities():
    free = DATA | {"fixed_cost": np.zeros(5), "capacity": np.full(5, np.inf), "beta": 1e18}
    expected = brute_force.optimum(free, lambda h: len(set(h)) == 2, total_cost(free))
    job = transport_job(DATA | {"beta": 1e18}, "search", "p_median", parameters={"p": 2})
    assert_honours(job, expected)


def test_growth_scales_the_loads_and_the_costs_and_needs_no_matrix():
    data = DATA | {"beta": 1e18}
    grown = data | {"flow": 1.5 * data["flow"], "outflow": 1.5 * data["outflow"]}
    job = transport_job(data, "search", "growth", parameters={"growth": 1.5})
    assert_honours(job, brute_force.optimum(grown, cost=total_cost(grown)))
    del data["flow"]
    job = make_job(data, "search", "growth", parameters={"growth": 1.5})
    assert_honours(job, brute_force.optimum(grown))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(brute_force.KINDS)))
def test_the_shortest_window(seed, kind):
    data = flow_data(seed, kind=kind, window=seed % 3 == 0, capacities=seed % 2)
    expected = brute_force.optimum(
        data, lambda h: len(set(h)) <= 2, lambda h: brute_force.longest_trip(data, h)
    )
    for method in ("search", "radius")[: 1 + seed % 2]:
        job = make_job(data, method, "shortest_window", "max_hubs", parameters={"p": 2})
        assert not fell_back(assert_honours(job, expected))


def test_a_rule_that_stops_the_bisection_is_named(tmp_path):
    text = "@constraint\ndef near(z, time): return (time * z).sum() <= 40"
    expected = brute_force.optimum(
        DATA,
        lambda h: DATA["time"][range(5), h].sum() <= 40,
        lambda h: brute_force.longest_trip(DATA, h),
    )
    job = make_job(DATA, "search", "shortest_window", write_rule(tmp_path, text))
    assert "cannot hold near" in assert_honours(job, expected).notes[-1]


def test_an_edited_shortest_window_is_not_taken_for_the_ready_one(tmp_path):
    text = "@constraint\ndef floor(longest_time): return longest_time >= 500"
    outcome = solve(DATA, "search", "shortest_window", write_rule(tmp_path, text))
    assert (outcome.status, outcome.primal) == ("optimal", pytest.approx(500))


@pytest.mark.parametrize("method", ["search", "four_index"])
def test_the_most_flow_within_the_window(method):
    data, nodes = DATA | {"beta": 70.0}, np.arange(5)

    def covered(h):
        time = data["time"]
        trips = time[nodes, h][:, None] + data["alpha"] * time[np.ix_(h, h)] + time[h, nodes]
        return data["flow"][trips <= 70].sum()

    most = -brute_force.optimum(
        data | {"beta": 1e18}, lambda h: len(set(h)) <= 2, lambda h: -covered(h)
    )
    outcome = solve(data, method, "max_coverage", parameters={"p": 2})
    assert 0 < most < data["flow"].sum()
    assert (outcome.status, outcome.primal) == ("optimal", pytest.approx(most))
    hub_of = np.array(list(outcome.design.allocation.values())) - 1
    assert outcome.design.longest_trip.time == pytest.approx(brute_force.longest_trip(data, hub_of))


def test_hub_sizes_add_to_the_transport_cost_in_either_order():
    sizes, prices = np.array([4, 7, 30]), np.array([0, 10, 90])

    def cost(hub_of):
        loads = brute_force.loads(DATA, hub_of)[np.unique(hub_of)]
        return total_cost(DATA)(hub_of) + prices[np.searchsorted(sizes, loads)].sum()

    expected = brute_force.optimum(DATA | {"capacity": np.full(5, 30)}, cost=cost)
    given = RATES | {"sizes": sizes.tolist(), "size_prices": prices.tolist()}
    for rules in itertools.permutations(["hub_sizes", "transport_cost"]):
        outcome = assert_honours(make_job(DATA, "search", *rules, parameters=given), expected)
        assert set(outcome.design.capacities) <= set(sizes)
        assert outcome.notes[-1].endswith("in total_cost, which counts has_size.")


def test_a_backup_hub():
    data = flow_data(2, kind="plane", capacities=False) | {"alpha": 0.5}
    data["beta"], time = 1.6 * data["time"].max(), data["time"]
    reach = (2 * time <= data["beta"]) & (time + 0.5 * time.max(axis=1) <= data["beta"])
    expected = brute_force.optimum(data, lambda h: (reach[:, np.unique(h)].sum(axis=1) >= 2).all())
    assert expected > brute_force.optimum(data)
    assert not fell_back(assert_honours(make_job(data, "search", "backup_hub"), expected))


@pytest.mark.parametrize("beta", [1e18, 150.0])
def test_multiple_allocation(beta):
    data, time = DATA | {"beta": beta}, DATA["time"]
    # [i, j, k, m]
    legs = time[:, None, :, None], time, time.T[None, :, None, :]
    cost = data["flow"][:, :, None, None] * sum(
        rate * leg for rate, leg in zip(RATES.values(), legs, strict=True)
    )
    cost = np.where(legs[0] + data["alpha"] * legs[1] + legs[2] <= beta, cost, np.inf)
    expected = min(
        cost[:, :, hubs][:, :, :, hubs].min(axis=(2, 3)).sum()
        for hubs in map(list, itertools.combinations(range(5), 2))
    )
    job = transport_job(data, "mip", "p_median", parameters={"p": 2}, model="multiple_allocation")
    design = assert_honours(job, expected).design
    assert len(design.hubs) == 2
    assert np.sum(design.hub_flows) == pytest.approx(data["flow"].sum()) == sum(design.loads)


def test_copies_of_the_released_files_take_the_new_rules(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    expected = brute_force.optimum(DATA, cost=total_cost(DATA))
    assert not fell_back(assert_honours(transport_job(DATA, folder=tmp_path), expected))
    expected = brute_force.optimum(DATA, cost=lambda h: brute_force.longest_trip(DATA, h))
    own_column = DATA | {"columns": {"first_leg": np.arange(5.0)}}
    job = make_job(own_column, "search", "shortest_window", folder=tmp_path)
    assert not fell_back(assert_honours(job, expected))


def test_another_price_is_another_model():
    def digests(distance):
        return solving.inspect(with_matrix(transport_job(DATA), "distance", distance)).digests

    assert digests(DATA["time"]) == digests(DATA["time"].copy()) != digests(DATA["time"].T)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("carried(z, flow, flow)", "one leg"),
        ("carried(z, outflow, time)", r"flow in carried\(\) must be over \(i, j\)"),
        ("carried(z, -flow, time)", "from 0 up"),
        ("carried(2 * z, flow, time)", "z itself"),
        ("carried(z, flow, time.where(time > 0))", "gaps"),
        ("carried(z, flow, 3)", "must be data"),
    ],
)
def test_a_wrong_call_is_refused(call, words, tmp_path):
    rule = write_rule(tmp_path, f"@minimize\ndef mine(z, flow, outflow, time): return {call}")
    with pytest.raises(InputError, match=rf"rule.py:3: in 'mine'.*{words}"):
        solving.inspect(make_job(DATA, "search", rule))


def test_what_cannot_be_made_linear_is_refused_by_name(tmp_path):
    unserved = "@constraint\ndef single_allocation(z): return z.sum('k') <= 1"
    job = transport_job(DATA, "radius", write_rule(tmp_path, unserved))
    assert "'collection_cost' uses carried()" in solving.solve(job, lambda _: None).message
    budget = "@constraint\ndef budget(transfer_cost): return transfer_cost <= 20"
    outcome = solving.solve(
        transport_job(DATA, "lagrangean", write_rule(tmp_path, budget)), lambda _: None
    )
    assert outcome.status == "unsupported"
    assert "budget" in outcome.message


def test_a_model_with_its_own_window_still_has_one_hub_for_each_node(tmp_path):
    job = transport_job(DATA, "radius", write_rule(tmp_path, "remove('time_window')"))
    assert_honours(job, brute_force.optimum(DATA | {"beta": 1e18}, cost=total_cost(DATA)))


def judged(data, design, *rules, distance=None):
    job = transport_job(data, "radius", *rules)
    job = job if distance is None else with_matrix(job, "distance", distance)
    return solving.solve(replace(job, method="given", design=design), lambda _: None)


def test_a_given_design_is_costed_whether_or_not_it_is_sound(tmp_path):
    data, hub_of = DATA | {"beta": 1e18, "capacity": np.full(5, np.inf)}, np.array([0, 0, 3, 3, 0])
    design, cost = {node: (hub,) for node, hub in enumerate(hub_of)}, total_cost(data)(hub_of)
    assert judged(data, design).primal == pytest.approx(cost)
    budget = write_rule(
        tmp_path, "@constraint\ndef budget(transfer_cost): return transfer_cost <= 1"
    )
    broken = judged(data, design, budget).design
    assert broken.cost_as_given == pytest.approx(cost)
    assert broken.violations[0].worst[0].amount == pytest.approx(
        transport_terms(data, hub_of)["transfer"]
    )
    distance = DATA["time"].copy()
    distance[0, 3] = np.inf
    barred = judged(data, design, distance=distance).design
    assert ([v.name for v in barred.violations], barred.cost_as_given) == (["transfer_cost"], None)
    best = brute_force.optimum(data, lambda h: set(h) == {0, 3}, total_cost(data))
    assert judged(data, {0: (0,), 3: (3,)}).primal == pytest.approx(best)


@pytest.mark.parametrize("rule", ["transport_cost", "shortest_window"])
def test_alternatives(rule):
    data, given = DATA | {"beta": 1e18}, RATES if rule == "transport_cost" else {}
    cost = total_cost(data) if given else lambda h: brute_force.longest_trip(data, h)
    best = solve(data, "search", rule, parameters=given, alternatives=2)
    earlier = []
    assert len(best.alternatives) == 2
    for found in (best, *best.alternatives):
        expected = brute_force.optimum(
            data, lambda h: not any(e <= set(h + 1) for e in earlier), cost
        )
        assert (found.status, found.primal) == ("optimal", pytest.approx(expected))
        earlier.append(set(found.design.hubs))


@pytest.mark.parametrize("method", ["radius", "four_index"])
def test_a_late_node_still_needs_its_links(method):
    # Node 3 has no links but to node 4, by which the one flow, from 1 to 2, is late.
    time = np.array([[0, 1, np.inf, 9], [1, 0, np.inf, 9], [np.inf, np.inf, 0, 9], [9, 9, 9, 0]])
    flow = np.outer([1.0, 0, 0, 0], [0, 1.0, 0, 0])
    data = {"time": time, "flow": flow, "outflow": flow.sum(axis=1), "alpha": 0.5, "beta": 5.0}
    outcome = solve(data, method, "max_coverage", parameters={"p": 1})
    assert (outcome.status, outcome.primal, outcome.design.hubs) == ("optimal", 0, [4])


def test_growth_counts_once_in_an_outflow_that_follows_the_flow(tmp_path):
    summed = write_rule(tmp_path, "@parameter\ndef outflow(flow): return flow.sum('j')")
    data, given = DATA | {"beta": 1e18, "capacity": np.full(5, np.inf)}, {"growth": 2}
    loads = solve(data, "search", "growth", summed, parameters=given).design.loads
    assert sum(loads) == pytest.approx(2 * data["flow"].sum())
    refusal = solve(data, "search", summed, "growth", parameters=given).message
    assert "'growth' would count twice in 'outflow'" in refusal


@pytest.mark.parametrize(
    ("model", "rules", "words"),
    [
        ("multiple_allocation", ["shortest_window"], "needs one hub for each node"),
        ("multiple_allocation", ["backup_hub"], r"\(9\) does not hold"),
        ("radius", ["max_coverage", "backup_hub"], r"\(9\) does not hold"),
        ("radius", ["hub_sizes", "shortest_window"], "ignored, as the objective is 'shortest_"),
    ],
)
def test_ready_files_that_do_not_go_together_are_refused(model, rules, words):
    with pytest.raises(InputError, match=words):
        solving.inspect(make_job(DATA, "mip", *rules, model=model, parameters={"p": 2}))
