"""A cost that depends on the hubs of two nodes, which is not linear in their allocations."""

import math
from dataclasses import dataclass

import numpy as np

from chc_dsl.programs.arrays import Floats, Positions


@dataclass(frozen=True)
class PairCost:
    """Σ_ij weight[i, j] price[hub of i, hub of j].

    A weight is finite and from 0 up. An infinite price bars those hubs to a pair that has weight.
    """

    weight: Floats
    price: Floats

    def at(self, hub_of: Positions) -> float:
        """Its value where each node has this hub."""
        prices = np.where(self.weight > 0, self.price[np.ix_(hub_of, hub_of)], 0.0)
        return math.fsum((self.weight * prices).sum(axis=1).tolist())
