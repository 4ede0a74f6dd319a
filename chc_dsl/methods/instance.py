"""An instance as plain arrays, for the kernels and the verifier."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
# The position of each node's hub.
Allocation = NDArray[np.int64]


@dataclass(frozen=True)
class Instance:
    """Nothing is negative. `time` is inf where there is no link, `capacity` where unlimited."""

    time: Floats
    outflow: Floats
    capacity: Floats
    fixed_cost: Floats
    # Whether node i may be allocated to k; on the diagonal, whether k may be a hub.
    allowed: Mask
    alpha: float
    beta: float

    @property
    def size(self) -> int:
        return len(self.outflow)

    @cached_property
    def hub_leg(self) -> Floats:
        """alpha * time. A missing link stays missing when alpha is 0."""
        linked = np.isfinite(self.time)
        return np.where(linked, self.alpha * np.where(linked, self.time, 0.0), np.inf)
