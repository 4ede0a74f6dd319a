"""A small invented network that needs no data."""

import numpy as np
import xarray as xr

from chc_dsl.networks.dataset import make_network
from chc_dsl.networks.geometry import plane_distances

# Name, x and y in minutes of driving, capacity, fixed cost.
_TOWNS = (
    ("Alder", 20, 150, 160, 900),
    ("Birch", 75, 185, 120, 700),
    ("Cedar", 90, 110, 260, 1500),
    ("Elm", 35, 45, 140, 800),
    ("Hazel", 150, 140, 220, 1250),
    ("Larch", 140, 40, 180, 1000),
    ("Maple", 215, 95, 200, 1100),
    ("Rowan", 240, 175, 110, 650),
    ("Willow", 255, 25, 90, 600),
)
# From each town to each town, in that order.
_FLOWS = (
    (2, 6, 12, 4, 5, 2, 2, 1, 1),
    (4, 1, 7, 1, 4, 1, 1, 1, 0),
    (11, 9, 8, 10, 16, 12, 8, 4, 2),
    (3, 1, 12, 2, 3, 6, 2, 0, 1),
    (3, 5, 15, 2, 4, 6, 11, 7, 2),
    (2, 1, 13, 6, 7, 3, 8, 1, 4),
    (2, 2, 10, 2, 15, 9, 4, 9, 7),
    (1, 1, 4, 0, 8, 1, 8, 1, 1),
    (0, 0, 3, 1, 2, 3, 5, 1, 0),
)


def demo() -> xr.Dataset:
    """Nine towns, with times in minutes."""
    x, y, capacity, fixed_cost = np.array([town[1:] for town in _TOWNS], dtype=float).T
    flow = np.array(_FLOWS, dtype=float)
    return make_network(
        plane_distances(x, y),
        outflow=flow.sum(axis=1),
        flow=flow,
        capacity=capacity,
        fixed_cost=fixed_cost,
        names=[town[0] for town in _TOWNS],
        columns={"position_x": x, "position_y": y},
        name="demo",
        source="demo",
    )
