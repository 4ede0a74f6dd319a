"""Alternatives against a list of every design."""

from dataclasses import replace
from time import perf_counter

import numpy as np
import pytest

from chc_dsl.methods import solving
from chc_dsl.methods.core.job import Outcome
from chc_dsl.methods.questions.alternatives import with_alternatives
from tests import brute_force
from tests.jobs import allocation_of, make_job, roomy_data, solve, start_run, write_rule

# Each with what it accepts, and what it adds to the cost.
RULES = {
    "on hubs": (
        "@constraint\ndef few(is_hub):\n    return is_hub.sum() <= 3",
        lambda hub_of: len(set(hub_of)) <= 3,
        lambda hub_of: 0,
    ),
    "unread": (
        "@constraint\ndef not_both(z):\n    return z.sel(i=1, k=1) + z.sel(i=2, k=3) <= 1",
        lambda hub_of: hub_of[0] != 0 or hub_of[1] != 2,
        lambda hub_of: 0,
    ),
    "falling back": (
        "@minimize\ndef total(opening_cost, x):\n"
        "    return opening_cost + 9 * x.sel(i=1, j=2, k=1).sum()",
        lambda hub_of: True,
        lambda hub_of: 9 * (hub_of[0] == 0),
    ),
}


def check(data, outcome, count, accepts=lambda hub_of: True, extra=lambda hub_of: 0):
    designs = [
        (data["fixed_cost"][np.unique(d)].sum() + extra(d), set(d), tuple(d))
        for d in brute_force.allocations(len(data["outflow"]))
        if brute_force.is_feasible(data, d) and accepts(d)
    ]
    for found in [outcome, *outcome.alternatives] if designs else []:
        hub_of = allocation_of(found)
        assert found.status == "optimal"
        assert found.primal == pytest.approx(min(cost for cost, *_ in designs))
        assert (pytest.approx(found.primal), set(hub_of), tuple(hub_of)) in designs
        designs = [design for design in designs if not design[1] >= set(hub_of)]
    assert len(outcome.alternatives) == count or not designs


@pytest.mark.parametrize("kind", brute_force.KINDS)
def test_each_is_the_cheapest_without_all_the_hubs_of_an_earlier_one(kind):
    for seed in range(4):
        data = brute_force.random_data(seed, 5, kind)
        check(data, solve(data, alternatives=4), 4)


@pytest.mark.parametrize("name", RULES)
def test_with_rules(tmp_path, name):
    text, accepts, extra = RULES[name]
    outcome = solve(data := roomy_data(), "search", write_rule(tmp_path, text), alternatives=3)
    assert len(outcome.alternatives) == 3
    assert any("fell back" in note for note in outcome.notes) == (name == "falling back")
    check(data, outcome, 3, accepts, extra)


def test_the_proof_stands_while_they_are_sought_and_a_short_list_says_why():
    emitted = []
    outcome = solving.solve(make_job(roomy_data(), alternatives=100), emitted.append)
    assert 3 < len(outcome.alternatives) < 100 and "no further alternative" in outcome.message
    assert (emitted[-1].status, emitted[-1].alternatives) == ("optimal", outcome.alternatives)


def test_one_that_is_not_proven_says_so():
    job = make_job(roomy_data())
    run, method = start_run(job), solving._method("search")
    best = solving._outcome(method, run)
    endings = iter(["time_limit", None])

    def hurried(following):
        found, status = solving._outcome(method, following), next(endings)
        return replace(found, status=status) if status else Outcome("time_limit", 0)

    outcome = with_alternatives(best, run, 3, hurried, lambda _: None)
    assert (outcome.status, [each.status for each in outcome.alternatives]) == (
        "optimal",
        ["time_limit"],
    )
    assert "after 1 of 3" in outcome.message


def test_asking_for_many_does_not_starve_the_first():
    run, method = start_run(make_job(data := roomy_data())), solving._method("search")
    best = solving._outcome(method, run)
    run.deadline = perf_counter() + 1000

    def slow(following):
        if following.deadline < perf_counter() + 100:
            following.deadline = 0
            return Outcome("time_limit", 0)
        return solving._outcome(method, following)

    check(data, with_alternatives(best, run, 100, slow, lambda _: None), 100)


def test_with_transport_costs():
    data = roomy_data()
    flow = np.random.default_rng(0).dirichlet(np.ones(5), 5) * data["outflow"][:, None]
    rates = {"collection": 0.3, "transfer": 0.1, "distribution": 0.2}

    def transport(hub_of):
        time, nodes = data["time"], np.arange(5)
        legs = 0.3 * time[nodes, hub_of][:, None] + 0.2 * time[hub_of, nodes]
        return (flow * (legs + 0.1 * time[np.ix_(hub_of, hub_of)])).sum()

    instance = data | {"flow": flow}
    outcome = solve(instance, "search", "transport_cost.py", parameters=rates, alternatives=5)
    check(data, outcome, 5, extra=transport)
