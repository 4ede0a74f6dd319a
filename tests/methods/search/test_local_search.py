"""The local search by itself: all that it finds is a design, and it finds the best."""

import math

import numpy as np
import pytest

from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.search.kernels.hub_rows import HubRows, make_rules
from chc_dsl.methods.search.local_search import LocalSearch
from chc_dsl.methods.search.preparation import prepare
from chc_dsl.methods.search.search_ledger import SearchLedger
from tests.brute_force import KINDS, allocations, random_data
from tests.methods.search.cases import run
from tests.methods.search.test_limits_and_pair_windows import (
    LIMITS,
    WINDOWS,
    edited_instance,
    meets,
)


def designs_found(instance, turns, rows=None):
    problem, extras, order = prepare(instance)
    designs = []
    ledger = SearchLedger(instance, problem, order, math.inf, designs.append, lambda _: None, None)
    local = LocalSearch(problem, extras, make_rules(rows, order), ledger, 3, None, 0)
    for _ in range(turns):
        local.take_in(local.next_turn()())
        ledger.report()
    nodes = np.arange(instance.size)
    for design in designs:
        assert (design[design] == design).all()
        assert instance.allowed[nodes, design].all()
        assert meets(instance, design)
    return designs


def cost_of(instance, design):
    return instance.fixed_cost[np.unique(design)].sum()


@pytest.mark.parametrize("edit", [None, *LIMITS, *WINDOWS])
def test_it_honours_every_edit_and_mostly_meets_brute_force(edit):
    met = feasible = 0
    for seed in range(21):
        instance = edited_instance(seed, 5, KINDS[seed % 7], [edit] * bool(edit))
        instance.allowed[np.random.default_rng(seed).random((5, 5)) < 0.1] = False
        found = designs_found(instance, 40)
        allowed = (d for d in allocations(5) if instance.allowed[np.arange(5), d].all())
        if costs := [cost_of(instance, d) for d in allowed if meets(instance, d)]:
            feasible += 1
            met += bool(found) and cost_of(instance, found[-1]) == pytest.approx(min(costs))
    # It holds most pairs to the usual window, which loses the designs that need a wider one.
    assert met >= (0.5 if edit in ("pairs", "no service") else 0.8) * feasible > 2


@pytest.mark.parametrize("edits", [("count", "by hub"), ("least load", "pairs"), ("either sign",)])
def test_what_it_finds_on_several_words_of_nodes_is_a_design(edits):
    instances = [edited_instance(seed, 70 + 30 * seed, KINDS[seed % 2], edits) for seed in range(4)]
    assert sum(len(designs_found(instance, 60)) for instance in instances) > 2


@pytest.mark.parametrize("seed", range(6))
def test_it_meets_hub_rows_from_any_start(seed):
    data = random_data(seed, 30, "unlimited") | {"alpha": 0.3, "beta": 120.0}
    weights = np.array([np.ones(30), np.arange(30) < 2, np.arange(30) > 14], float)
    rows = HubRows(weights, np.array([6, 2, -np.inf]), np.array([6, np.inf, 1]))
    instance = Instance.stock(**data, allowed=np.ones((30, 30), bool))
    (design,) = designs_found(instance, 100, rows)
    sums = weights @ (design == np.arange(30))
    assert (sums[0], sums[1]) == (6, 2)
    assert sums[2] <= 1


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "unlimited"])
def test_it_comes_close_to_the_optimum_with_many_hubs(kind):
    data = random_data(1, 60, kind) | {"alpha": 0.2, "beta": 62.0}
    instance = Instance.stock(**data, allowed=np.ones((60, 60), bool))
    assert cost_of(instance, designs_found(instance, 1500)[-1]) <= 1.02 * run(data)[0].bound
