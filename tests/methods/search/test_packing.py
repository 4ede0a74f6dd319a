"""Capacities so tight that an allocation is a bin packing, which the kernel may not decide."""

import itertools
import math

import numpy as np
import pytest

from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.mip import given_hubs
from chc_dsl.methods.search import engine, walk
from tests.brute_force import optimum, random_data
from tests.methods.search.cases import assert_proves, cost_of, run


def one_place(outflow, capacity, fixed_cost):
    size = len(outflow)
    arrays = {"outflow": outflow, "capacity": capacity, "fixed_cost": fixed_cost}
    data = {key: np.broadcast_to(array, size).astype(float) for key, array in arrays.items()}
    return data | {"time": np.zeros((size, size)), "alpha": 1.0, "beta": 0.0}


def odd_capacities(size=41):
    """The two cheap hubs have room for the total, but even outflows cannot fill an odd capacity."""
    outflow = 2 * np.arange(10, 10 + size)
    half = outflow.sum() // 2
    capacity = np.full(size, outflow.max())
    capacity[:2] = (half, half) if half % 2 else (half - 1, half + 1)
    return one_place(outflow, capacity, [1, 1, 5, *[50] * (size - 3)])


def test_a_set_too_hard_for_the_kernel_goes_to_highs():
    result = assert_proves(odd_capacities(), 7)
    assert result.counts["hub sets passed to HiGHS"] == 1


def test_an_undecided_set_holds_the_bound_down(monkeypatch):
    def undecided(*_):
        raise given_hubs.Undecided

    monkeypatch.setattr(given_hubs, "allocate", undecided)
    data = odd_capacities()
    result = run(data)[0]
    assert (result.proven, result.bound, cost_of(data, result.allocation)) == (False, 2, 7)


@pytest.mark.parametrize("patient_work", [0, 10**6])
def test_sets_left_undecided_are_all_decided_later(monkeypatch, patient_work):
    monkeypatch.setattr(walk, "_PATIENCE", 0)
    monkeypatch.setattr(engine, "_PATIENT_WORK", patient_work)
    passed_on = 0
    for seed, kind in itertools.product(range(6), ["plane", "asymmetric", "ties"]):
        data = random_data(seed, 5, kind)
        data["fixed_cost"][seed % 5] = 0
        passed_on += assert_proves(data, optimum(data)).counts.get("hub sets passed to HiGHS", 0)
    assert bool(passed_on) == (patient_work == 0)


@pytest.mark.parametrize("seed", range(20))
def test_a_planted_packing_with_nothing_to_spare_is_found(seed):
    rng = np.random.default_rng(seed)
    outflow = rng.integers(0, 40, 24) / 10
    bins = np.concatenate([np.arange(4), rng.integers(0, 4, 20)])
    capacity = np.maximum(np.bincount(bins, outflow, 24), outflow)
    assert_proves(one_place(outflow, capacity, [1] * 4 + [10] * 20), 4)


@pytest.mark.parametrize(("capacity", "hubs"), [(0.3, 1), (0.3 * (1 - 1e-11), 2)])
def test_a_load_may_pass_its_capacity_by_rounding_only(capacity, hubs):
    assert_proves(one_place([0.1, 0.2], capacity, 1), hubs)


def test_an_unlimited_window_still_needs_links():
    data = one_place([1, 1], np.inf, 1) | {"beta": np.inf}
    assert_proves(data, 1)
    assert_proves(data | {"time": np.array([[0, np.inf], [1, 0]])}, None)


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "ties", "diagonal"])
def test_given_hubs_have_an_allocation_just_when_highs_finds_one(kind):
    verdicts = []
    for seed in range(25):
        rng, data = np.random.default_rng(seed), random_data(seed, 22, kind)
        hubs = np.sort(rng.choice(22, 5, replace=False))
        data["capacity"] = np.full(22, data["outflow"].sum() / 5 * rng.uniform(1.02, 1.3))
        data |= {"alpha": 0.3, "beta": data["time"].mean() * rng.uniform(2, 3)}
        allowed = np.tile(np.isin(np.arange(22), hubs), (22, 1))
        found = given_hubs.allocate(Instance.stock(**data, allowed=allowed), hubs, math.inf)
        verdicts.append(found is not None)
        rows = engine.HubRows(np.ones((1, 22)), np.array([5.0]), np.array([5.0]))
        cost = data["fixed_cost"][hubs].sum() if verdicts[-1] else None
        assert_proves(data, cost, allowed=allowed, hub_rows=rows)
    assert 3 <= sum(verdicts) <= 22
