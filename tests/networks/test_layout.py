import numpy as np
import pytest
from scipy.spatial.distance import cdist

from chc_dsl.networks.dataset import make_network
from chc_dsl.networks.layout import positions
from tests import brute_force


def drawn_distances(time):
    x, y, layout = positions(make_network(time))
    assert layout == "times"
    return cdist(points := np.column_stack([x, y]), points)


def test_coordinates_are_used_where_every_node_has_them():
    columns = {
        "lat": [1.0, 2.0],
        "lon": [3.0, 4.0],
        "position_x": [0, np.nan],
        "position_y": [0, 1],
    }
    assert positions(make_network(np.eye(2), columns=columns)) == ([3, 4], [1, 2], "geographic")


@pytest.mark.parametrize("size", [1, 2, 3, 150])
def test_a_plane_is_recovered_from_its_distances(size):
    points = np.random.default_rng(size).uniform(0, 100, (size, 2))
    time = cdist(points, points)
    one_way_slower = time * (1 + 0.3 * np.sign(points[:, :1] - points[:, 0]))
    np.testing.assert_allclose(drawn_distances(one_way_slower), time, atol=1e-6)


def test_missing_links_are_bridged_by_paths():
    chain = np.abs(np.subtract.outer(range(6), range(6))) * 10.0
    np.testing.assert_allclose(
        drawn_distances(np.where(chain > 10, np.inf, chain)), chain, atol=1e-6
    )


@pytest.mark.parametrize(
    "time",
    [np.zeros((3, 3)), np.full((3, 3), np.inf), np.full((3, 3), 1e300)]
    + [brute_force.random_data(1, 8, kind)["time"] for kind in brute_force.KINDS],
)
def test_any_times_give_finite_positions(time):
    assert np.isfinite(positions(make_network(time))[:2]).all()
