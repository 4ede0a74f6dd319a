"""A planner's questions, from the scenario to results.json."""

import random
from itertools import combinations

import pytest

import chc_dsl
from chc_dsl.errors import InputError
from chc_dsl.methods.core.job import Outcome
from chc_dsl.running.backends.local import Attempt
from chc_dsl.running.conflicts import smallest_conflict
from chc_dsl.running.provenance import this_machine
from chc_dsl.running.recording import outcome_of
from chc_dsl.running.supervision.messages import Reply
from chc_dsl.scenario.planning import read_study
from tests.studies import DEPOTS, INSTANCE, depots_optimum, run, stored, write_scenario

GIVEN = {"method": "given", "design": "today.csv"}


def test_a_changed_design_is_judged_anew_and_proves_nothing(tmp_path):
    methods = [{"method": "search", "alternatives": 2}, GIVEN]
    scenario = write_scenario(tmp_path, instances=[INSTANCE | {"beta": 60}], methods=methods)
    (tmp_path / "today.csv").write_text("node,hub\nB,A\nC,A\nD,E\n")
    results = run(scenario).results
    search, given = stored(tmp_path)["runs"]
    assert (given["status"], given["primal"], given["dual"]) == ("feasible", 190, None)
    assert (search["primal"], results.contradictions) == (depots_optimum(beta=60), [])
    for other in search["alternatives"]:
        assert other["proven"] and other["primal"] >= search["primal"]
        assert set(other["allocation"].values()) == set(other["hubs"]) != set(search["hubs"])
    assert not run(scenario).done

    (tmp_path / "today.csv").write_text("node,hub\nB,A\nC,A\nD,A\nE,A\n")
    assert run(scenario).done == [("base", "given")]
    given = stored(tmp_path)["runs"][1]
    assert (given["primal"], given["cost_as_given"], given["loads"]) == (None, 100, [18])
    capacity, window = given["violations"]
    assert capacity["worst"] == [{"at": {"k": "A"}, "excess": 6, "amount": 18, "limit": 12}]
    assert (window["name"], window["worst"][0]["at"]) == ("time_window", {"i": "E", "j": "E"})
    assert given["trips"]["slack"][4] == pytest.approx(-window["worst"][0]["excess"])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"methods": ["given"]}, "`design` is missing"),
        ({"methods": [GIVEN]}, r"study.yaml:\d+.*today.csv"),
        ({"methods": [{"method": "search", "alternatives": -1}]}, "at least 0"),
        (
            {
                "methods": [{"method": "search", "alternatives": 2}],
                "instances": [INSTANCE | {"beta": {"frontier": [1, 9]}}],
            },
            "alternatives are for one window",
        ),
    ],
)
def test_mistakes(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        read_study(write_scenario(tmp_path, **keys))


def test_a_limit_among_the_alternatives_leaves_the_proof():
    reply = Reply("time_limit", Outcome("optimal", 1.0, 5.0, 5.0), seconds=9.0)
    assert outcome_of(Attempt(reply, this_machine())) == reply.answer


def test_no_smaller_set_conflicts():
    rng, parts = random.Random(0), list("abcdef")
    for _ in range(200):
        clashes = [set(rng.sample(parts, rng.randint(1, 4))) for _ in range(3)]
        found, is_smallest = smallest_conflict(
            parts, lambda kept, clashes=clashes: not any(clash <= kept for clash in clashes)
        )
        assert is_smallest and set(found) in clashes and len(found) == min(map(len, clashes))
    undecided = {frozenset(pair) for pair in combinations(parts, 5)}
    assert smallest_conflict(parts, lambda kept: kept not in undecided or None) == (parts, False)


def test_rules_that_conflict_are_named_with_their_numbers(tmp_path):
    rules = ["max_nodes.py", "max_hubs.py", "forced_hubs.py"]
    scenario = write_scenario(
        tmp_path, rules=rules, parameters={"p": 2, "forced": [["A", "C", "E"]]}
    )
    (found,) = run(scenario).results.runs
    assert (found.status, found.conflict) == ("infeasible", ["max_hubs", "forced_hubs"])
    assert "breaks max_hubs, with 3 against 2" in found.message
    assert run(scenario).results.runs == [found]


def test_capacities_that_no_packing_meets_are_named_with_their_numbers(tmp_path):
    # In all there is room, and A could go to B. But so must C, and only one of them fits.
    table = "name,x,y,outflow,capacity\nA,0,0,918,900\nB,1,0,1,1500\nC,2,0,700,600\nD,3,0,1,500\n"
    (tmp_path / "depots.csv").write_text(table)
    (found,) = run(write_scenario(tmp_path)).results.runs
    assert found.conflict == ["hub_capacity"]
    assert "'A' cannot be a hub: its own outflow is 918, and its capacity 900." in found.message
    assert "breaks hub_capacity at A, with 918 against 900" in found.message


def test_a_solution_shows_itself_in_a_notebook(tmp_path):
    (tmp_path / "depots.csv").write_text(DEPOTS.replace("A,", "<i>A,"))
    network = {"nodes": tmp_path / "depots.csv", "units": {"cost": "EUR", "time": "min"}}
    shown = chc_dsl.solve(network, 0.5, 50)._repr_html_()
    assert f"costs {depots_optimum():.2f} EUR" in shown and "β = 50 min" in shown
    assert shown.count("<svg") == 2 and "&lt;i&gt;A</text>" in shown and "<i>" not in shown
