"""Given designs, sound and broken, against plain numpy."""

from dataclasses import replace

import numpy as np
import pytest

from chc_dsl.methods import solving
from tests import brute_force
from tests.jobs import allocation_of, make_job, roomy_data, write_rule

DATA = roomy_data()
NODES = np.arange(5)


def judged(data, hubs_of, *rules, **keys):
    """`hubs_of` is each node's hub, or a dict as in a job."""
    design = hubs_of if isinstance(hubs_of, dict) else {i: (k,) for i, k in enumerate(hubs_of)}
    job = replace(make_job(data, "given", *rules, design="a.csv", **keys), design=design)
    outcome = solving.solve(job, lambda _: None)
    assert outcome.dual is None
    assert outcome.status == ("no_solution" if outcome.design.violations else "feasible")
    assert (outcome.primal is None) == bool(outcome.design.violations)
    return outcome, {violation.name: violation for violation in outcome.design.violations}


def trips(data, hub_of, between=None):
    time = data["time"]
    if between is None:
        between = np.where(time < np.inf, data["alpha"] * np.nan_to_num(time, posinf=0), np.inf)
    return time[NODES, hub_of][:, None] + between[np.ix_(hub_of, hub_of)] + time[hub_of, NODES]


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "missing_links", "ties"])
def test_it_keeps_its_allocation_and_breaks_what_numpy_says(kind):
    data, designs = brute_force.random_data(2, 5, kind), list(brute_force.allocations(5))
    sound = [d for d in designs if brute_force.is_feasible(data, d)]
    for hub_of in [*designs[3::70], *sound[-2:]]:
        outcome, broken = judged(data, hub_of)
        design, times = outcome.design, trips(data, hub_of)
        over = brute_force.loads(data, hub_of) - data["capacity"]
        counts = {
            "time_window": (times > data["beta"] + 1e-9).sum(),
            "hub_capacity": (over > 0).sum(),
        }
        assert {n: v.rows for n, v in broken.items()} == {n: c for n, c in counts.items() if c}
        assert (allocation_of(outcome) == hub_of).all()
        assert design.trips.as_array() == pytest.approx(times)
        cost = design.cost_as_given if broken else outcome.primal
        assert cost == pytest.approx(data["fixed_cost"][np.unique(hub_of)].sum())
        if counts["hub_capacity"]:
            row = broken["hub_capacity"].worst[0]
            assert (row.at, row.excess) == ({"k": over.argmax() + 1}, pytest.approx(over.max()))
            assert row.limit == data["capacity"][over.argmax()]
        if counts["time_window"]:
            excess = broken["time_window"].worst[0].excess
            assert (excess or np.inf) == pytest.approx(times.max() - data["beta"])


def test_rules_masks_and_a_table_that_is_no_design_are_named():
    data = DATA | {"capacity": np.full(5, 99.0), "hub_allowed": NODES != 3, "beta": 1e4}
    design = {0: (0,), 1: (0, 3), 2: (1,), 3: (3,), 4: ()}
    _, broken = judged(data, design, "max_hubs.py", parameters={"p": 1})
    assert {name: [row.at for row in each.worst] for name, each in broken.items()} == {
        "hub_allowed": [{"k": 4}],
        "single_allocation": [{"i": 2}, {"i": 5}],
        "only_to_hubs": [{"i": 3, "k": 2}],
        "hub_capacity": [{"k": 2}],
        "max_hubs": [{}],
    }
    assert (broken["max_hubs"].worst[0].amount, broken["max_hubs"].worst[0].limit) == (2, 1)


