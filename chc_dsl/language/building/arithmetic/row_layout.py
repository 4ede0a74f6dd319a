"""The layout of linopy's arrays. It needs no linopy, which an unedited model never loads."""

from collections.abc import Sequence

import xarray as xr


def is_in_rows(data: xr.Dataset, sides: Sequence[str]) -> bool:
    dims = tuple(dim for dim in data.sizes if dim != "_term")
    return (
        "_term" not in data.coords
        and all(data.variables[name].dims == (*dims, "_term") for name in ("coeffs", "vars"))
        and all(data.variables[name].dims == dims for name in sides)
    )


def in_rows(data: xr.Dataset, sides: Sequence[str]) -> xr.Dataset:
    """The terms and these other fields, all over the same dimensions, with the terms last."""
    data = data[["coeffs", "vars", *sides]]
    if is_in_rows(data, sides):
        return data
    (data,) = xr.broadcast(data, exclude=["_term"])
    return data.transpose(*data[sides[0]].dims, "_term")
