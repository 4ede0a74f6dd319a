"""The stock `is_hub` and `opening_cost`, made straight from the arrays of their arguments."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from linopy import LinearExpression

from chc_dsl.language.building.arithmetic.shortcuts import total_of


def _is_hub(z: LinearExpression) -> LinearExpression:
    own = np.arange(z.sizes["k"])
    fields = {
        name: (field.dims[1:], field.values[own, own])
        for name, field in z.data.variables.items()
        if name not in z.data.coords
    }
    return LinearExpression(xr.Dataset(fields, {"k": z.data.indexes["k"]}), z.model)


def _opening_cost(is_hub: LinearExpression, fixed_cost: xr.DataArray) -> LinearExpression:
    fields = is_hub.data.variables
    costs = fixed_cost.values * fields["coeffs"].values[:, 0]
    return total_of(is_hub.model, costs, fields["vars"].values[:, 0])


# By name. Each gives what the stock part does, provided that is intact.
QUICK_PARTS: Mapping[str, Callable[..., Any]] = {"is_hub": _is_hub, "opening_cost": _opening_cost}
