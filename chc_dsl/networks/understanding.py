"""A network in a few lines, from which a wrong unit or a wrong column is plain."""

import json

import numpy as np
import xarray as xr

from chc_dsl.networks.dataset import Floats

# Trying every pair of hubs for every trip is cubic. Past this many sums, fewer origins are tried.
_MAX_SUMS = 300_000_000
# A window this many times the longest trip is more likely in another unit than meant.
_FAR = 2


def what_was_read(network: xr.Dataset) -> list[str]:
    """Which column became what, and the range of each of the network's arrays."""
    time, hubs = network["time"].values, network["hub_allowed"].values
    between = time[~np.eye(len(time), dtype=bool)]
    lines = list(json.loads(network.attrs.get("understood", "[]")))
    if (linked := between[np.isfinite(between)]).size:
        gaps = len(between) - len(linked)
        lines.append(
            f"Times between nodes: {_span(linked)}, median {_figure(np.median(linked))}"
            f"{f'; pairs with no link: {gaps:,}' if gaps else ''}."
        )
    outflow = network["outflow"].values
    lines.append(f"Outflows: {_span(outflow)}, {_figure(outflow.sum())} in all.")
    if hubs.any():
        costs, capacities = (network[key].values[hubs] for key in ("fixed_cost", "capacity"))
        lines.append(
            f"Possible hubs: {hubs.sum():,}. Fixed costs: {_span(costs)}. "
            f"Capacities: {_span(capacities)}."
        )
    return lines


def window_floor(network: xr.Dataset, alpha: float) -> float:
    """No design of the stock model has a smaller window: some trip takes this long at its best."""
    time, hubs = network["time"].values, network["hub_allowed"].values
    if not hubs.any():
        return np.inf
    outward, inward, between = time[:, hubs], time[hubs], time[np.ix_(hubs, hubs)]
    hub_leg = np.multiply(alpha, between, out=between.copy(), where=np.isfinite(between))
    # A trip from a node to itself goes through one hub.
    floor = (outward + hub_leg.diagonal() + inward.T).min(axis=1).max()
    remotest = np.argsort(-np.where(np.isfinite(time), time, 0).max(axis=1))
    for origin in remotest[: max(_MAX_SUMS // (hub_leg.size + inward.size), 1)]:
        to_second_hub = (outward[origin][:, None] + hub_leg).min(axis=0)
        floor = max(floor, (to_second_hub[:, None] + inward).min(axis=0).max())
    return float(floor)


def window_remarks(
    network: xr.Dataset, alpha: float, windows: list[tuple[float, float]]
) -> tuple[str, list[str]]:
    """A line on the least window, and warnings. Each window is a range, perhaps of one value."""
    floor, time = window_floor(network, alpha), network["time"].values
    if np.isinf(floor):
        return f"With alpha {alpha:g}, some trip has no route through the possible hubs.", []
    longest = (2 + alpha) * time.max(where=np.isfinite(time), initial=0)
    warnings = []
    for low, high in windows:
        if high < floor and not np.isclose(high, floor, atol=0):
            question = " Is it in the unit of the times?" if _FAR * high < floor else ""
            warnings.append(f"The window {_figure(high)} is below that.{question}")
        elif low > _FAR * longest > 0:
            warnings.append(
                f"The window {_figure(low)} is far above the longest trip that there could be, "
                f"{_figure(longest)}. Is it in the unit of the times?"
            )
    line = (
        f"With alpha {alpha:g}, no design of the stock model has a window under {_figure(floor)}."
    )
    return line, warnings


def _figure(value: float) -> str:
    return "unlimited" if np.isinf(value) else f"{value:,.8g}"


def _span(values: Floats) -> str:
    least, most = _figure(values.min()), _figure(values.max())
    return f"all {least}" if least == most else f"{least} to {most}"
