"""The search against a MIP written here, and against the reference optima."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from benchmarks.common import reference_rows
from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.search import engine, search_ledger, walk
from chc_dsl.methods.search.kernels.hub_rows import HubRows, make_rules
from chc_dsl.methods.search.kernels.tree import make_workspace
from chc_dsl.methods.search.preparation import has_geometry, prepare
from chc_dsl.networks.loading import load_network
from tests.brute_force import KINDS, random_data
from tests.methods.search.cases import assert_proves, cost_of, cut_short, run, split_on_threads


def mip_optimum(data, allowed, most_hubs=math.inf):
    """No radii: for each two hubs, a node at one excludes another node's clashing allocations."""
    time, size = data["time"], len(allowed)
    node, hub = np.nonzero(allowed & allowed.diagonal())
    own = np.full(size, -1)
    own[hub[node == hub]] = np.flatnonzero(node == hub)
    between = time[np.ix_(hub, hub)]
    legs = np.where(np.isinf(between), np.inf, data["alpha"] * np.nan_to_num(between, posinf=0))
    clash = time[node, hub][:, None] + legs + time[hub, node] > data["beta"] * (1 + 1e-12)
    clash |= clash.T
    rows = [(np.flatnonzero(node == i), 1, 1, 1) for i in range(size)]
    rows.append((own[own >= 0], 1, 0, most_hubs))
    for k in np.flatnonzero(np.isfinite(data["capacity"]) & (own >= 0)):
        rows.append(
            (np.flatnonzero(hub == k), data["outflow"][node[hub == k]], 0, data["capacity"][k])
        )
    for column in np.flatnonzero(~clash.diagonal()):
        rows.append(([column, own[hub[column]]], [1, -1], -1, 0))
        for other in np.unique(node[clash[column] & (node > node[column])]):
            rows.append(([column, *np.flatnonzero(clash[column] & (node == other))], 1, 0, 1))
    matrix = coo_array(
        (
            np.concatenate([np.broadcast_to(row[1], len(row[0])) for row in rows]),
            (
                np.repeat(np.arange(len(rows)), [len(row[0]) for row in rows]),
                np.concatenate([row[0] for row in rows]),
            ),
        ),
        shape=(len(rows), len(node)),
    )
    solved = milp(
        data["fixed_cost"][hub] * (node == hub),
        integrality=1,
        bounds=Bounds(0, ~clash.diagonal()),
        constraints=LinearConstraint(matrix, [row[2] for row in rows], [row[3] for row in rows]),
        options={"mip_rel_gap": 0},
    )
    assert solved.status in (0, 2)
    return (
        data["fixed_cost"][hub[(node == hub) & (solved.x > 0.5)]].sum() if solved.success else None
    )


