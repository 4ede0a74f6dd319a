"""Hubs come in sizes. In a scenario: `sizes: [[500, 900]]` and `size_prices: [[0, 8000]]`."""

import numpy as np
import xarray as xr

from chc_dsl import binary, constraint, expression, parameter, variable


@parameter
def price_of_size(sizes, size_prices):
    """What each size costs on top of a hub's fixed cost. A size is named by its capacity."""
    sizes, size_prices = np.atleast_1d(sizes, size_prices)
    if len(sizes) != len(size_prices) or len(set(sizes)) != len(sizes):
        raise ValueError("sizes must all differ, and size_prices must have one price for each.")
    return xr.DataArray(size_prices, {"size": sizes})


@variable
def has_size(price_of_size):
    """1 if hub k has this size."""
    return binary("k", "size", where=price_of_size < np.inf)


@constraint
def one_size(has_size, is_hub):
    """An open hub has one size."""
    return has_size.sum("size") == is_hub


@constraint
def hub_capacity(hub_load, has_size, price_of_size):
    """No hub takes more than its size. The network's own capacities do not count."""
    return hub_load <= (price_of_size["size"] * has_size).sum("size")


@expression
def size_cost(has_size, price_of_size):
    """The prices of the open hubs' sizes."""
    return (price_of_size * has_size).sum()


@expression
def opening_cost(opening_cost, size_cost):
    """The fixed costs of the open hubs, and the prices of their sizes."""
    return opening_cost + size_cost
