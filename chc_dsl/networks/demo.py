"""A small invented network that needs no data."""

import numpy as np
import xarray as xr

from chc_dsl.networks.dataset import make_network
from chc_dsl.networks.geometry import plane_distances

# Name, x and y in minutes of driving, outflow, capacity, fixed cost.
_TOWNS = (
    ("Alder", 20, 150, 35, 160, 900),
    ("Birch", 75, 185, 20, 120, 700),
    ("Cedar", 90, 110, 80, 260, 1500),
    ("Elm", 35, 45, 30, 140, 800),
    ("Hazel", 150, 140, 55, 220, 1250),
    ("Larch", 140, 40, 45, 180, 1000),
    ("Maple", 215, 95, 60, 200, 1100),
    ("Rowan", 240, 175, 25, 110, 650),
    ("Willow", 255, 25, 15, 90, 600),
)


def demo() -> xr.Dataset:
    """Nine towns, with times in minutes."""
    x, y, outflow, capacity, fixed_cost = np.array([town[1:] for town in _TOWNS], dtype=float).T
    return make_network(
        plane_distances(x, y),
        outflow=outflow,
        capacity=capacity,
        fixed_cost=fixed_cost,
        names=[town[0] for town in _TOWNS],
        columns={"position_x": x, "position_y": y},
        name="demo",
        source="demo",
    )
