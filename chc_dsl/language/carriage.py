"""`carried`: the cost of taking flows along their trips, in words that suit every formulation."""

import hashlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chc_dsl.language.indexing import in_order
from chc_dsl.language.parts import Misuse
from chc_dsl.programs import Floats

FIRST_LEG, HUB_LEG, LAST_LEG = ("i", "k"), ("k", "m"), ("j", "m")

# Set while a part is built: from the arguments of `carried` to its expression.
current_carrier: ContextVar[Callable[[Any, Any, Any], Any] | None] = ContextVar(
    "current_carrier", default=None
)


def carried(z: Any, flow: xr.DataArray, price: xr.DataArray) -> Any:
    """Σ_ij flow_ij × price, where k is the first hub of the trip from i to j and m its second.

    `price` is over (i, k), (k, m) or (m, j), or over k or m alone. Where it is inf, no flow may go.
    """
    if not (carrier := current_carrier.get()):
        raise Misuse("carried() works only inside a part that takes z.")
    return carrier(z, flow, price)


@dataclass(frozen=True)
class Carriage:
    """What one call of `carried` stands for, in the order of the nodes."""

    # [i, j]
    flow: Floats
    # FIRST_LEG, HUB_LEG or LAST_LEG, and the price over those dimensions.
    leg: tuple[str, str]
    price: Floats

    @classmethod
    def of(cls, flow: Any, price: Any, nodes: pd.Index) -> "Carriage":
        """Refuses what is no flow, or no price of one leg."""
        flow = _table("flow", flow, [("i", "j")], "(i, j)", nodes)[1]
        legs = [FIRST_LEG, LAST_LEG, HUB_LEG]
        leg, price = _table("price", price, legs, "one leg: (i, k), (k, m) or (m, j)", nodes)
        if not (flow >= 0).all() or np.isinf(flow).any():
            raise Misuse("carried() needs a finite flow from 0 up for every pair of nodes.")
        if not (price > -np.inf).all():
            raise Misuse(
                "the price in carried() has gaps (NaN), as 0 * inf gives, or is -inf. Put a rate "
                "in front, as in rate * carried(...), or fill the gaps with .fillna()."
            )
        return cls(flow, leg, price)

    @property
    def name(self) -> str:
        """Of its variable. It follows the numbers, so that a part's digest does."""
        content = hashlib.sha256("".join(self.leg).encode())
        content.update(self.flow.data)
        content.update(self.price.data)
        return f"carried#{content.hexdigest()[:12]}"

    @property
    def bounds(self) -> tuple[float, float]:
        """Of its value at any design."""
        ends = self.price.min(initial=0), self.price.max(where=self.price < np.inf, initial=0)
        least, most = 2 * self.flow.sum() * np.array(ends)
        return least, most


def _table(
    what: str, array: Any, shapes: list[tuple[str, str]], words: str, nodes: pd.Index
) -> tuple[tuple[str, str], Floats]:
    if not isinstance(array, xr.DataArray) or array.dtype.kind not in "iufb":
        raise Misuse(f"the {what} in carried(z, flow, price) must be data over {words}.")
    dims = next((shape for shape in shapes if set(array.dims) <= set(shape)), None)
    if dims is None or (what == "flow" and array.ndim < 2):
        raise Misuse(
            f"the {what} in carried() must be over {words}, but is over "
            f"({', '.join(in_order(array.dims))}). over() gives an array other dimensions, and "
            "each leg takes a carried() of its own."
        )
    if not all(array.get_index(dim).equals(nodes) for dim in array.dims):
        array = array.reindex({dim: nodes.rename(dim) for dim in array.dims})
    whole = array.variable.set_dims(dict.fromkeys(dims, len(nodes)))
    return dims, np.array(whole.values, float, order="C") + 0.0
