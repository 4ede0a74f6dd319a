import time

import numpy as np
import pytest

from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.mip.given_hubs import allocate
from tests import brute_force


def instance_of(data):
    return Instance.stock(**data, allowed=np.ones(data["time"].shape, bool))


@pytest.mark.parametrize("kind", brute_force.KINDS)
def test_a_hub_set_is_allocated_exactly_when_brute_force_can(kind):
    verdicts = set()
    for seed in range(4):
        data = brute_force.random_data(seed, 5, kind)
        possible = {}
        for design in brute_force.allocations(5):
            hubs = tuple(np.unique(design))
            possible[hubs] = possible.get(hubs) or brute_force.is_feasible(data, design)
        for hubs, expected in possible.items():
            found = allocate(instance_of(data), hubs, time.perf_counter() + 60)
            assert (found is not None) == expected
            assert found is None or brute_force.is_feasible(data, found)
            assert found is None or tuple(np.unique(found)) == hubs
            verdicts.add(bool(expected))
    assert verdicts == {True, False}


@pytest.mark.parametrize(("capacity", "fits"), [(0.3, True), (0.3 - 1e-9, False)])
def test_an_overflow_below_the_tolerance_of_highs_is_still_an_overflow(capacity, fits):
    data = {
        "time": np.zeros((3, 3)),
        "outflow": np.array([0.1, 0.2, 0.2]),
        "capacity": np.array([capacity, 0.3, 0.0]),
        "fixed_cost": np.ones(3),
        "alpha": 1.0,
        "beta": 1.0,
    }
    assert (allocate(instance_of(data), [0, 1], time.perf_counter() + 60) is not None) == fits
