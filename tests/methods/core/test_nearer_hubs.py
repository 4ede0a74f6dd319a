import numpy as np
import pytest

from chc_dsl.methods.core.nearer_hubs import tidied
from tests import brute_force
from tests.jobs import solve
from tests.methods.mip.test_given_hubs import instance_of


@pytest.mark.parametrize("kind", brute_force.KINDS)
def test_a_tidied_design_is_no_worse_in_any_way(kind):
    nodes, shortened = np.arange(6), 0
    for seed in range(3):
        data = brute_force.random_data(seed, 6, kind) | {"beta": 1e4}
        access = data["time"] + data["time"].T
        for design in list(brute_force.allocations(6))[::7]:
            if brute_force.is_feasible(data, design):
                tidy = tidied(instance_of(data), design)
                assert brute_force.is_feasible(data, tidy)
                assert set(tidy) == set(design) and (tidy[tidy] == tidy).all()
                longest = brute_force.longest_trip(data, design)
                assert brute_force.longest_trip(data, tidy) <= longest * (1 + 1e-14)
                assert access[nodes, tidy].sum() <= access[nodes, design].sum() + 1e-9
                shortened += (tidy != design).any()
    assert shortened


@pytest.mark.parametrize("method", ["radius", "search", "hprimal"])
def test_two_clusters_are_served_by_their_own_hubs(method):
    place = np.array([0, 100, 99, 1, 98, 2.0])
    data = {"time": abs(place[:, None] - place), "alpha": 1, "beta": 1e4}
    outcome = solve(data | {"capacity": [3, 3, 0, 0, 0, 0]}, method)
    assert outcome.design.allocation == {1: 1, 2: 2, 3: 2, 4: 1, 5: 2, 6: 1}
