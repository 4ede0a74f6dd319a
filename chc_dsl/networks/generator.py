"""Seeded networks at the scale of the AP data.

A seed gives the same bits on every machine: the only source is `random.Random.random`, whose
sequence Python promises to keep, and the only operations are those that IEEE 754 rounds exactly.
"""

import math
import random
from typing import Any, Literal

import numpy as np
import xarray as xr

from chc_dsl.inputs import check_node_count
from chc_dsl.networks.dataset import make_network
from chc_dsl.networks.flows.gravity import gravity_flows
from chc_dsl.networks.geometry import plane_distances

Tightness = Literal["loose", "tight"]

WIDTH, HEIGHT = 54_000, 50_000
TOTAL_OUTFLOW = 4000
SUBURBAN_SHARE = 0.4
# The distance at which a node draws half the flow that it would draw next door.
FLOW_REACH = 15_000


def generate(
    nodes: int,
    seed: int = 1,
    fixed_costs: Tightness = "loose",
    capacities: Tightness = "loose",
    *,
    diameter: float | None = None,
    **description: Any,
) -> xr.Dataset:
    """A city with a dense centre and a few busy nodes. `diameter` rescales its greatest time."""
    check_node_count(nodes, "generate")
    source = random.Random(seed)
    draws = np.array([[source.random() for _ in range(8)] for _ in range(nodes)])
    suburban, x_one, x_two, y_one, y_two, busy, cost_draw, capacity_draw = draws.T

    spread_out = suburban < SUBURBAN_SHARE
    x = WIDTH * np.where(spread_out, x_one, (x_one + x_two) / 2)
    y = HEIGHT * np.where(spread_out, y_one, (y_one + y_two) / 2)
    scale = 1.0 if diameter is None else diameter / plane_distances(x, y).max()
    x, y = np.rint(x * scale), np.rint(y * scale)

    weight = 1 / (busy + 0.03)
    share = weight / math.fsum(weight)
    outflow = np.round(TOTAL_OUTFLOW * share, 4)
    # Busy nodes tend to receive more too.
    pull = np.sqrt(weight) * np.array([0.25 + source.random() for _ in range(nodes)])

    fixed_cost = 20_000 + 15_000 * cost_draw
    if fixed_costs == "tight":
        fixed_cost *= 1 + 3 * nodes * share
    # With few nodes each is a large share of the flow, so hubs need more room.
    if capacities == "tight":
        capacity = TOTAL_OUTFLOW * capacity_draw * (0.36 + 3.6 / nodes)
    else:
        capacity = np.maximum(
            TOTAL_OUTFLOW * (0.08 + capacity_draw * (0.72 + 7 / nodes)), np.ceil(outflow)
        )

    letters = (fixed_costs[0] + capacities[0]).upper()
    description.setdefault("name", f"generated{nodes}{letters}-seed{seed}")
    return make_network(
        plane_distances(x, y),
        outflow=outflow,
        flow=gravity_flows(x, y, outflow, pull, FLOW_REACH * scale),
        capacity=np.round(capacity, 2),
        fixed_cost=np.round(fixed_cost, 2),
        columns={"position_x": x, "position_y": y},
        source="generated",
        **description,
    )