def ap_data(name, alpha, beta):
    network = load_network(name)
    arrays = {key: network[key].to_numpy() for key in ("time", "outflow", "capacity", "fixed_cost")}
    return arrays | {"alpha": alpha, "beta": beta}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_against_a_mip(kind, seed, monkeypatch):
    data = random_data(seed, 12, kind)
    data["capacity"] = data["capacity"] * (0.6 if seed % 2 else 1)
    allowed = np.ones((12, 12), bool)
    assert_proves(data, optimum := mip_optimum(data, allowed))
    cut_short(monkeypatch)
    split_on_threads(monkeypatch, 1 + seed % 2)
    assert_proves(data, optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_splitting_the_window_loses_no_design_with_many_hubs(kind, monkeypatch):
    cases = [random_data(seed, 26, kind) | {"alpha": 0.15 * (1 + seed % 3)} for seed in range(9)]
    for data in cases:
        # With more links missing, no design would have many hubs.
        data["time"][4:][np.isinf(data["time"][4:])] = 50
        data["beta"] = np.quantile(data["time"], 0.7)
    monkeypatch.setattr(engine, "has_geometry", lambda problem: False)
    plain = [run(data)[0] for data in cases]
    assert sum(result.allocation is not None for result in plain) >= 2
    monkeypatch.setattr(engine, "_LARGE", 0)
    split_on_threads(monkeypatch, 1)
    split = [
        assert_proves(data, None if known.allocation is None else known.bound)
        for data, known in zip(cases, plain, strict=True)
    ]
    assert [result.counts for result in split] != [result.counts for result in plain]


def test_walks_on_threads_share_the_tree_and_lose_none_of_it(monkeypatch):
    data = random_data(2, 70, "asymmetric") | {"alpha": 0.2, "beta": 66.0}
    optimum, handed = run(data)[0].bound, []
    hand_over = walk.Walk.hand_over
    monkeypatch.setattr(
        walk.Walk, "hand_over", lambda *a: handed.append(hand_over(*a)) or handed[-1]
    )
    cut_short(monkeypatch)
    split_on_threads(monkeypatch, 4)
    assert_proves(data, optimum)
    assert sum(handed) > 10


@pytest.mark.parametrize(
    ("size", "radius"), [(40, 0.3), (120, 0.15), (300, 0.1), (300, 0.3), (400, 0.15)]
)
def test_the_first_bound_is_that_of_the_covering_programme(size, radius):
    """With alpha 0, each ball has half the window. Large networks have both kinds of row."""
    rng = np.random.default_rng(size)
    places, cost = rng.random((size, 2)), rng.uniform(1, 3, size)
    time = np.linalg.norm(places[:, None] - places, axis=2)
    unlimited, allowed = np.full(size, np.inf), np.ones((size, size), bool)
    problem, _, order = prepare(
        Instance.stock(time, np.ones(size), unlimited, cost, allowed, 0.0, 2 * radius)
    )
    work = make_workspace(None, size, len(problem.everyone))
    root = walk.Walk(problem, None, make_rules(None, order), work, True, False)
    root.start(cost.sum())
    root.advance(1)
    covering = milp(cost, constraints=LinearConstraint(time <= radius, lb=1))
    assert root.floor == pytest.approx(covering.fun, rel=1e-3) and root.floor <= covering.fun


def test_only_times_on_a_map_have_geometry():
    def has(kind):
        instance = Instance.stock(
            **random_data(0, 90, kind) | {"alpha": 0.5}, allowed=np.ones((90, 90), bool)
        )
        return has_geometry(prepare(instance)[0])

    assert list(map(has, ["plane", "missing_links", "non_metric"])) == [True, True, False]


@pytest.mark.parametrize("kind", KINDS)
def test_copies_of_nodes_change_nothing_without_capacities(kind):
    """The copies fill one, two and five words of a bitset."""
    for seed, size in enumerate([64, 65, 128, 300]):
        small = random_data(seed, 10, kind) | {"capacity": np.full(10, np.inf)}
        original = np.random.default_rng(seed).permutation(np.arange(size) % 10)
        data = small | {key: small[key][original] for key in ("outflow", "capacity", "fixed_cost")}
        data["time"] = small["time"][np.ix_(original, original)]
        first_copies = np.unique(original, return_index=True)[1]
        allowed = np.tile(np.isin(np.arange(size), first_copies), (size, 1))
        assert_proves(data, mip_optimum(small, np.ones((10, 10), bool)), allowed=allowed)


def test_more_nodes_than_a_word_holds_with_capacities():
    data = random_data(65, 65, "asymmetric") | {"alpha": 0.3}
    data["beta"] = 1.3 * data["time"].max()
    data["capacity"] = np.linspace(0.25, 0.5, 65) * data["outflow"].sum()
    allowed = np.tile(np.arange(65) % 15 == 4, (65, 1))
    assert assert_proves(data, mip_optimum(data, allowed), allowed=allowed).allocation is not None


@pytest.mark.parametrize("most_hubs", [3, 4, 5])
def test_at_most_so_many_hubs(most_hubs):
    data = random_data(3, 14) | {"alpha": 0.2, "beta": 110.0}
    data["fixed_cost"] = data["capacity"] ** 2
    rows = HubRows(np.ones((1, 14)), np.array([-np.inf]), np.array([most_hubs]))
    assert_proves(data, mip_optimum(data, np.ones((14, 14), bool), most_hubs), hub_rows=rows)


@pytest.mark.parametrize("name", ["ap10LT", "ap10TL"])
def test_other_cost_and_capacity_pairs(data_folder, name):
    for alpha in (0.2, 0.4, 0.6, 0.8):
        data = ap_data(name, alpha, 35000.0)
        assert_proves(data, mip_optimum(data, np.ones((10, 10), bool)))


def test_every_reference_optimum(data_folder):
    for row in reference_rows():
        data = ap_data(row["network"], row["alpha"], row["beta"])
        result, _, bounds = run(data)
        assert result.proven
        assert cost_of(data, result.allocation) == pytest.approx(row["cost"], abs=0.0051)
        assert max(bounds) <= row["cost"] + 0.0051


class Clock:
    """A second passes at each look, so a deadline stops a search at a chosen point."""

    def __init__(self):
        self.perf_counter = itertools.count().__next__


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "unlimited"])
def test_any_stop_gives_a_valid_bound_and_later_stops_no_worse(kind, monkeypatch):
    seed, size, beta = (2, 80, 55.0) if kind == "unlimited" else (1, 60, 62.0)
    data = random_data(seed, size, kind) | {"alpha": 0.2, "beta": beta}
    optimum = cost_of(data, run(data)[0].allocation)
    monkeypatch.setattr(engine, "_FIRST_STEPS", 30)
    monkeypatch.setattr(engine, "_TURN_STEPS", 20)
    results = []
    for deadline in (0, *(1.4**power for power in range(2, 45))):
        monkeypatch.setattr(search_ledger, "time", Clock())
        results.append(run(data, deadline=deadline)[0])
        if results[-1].proven:
            break
    bounds = [result.bound for result in results]
    assert bounds == sorted(bounds)
    assert bounds[-1] == pytest.approx(optimum)
    assert cost_of(data, results[-1].allocation) == pytest.approx(optimum)
    assert any(r.allocation is not None and 0 < r.bound < optimum for r in results[:-1])


def test_the_design_does_not_depend_on_the_machines_speed(monkeypatch):
    data = random_data(1, 60, "unlimited") | {"alpha": 0.2, "beta": 62.0}
    monkeypatch.setattr(engine, "_FIRST_STEPS", 10)
    quick = run(data)[0]
    monkeypatch.setattr(search_ledger, "time", Clock())
    assert (run(data)[0].allocation == quick.allocation).all()
