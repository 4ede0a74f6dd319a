"""The flows of a generated network, which are worked out only when something reads them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing


class _GravityFlows(BackendArray):
    """Shares each node's outflow among all the nodes, by their pull and their nearness."""

    def __init__(self, by_node: NDArray[np.float64], reach: float) -> None:
        self._by_node, self._reach = by_node, reach
        self.shape, self.dtype = (by_node.shape[1],) * 2, np.dtype(np.float64)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._block)

    def _block(self, key: tuple[int | slice, int | slice]) -> Any:
        x, y, outflow, pull = self._by_node
        origins = np.arange(len(x))[key[0]]
        rows = np.empty((*origins.shape, len(x)))
        for row, i in zip(rows.reshape(-1, len(x)), origins.ravel(), strict=True):
            weight = pull / (self._reach + np.sqrt(np.square(x - x[i]) + np.square(y - y[i])))
            # cumsum adds in one order on every machine, and sum does not.
            row[:] = outflow[i] * weight / np.cumsum(weight)[-1]
        return rows[..., key[1]]


def gravity_flows(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    outflow: NDArray[np.float64],
    pull: NDArray[np.float64],
    reach: float,
) -> Any:
    """The data for an n × n xarray variable. At a distance of `reach`, a node's pull is halved.

    It is wrapped as xarray wraps an array in a file: until it is read, it takes no more memory
    than its arguments, pickled or not, and from then on it is an ordinary array.
    """
    lazy: Any = indexing.LazilyIndexedArray(_GravityFlows(np.array([x, y, outflow, pull]), reach))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
