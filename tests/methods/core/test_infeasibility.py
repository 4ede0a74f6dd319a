import itertools
import re

import numpy as np
import pytest

from chc_dsl.methods.core.infeasibility import simple_cause as cause_of
from chc_dsl.methods.core.instance import Instance
from chc_dsl.networks.dataset import make_network
from tests import brute_force

LINE = [[0, 10, 30], [10, 0, 20], [30, 20, 0]]


def simple_cause(network, alpha, beta, window, capacity):
    arrays = (network[name].values for name in ("time", "outflow", "capacity", "fixed_cost"))
    allowed = np.tile(network["hub_allowed"], (network.sizes["i"], 1))
    instance = Instance.stock(*arrays, allowed, alpha, beta if window else np.inf)
    return cause_of(instance, network["i"].values, capacity=capacity)


def cause(time=LINE, alpha=1, beta=100, window=True, capacity_counts=True, **data):
    network = make_network(time, names=list("ABC")[: len(time)], **data)
    return simple_cause(network, alpha, beta, window=window, capacity=capacity_counts)


@pytest.mark.parametrize("kind", brute_force.KINDS)
def test_a_cause_is_never_given_where_a_design_exists(kind):
    causes = 0
    for seed in range(40):
        data = brute_force.random_data(seed, 4, kind)
        data["beta"] *= 0.7
        allowed = np.random.default_rng(seed).random(4) < 0.8
        values = {key: data[key] for key in ("outflow", "capacity")}
        network = make_network(data["time"], hub_allowed=allowed, **values)
        if simple_cause(network, data["alpha"], data["beta"], window=True, capacity=True):
            causes += 1
            assert brute_force.optimum(data, lambda hubs, ok=allowed: ok[hubs].all()) is None
    assert 0 < causes < 40


@pytest.mark.parametrize("kind", ["asymmetric", "non_metric", "diagonal"])
def test_the_pair_named_is_the_hardest_to_join(kind):
    for seed in range(10):
        time = brute_force.random_data(seed, 6, kind)["time"]
        slowest = max(
            min(time[i, k] + 0.6 * time[k, m] + time[m, j] for k in range(6) for m in range(6))
            for i, j in itertools.permutations(range(6), 2)
        )
        found = simple_cause(make_network(time), 0.6, slowest / 2, window=True, capacity=False)
        assert float(re.search(r"takes ([\d.]+)", found)[1]) == pytest.approx(slowest)


def test_the_window():
    assert cause(beta=30) is None
    assert cause(beta=29) == "The quickest route from 'A' to 'C' takes 30, and the window is 29."
    assert "takes 30, and the window is 29.9999999." in cause(beta=29.9999999)
    assert cause(beta=29, window=False) is None
    assert cause([[0, 0.1], [0.1, 0]], alpha=1, beta=0.3 - 0.2) is None


def test_a_trip_to_the_same_node_counts():
    assert "from 'C' to a hub and back" in cause(beta=39, hub_allowed=[1, 1, 0])
    assert "from 'A' to a hub and back takes 15" in cause([[5]], beta=14)


def test_a_missing_link_stays_missing_when_the_hub_leg_is_free():
    assert "No route leads from 'A' to 'B'" in cause([[0, np.inf], [1, 0]], alpha=0, beta=np.inf)


def test_capacity():
    assert (
        "No hub can hold 'B': its outflow is 9, and the most room that any hub has for it is 8"
        in (cause(outflow=[2, 9, 1], capacity=[10, 7, 5]))
    )
    short = {"outflow": [4, 4, 4], "capacity": [8, 3, 3]}
    assert "total outflow is 12, but the total capacity" in cause(**short)
    assert cause(**short, capacity_counts=False) is None
    assert cause(outflow=[0.1, 0.2, 0], capacity=[0.3, 0, 0]) is None


def test_no_hubs():
    assert cause(hub_allowed=[0, 0, 0]) == "No node is allowed to be a hub."