def test_further_variables_take_their_cheapest_values_whether_or_not_it_is_sound(tmp_path):
    text = """
        @variable
        def extra():
            return continuous("k")

        @constraint
        def hub_capacity(hub_load, is_hub, capacity, extra):
            return hub_load <= capacity * is_hub + extra

        @constraint
        def little_extra(extra, most):
            return extra.sum() <= most

        @minimize
        def total(opening_cost, extra):
            return opening_cost + 7 * extra.sum()
    """
    rule, over = write_rule(tmp_path, text), DATA["outflow"].sum() - DATA["capacity"][0]
    cost = pytest.approx(DATA["fixed_cost"][0] + 7 * over)
    outcome, _ = judged(DATA | {"beta": 1e4}, [0] * 5, rule, parameters={"most": 99})
    assert outcome.primal == cost
    outcome, broken = judged(DATA | {"beta": 1}, [0] * 5, rule, parameters={"most": 99})
    assert (list(broken), outcome.design.cost_as_given) == (["time_window"], cost)
    _, broken = judged(DATA | {"beta": 1e4}, [0] * 5, rule, parameters={"most": over - 1})
    assert sum(each.worst[0].excess for each in broken.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "extra", "windows"),
    [
        ("@parameter\ndef hub_leg(hub_leg):\n    return hub_leg + 30", 30, 130),
        ("@parameter\ndef trip_time(trip_time):\n    return trip_time + 30", 30, 130),
        (
            "@parameter\ndef beta(beta, time):\n    return beta - 50 * (time.i == 2)",
            0,
            130 - 50 * (NODES == 1)[:, None],
        ),
    ],
)
def test_trips_are_those_of_the_edited_model(tmp_path, text, extra, windows):
    data, hub_of = DATA | {"capacity": np.full(5, 99.0), "beta": 130}, np.array([0, 0, 0, 3, 3])
    outcome, broken = judged(data, hub_of, write_rule(tmp_path, text))
    times = trips(data, hub_of) + extra
    assert outcome.design.trips.as_array() == pytest.approx(times)
    assert list(broken) == ["time_window"]
    assert broken["time_window"].rows == (times > windows).sum()
    assert broken["time_window"].worst[0].excess == pytest.approx((times - windows).max())


def test_hubs_alone_get_their_best_allocation_or_the_nearest(tmp_path):
    rule = write_rule(tmp_path, "@minimize\ndef access(z, time):\n    return (time * z).sum()")
    sound = [d for d in brute_force.allocations(5) if brute_force.is_feasible(DATA, d)]
    hubs = set(sound[0].tolist())
    outcome, _ = judged(DATA, {hub: (hub,) for hub in hubs}, rule)
    least = min(DATA["time"][NODES, d].sum() for d in sound if set(d) == hubs)
    assert outcome.primal == pytest.approx(least)
    # Capacities can be kept, so they are.
    outcome, broken = judged(DATA | {"beta": 1}, {hub: (hub,) for hub in hubs})
    assert (list(broken), set(allocation_of(outcome))) == (["time_window"], hubs)


def test_a_big_m_hides_no_violation(tmp_path):
    text = """
        @constraint
        def busy(hub_load, is_hub):
            return hub_load >= 50 - 1e20 * (1 - is_hub)
    """
    _, broken = judged(DATA, [0] * 5, write_rule(tmp_path, text))
    (row,) = broken["busy"].worst
    assert (row.at, row.excess) == ({"k": 1}, pytest.approx(50 - DATA["outflow"].sum()))


@pytest.mark.parametrize("mask", ["within_reach", "exists(z)"])
def test_a_rule_that_reads_a_mask_keeps_its_meaning(tmp_path, mask):
    text = f"""
        @constraint
        def choice(z, is_hub, within_reach):
            return ({mask} * is_hub).sum("k") >= 2
    """
    time = np.abs(NODES[:, None] - NODES) * 10.0
    data = DATA | {"time": time, "capacity": np.full(5, 99.0), "beta": 35}
    _, broken = judged(data, NODES, write_rule(tmp_path, text))
    assert not broken
    # Only the hubs 1 and 2 reach node 1, and only 4 and 5 reach node 5.
    _, broken = judged(data, [1, 1, 2, 3, 3], write_rule(tmp_path, text))
    assert [(row.at, row.amount) for row in broken["choice"].worst] == [
        ({"i": 1}, 1),
        ({"i": 5}, 1),
    ]


def test_where_trips_choose_their_hubs_a_late_one_is_a_trip_with_no_route():
    hub_of = [0, 0, 0, 3, 3]
    quickest = np.minimum(
        *(
            (DATA["time"][NODES, hub_of] + DATA["alpha"] * DATA["time"][hub_of, last])[:, None]
            + DATA["time"][last]
            for last in (0, 3)
        )
    )
    beta = float(quickest.max()) - 0.01
    data = DATA | {"beta": beta, "flow": np.tile(DATA["outflow"][:, None] / 5, 5)}
    data["capacity"] = np.full(5, DATA["outflow"].sum())
    outcome, broken = judged(data, hub_of, model="multiple_allocation.py")
    assert list(broken) == ["one_route"] and outcome.design.cost_as_given is None
    late = {(row.at["i"] - 1, row.at["j"] - 1) for row in broken["one_route"].worst}
    assert late == set(map(tuple, np.argwhere(quickest > beta)))
    # A hair more, and every trip has a route, though not by its destination's own hub.
    data["beta"] += 0.02
    outcome, broken = judged(data, hub_of, model="multiple_allocation.py")
    assert brute_force.longest_trip(data, np.array(hub_of)) > data["beta"] and not broken
    assert outcome.design.longest_trip is None and outcome.design.trips is None
