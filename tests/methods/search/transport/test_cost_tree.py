"""The tree on arrays, against every design."""

import math
from dataclasses import replace

import numpy as np
import pytest

from chc_dsl.methods.core.instance import DesignCosts, HubLimit, Instance, Trips
from chc_dsl.methods.search.transport import cluster_shares, cost_tree, tightening
from chc_dsl.methods.search.transport.branch import Branch
from chc_dsl.methods.search.transport.incumbent import Incumbent
from chc_dsl.methods.search.transport.priced_network import priced_network
from chc_dsl.programs import PairCost, Rows
from tests import brute_force
from tests.carrying import flow_data

SIZE = 6
NODES = np.arange(SIZE)
DESIGNS = np.array(list(brute_force.allocations(SIZE)))
Z = DESIGNS[:, :, None] == NODES


def random_case(seed):
    """The arguments of `priced_network`, and each design's cost, with inf if it is unsound."""
    rng, kind = np.random.default_rng([1, seed]), brute_force.KINDS[seed % 7]
    data = flow_data(seed, SIZE, kind, window=rng.random() < 0.6, capacities=rng.random() < 0.6)

    def table(low, high):
        values = rng.uniform(low, high, (SIZE, SIZE))
        return values.round() if kind == "ties" else values

    trips = Trips.stock(data["time"], data["alpha"], data["beta"])
    if rng.random() < 0.3:
        trips = replace(trips, pair_windows=trips.window * rng.choice([0.8, 1, 1], (SIZE, SIZE)))
    limits = [HubLimit(table(-1, 3), rng.uniform(1, 6, SIZE)) for _ in range(rng.poisson(0.5))]
    allowed = rng.random((SIZE, SIZE)) < 0.9
    instance = Instance(trips, data["outflow"], data["capacity"], NODES, allowed, tuple(limits))
    of_allocation = table(-1, 4) + np.diag(rng.integers(0, 12, SIZE))
    pairs = [
        PairCost(table(-1, 2).clip(0), table(-0.5, 2)) for _ in range(rng.choice([0, 1, 1, 2]))
    ]
    for price in (of_allocation, *(pair.price for pair in pairs)):
        price[rng.random(price.shape) < 0.03] = rng.choice([1e30, 1e9, 50])
    if pairs and rng.random() < 0.3:
        pairs[0].price[rng.random((SIZE, SIZE)) < 0.1] = np.inf
    count = rng.integers(1, 4)
    matrix = np.array(
        [np.eye(SIZE), np.diag(rng.integers(-2, 3, SIZE)), rng.integers(-1, 2, Z[0].shape)]
    )
    lower, upper = np.array([[count, -1, -np.inf], [count + rng.integers(2), 2, 0]])
    used = rng.random(3) < 0.35
    matrix, lower, upper = matrix[used].reshape(-1, SIZE**2), lower[used], upper[used]
    rows = Rows.of_terms(*np.nonzero(matrix), matrix[matrix != 0], SIZE**2, lower, upper)

    between = DESIGNS[:, :, None], DESIGNS[:, None]
    cost = 7 + of_allocation[NODES, DESIGNS].sum(axis=1)
    for pair in pairs:
        cost += (pair.weight * np.where(pair.weight > 0, pair.price[between], 0)).sum(axis=(1, 2))
    times = trips.first_leg[NODES, DESIGNS][:, :, None] + trips.hub_leg[between]
    times = times + trips.last_leg[DESIGNS, NODES][:, None]
    sums = Z.reshape(len(Z), -1) @ matrix.T
    sound = (times <= trips.windows * (1 + 1e-12)).all(axis=(1, 2))
    sound &= allowed[NODES, DESIGNS].all(axis=1) & ((sums >= lower) & (sums <= upper)).all(axis=1)
    sound &= (data["outflow"] @ Z <= data["capacity"] * (1 + 1e-12)).all(axis=1)
    for limit in limits:
        sound &= ((limit.weight * Z).sum(axis=1) <= limit.most).all(axis=1)
    arguments = instance, DesignCosts(of_allocation, tuple(pairs)), 7.0, rows
    return arguments, np.where(sound, cost, np.inf)


def assert_solves(seed):
    arguments, costs = random_case(seed)
    found, bounds = [math.inf], []

    def verify(hub_of):
        (cost,) = costs[(hub_of == DESIGNS).all(axis=1)]
        assert cost < math.inf, seed
        found.append(cost)
        return min(found)

    whole = Branch.of_all_designs(priced_network(*arguments))
    best = Incumbent(whole, verify, lambda: None, math.inf)
    assert cost_tree.CostTree(whole, best, bounds.append, math.inf).search()
    assert min(found) == pytest.approx(costs.min(), rel=1e-9), seed
    assert max(bounds, default=-math.inf) <= costs.min() + 1e-9 * abs(costs.min()), seed


def test_the_tree_finds_the_cheapest_of_all_designs():
    for seed in range(100):
        assert_solves(seed)


def test_a_prohibitive_cost_that_every_design_pays_leaves_it_a_design():
    assert random_case(1103)[1].min() == 1e30
    assert_solves(1103)


def test_the_bounds_alone_lose_no_design(monkeypatch):
    """Without heuristics, a wrong bound is not hidden by an optimum that was found early."""
    monkeypatch.setattr(Incumbent, "round_off", lambda *args, **kwargs: None)
    for seed in range(150, 230):
        assert_solves(seed)


def test_so_it_does_without_memory_for_shares_or_branches(monkeypatch):
    monkeypatch.setattr(Incumbent, "round_off", lambda *args, **kwargs: None)
    monkeypatch.setattr(cluster_shares, "_NODES_TO_A_DISTRICT", 1)
    monkeypatch.setattr(tightening, "_MOST_SHARES", 40)
    monkeypatch.setattr(cost_tree, "_MOST_BYTES", 2500)
    for seed in range(250, 290):
        assert_solves(seed)
