"""An instance as plain arrays, for the kernels and the verifier."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from chc_dsl.programs import Flags, Floats, PairCost, widened

if TYPE_CHECKING:
    from chc_dsl.programs import Rows

# The position of each node's hub.
Allocation = NDArray[np.int64]


def for_kernels(array: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """The array, or a copy where numba would compile again: if it is read-only or strided."""
    if array.dtype == dtype and array.flags.carray:
        return array
    return np.array(array, dtype, order="C")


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
    # [i, j]: each pair's own window, where they differ. `window` is then the widest of them.
    pair_windows: Floats | None = None

    @property
    def windows(self) -> Floats | float:
        """The window of each trip: one number, or an array over (i, j)."""
        return self.window if self.pair_windows is None else self.pair_windows

    @classmethod
    def stock(cls, time: Floats, alpha: float, beta: float) -> "Trips":
        """As models/legs.py has them. A missing link stays missing when alpha is 0."""
        hub_leg = alpha * time if alpha else np.where(time < np.inf, 0.0, np.inf)
        return cls(time, hub_leg, time, beta)


@dataclass(frozen=True)
class HubLimit:
    """The nodes of each open hub k, itself among them, weigh at most `most[k]` together."""

    # [i, k], of either sign. It has one column if a node weighs the same at every hub.
    weight: Floats
    # With the tolerance already added, and inf for a hub that has no such limit.
    most: Floats

    @property
    def own_weight(self) -> Floats:
        """[k]: what a hub itself weighs there."""
        return self.weight[:, 0] if self.weight.shape[1] == 1 else self.weight.diagonal()

    @property
    def is_capacity(self) -> bool:
        """Whether each node has one weight, from 0 up, and some weigh more."""
        return self.weight.shape[1] == 1 and self.weight.min() >= 0 and self.weight.max() > 0


@dataclass(frozen=True)
class Instance:
    """The data of CHC. Nothing is negative, and `capacity` is inf where it is unlimited."""

    trips: Trips
    # What each node takes of a hub's capacity. In `ModelArrays` that may be an edited load.
    outflow: Floats
    capacity: Floats
    fixed_cost: Floats
    # Whether node i may be allocated to k; on the diagonal, whether k may be a hub.
    allowed: Flags
    # What a hub's nodes must meet besides its capacity.
    limits: tuple[HubLimit, ...] = ()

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

    @property
    def capacity_limit(self) -> HubLimit:
        """The capacities in the form of any other limit."""
        return HubLimit(self.outflow[:, None], widened(self.capacity))

    @property
    def every_limit(self) -> list[HubLimit]:
        """`limits`, after the capacities if those can bind."""
        binds = (self.capacity < self.outflow.sum()).any()
        return [self.capacity_limit, *self.limits] if binds else list(self.limits)


@dataclass(frozen=True)
class DesignCosts:
    """An objective as a cost on each allocation and on pairs of them, of either sign."""

    # [i, k], with the cost of opening k on the diagonal.
    of_allocation: Floats
    of_pairs: tuple[PairCost, ...]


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
    # Otherwise the objective less `offset`, if the allocations alone decide it.
    costs: DesignCosts | None = None
    # The rules that say more than was read.
    unread: tuple[str, ...] = ()
    # For each of the others that has rows: what they were read as, in words.
    read_as: Mapping[str, list[str]] = field(default_factory=dict)
