"""An instance as plain arrays, for the kernels and the verifier."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from chc_dsl.programs import Flags, Floats

if TYPE_CHECKING:
    from chc_dsl.programs import Rows

# The position of each node's hub.
Allocation = NDArray[np.int64]


@dataclass(frozen=True)
class Trips:
    """The three legs of every trip i → k → m → j, and the window that their sum must fit.

    Each leg is n × n, from 0 up, and inf where there is no link.
    """

    # [i, k]
    first_leg: Floats
    # [k, m]
    hub_leg: Floats
    # [m, j]
    last_leg: Floats
    window: float

    @classmethod
    def stock(cls, time: Floats, alpha: float, beta: float) -> "Trips":
        """As models/legs.py has them. A missing link stays missing when alpha is 0."""
        hub_leg = alpha * time if alpha else np.where(time < np.inf, 0.0, np.inf)
        return cls(time, hub_leg, time, beta)


@dataclass(frozen=True)
class Instance:
    """The data of CHC. Nothing is negative, and `capacity` is inf where it is unlimited."""

    trips: Trips
    outflow: Floats
    capacity: Floats
    fixed_cost: Floats
    # Whether node i may be allocated to k; on the diagonal, whether k may be a hub.
    allowed: Flags

    @classmethod
    def stock(
        cls,
        time: Floats,
        outflow: Floats,
        capacity: Floats,
        fixed_cost: Floats,
        allowed: Flags,
        alpha: float,
        beta: float,
    ) -> "Instance":
        """With the stock legs."""
        return cls(Trips.stock(time, alpha, beta), outflow, capacity, fixed_cost, allowed)

    @classmethod
    def of_one_node(cls) -> "Instance":
        """The least instance, on which kernels are warmed up."""
        one = np.ones(1)
        return cls.stock(np.zeros((1, 1)), one, one, one, np.ones((1, 1), bool), 1.0, 1.0)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.outflow)


@dataclass(frozen=True)
class ModelArrays:
    """A loaded model as an instance and rows on its hubs. With the stock window, a relaxation."""

    instance: Instance
    # Whether the model is more than CHC on that instance.
    is_edited: bool = False
    # Rows over the n values of is_hub.
    hub_rows: "Rows | None" = None
    # Whether the objective is the instance's fixed costs plus `offset`.
    has_cost: bool = True
    offset: float = 0.0
    # The rules that say more than was read.
    unread: tuple[str, ...] = ()
