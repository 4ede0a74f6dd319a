"""Helpers that re-index data and expressions alike."""

from collections.abc import Hashable, Iterable, Set
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.errors import did_you_mean
from chc_dsl.language.parts import Misuse

NODE_DIMS = ("i", "j", "k", "m")


def dims_of(array: Any) -> tuple[str, ...]:
    """Of data or an expression, without linopy's own dimension of terms."""
    dims = getattr(array, "coord_dims" if hasattr(type(array), "coord_dims") else "dims", ())
    return tuple(map(str, dims))


def in_order(dims: Iterable[Hashable]) -> tuple[str, ...]:
    """i, j, k, m, and then any others."""
    names = list(map(str, dims))
    return (*(dim for dim in NODE_DIMS if dim in names), *(d for d in names if d not in NODE_DIMS))


def over(array: Any, *dims: str) -> Any:
    """The same array over other dimensions: `over(time, "k", "m")` is t_km."""
    old = dims_of(array)
    if len(dims) != len(old) or len(set(dims)) != len(dims):
        raise Misuse(
            f"over() needs one new name for each dimension. The array is over ({', '.join(old)}), "
            f"and the names given are ({', '.join(map(str, dims))})."
        )
    if old != in_order(old):
        raise Misuse(
            f"over() cannot tell which dimension is meant first in an array over "
            f"({', '.join(old)}). Name them, as in .rename({old[0]}='{dims[0]}', ...)."
        )
    return array.rename({was: new for was, new in zip(old, dims, strict=True) if was != new})


def diagonal(array: Any) -> Any:
    """The entries of a square array whose two nodes are the same, over k."""
    if len(dims_of(array)) != 2:
        raise Misuse(f"diagonal() needs two dimensions, not ({', '.join(dims_of(array))}).")
    square = array.rename(dict(zip(dims_of(array), ("i", "k"), strict=True)))
    nodes = xr.DataArray(square.indexes["k"].to_numpy(), dims="k")
    return square.sel(i=nodes, k=nodes).drop_vars("i")


def exists(variable: Any) -> xr.DataArray:
    """Where a variable was not masked away."""
    if not hasattr(variable, "vars"):
        raise Misuse("exists() needs a variable.")
    found: xr.DataArray = (variable.vars >= 0).any("_term")
    return found


def at(array: Any, **nodes: Any) -> Any:
    """The entries at named nodes: `at(is_hub, k=[3, 9])`. 7 and "7" name the same node."""
    for dim, wanted in nodes.items():
        if dim not in dims_of(array):
            raise Misuse(f"at() got '{dim}', but the array is over ({', '.join(dims_of(array))}).")
        positions = {str(label): place for place, label in enumerate(array.indexes[dim])}
        wanted = np.asarray(list(wanted) if isinstance(wanted, Set) else wanted, dtype=object)
        # xarray hands node numbers back as floats, as from .idxmax().
        names = [
            str(int(name) if isinstance(name, float) and name.is_integer() else name)
            for name in wanted.ravel()
        ]
        for name in names:
            if name not in positions:
                raise Misuse(f"there is no node '{name}'. {did_you_mean(name, positions)}")
        chosen = [positions[name] for name in dict.fromkeys(names)]
        array = array.isel({dim: chosen if np.ndim(wanted) else chosen[0]}, drop=True)
    return array
