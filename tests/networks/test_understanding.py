"""What `chc-dsl check` says of a network."""

import itertools

import numpy as np
import pytest

from chc_dsl.networks.dataset import make_network
from chc_dsl.networks.understanding import what_was_read, window_floor, window_remarks
from tests.networks.tables.samples import load


@pytest.mark.parametrize("seed", range(8))
def test_no_allocation_has_a_window_under_the_floor(seed):
    rng = np.random.default_rng(seed)
    time, alpha, hubs = rng.integers(1, 50, (4, 4)) * (1 - np.eye(4)), seed / 7, (0, 1, 3)

    def trip(i, k, m, j):
        return time[i, k] + alpha * time[k, m] + time[m, j]

    pairs = list(np.ndindex(4, 4))
    least = min(
        max(trip(i, of[i], of[j], j) for i, j in pairs) for of in itertools.product(hubs, repeat=4)
    )
    best_trips = max(min(trip(i, k, m, j) for k in hubs for m in hubs) for i, j in pairs)
    floor = window_floor(make_network(time, hub_allowed=[1, 1, 0, 1]), alpha)
    assert best_trips - 1e-9 <= floor <= least + 1e-9


def test_columns_ranges_and_a_window_in_another_unit(tmp_path):
    network = load(
        tmp_path,
        nodes="Depot,Rent\nA,5\nB,8\n",
        times="origin,destination,Total_Time\nA,B,600\nB,A,900\n",
        columns={"fixed_cost": "Rent"},
    )
    said = " ".join(what_was_read(network))
    for words in ("fixed_cost is 'Rent'", "time is 'Total_Time'", "600 to 900", "costs: 5 to 8"):
        assert words in said
    line, warnings = window_remarks(
        network, 0.5, [(15, 15), (450, 450), (10, 2000), (54000, 54000)]
    )
    assert "under 450." in line
    assert [warning.split()[2] for warning in warnings] == ["15", "54,000"]
