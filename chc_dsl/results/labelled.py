"""The stored entries of a variable or an expression as a labelled array."""

import numpy as np
import xarray as xr

from chc_dsl.results.design import Quantity, ValueEntry


def as_array(name: str, quantity: Quantity, entries: list[ValueEntry]) -> xr.DataArray:
    """0 where there is no entry, but NaN past the last one if more were left out."""
    places = {
        dim: {label: at for at, label in enumerate(labels)}
        for dim, labels in quantity.labels.items()
    }
    values = np.zeros([len(labels) for labels in quantity.labels.values()])
    place: tuple[int, ...] = ()
    for entry in entries:
        place = tuple(along[entry[dim]] for dim, along in places.items())
        values[place] = entry["value"]
    if quantity.nonzero > len(entries):
        values.flat[int(np.ravel_multi_index(place, values.shape)) + 1 :] = np.nan
    return xr.DataArray(values, quantity.labels, list(quantity.labels), name)
