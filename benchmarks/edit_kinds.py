"""The edits that `edits` times. Each is set from the stock optimum, so as to bind."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

HEAD = "import numpy as np\nimport xarray as xr\nfrom chc_dsl import *\n"


@dataclass(frozen=True)
class StockOptimum:
    network: xr.Dataset
    beta: float
    # The position of each node's hub.
    hub_of: np.ndarray

    @property
    def hubs(self) -> np.ndarray:
        return np.unique(self.hub_of)

    @property
    def time(self) -> np.ndarray:
        return self.network["time"].to_numpy()

    @property
    def access(self) -> np.ndarray:
        return self.time[np.arange(len(self.hub_of)), self.hub_of]

    @property
    def spacings(self) -> np.ndarray:
        """Between its hubs, in both directions."""
        between = self.time[np.ix_(self.hubs, self.hubs)]
        return between[between > 0] if len(self.hubs) > 1 else np.zeros(1)

    def name(self, position: Any) -> Any:
        return self.network["i"].to_numpy()[position].item()

    def central_other(self) -> Any:
        """The most central node that is no hub, and could be one."""
        outflow, capacity = (self.network[name].to_numpy() for name in ("outflow", "capacity"))
        farthest = np.where(outflow <= capacity, self.time.max(axis=1), np.inf)
        farthest[self.hubs] = np.inf
        return self.name(farthest.argmin())

    def fair_share(self, total: Any, more_hubs: float = 0) -> float:
        return float(total) / (len(self.hubs) + more_hubs)


@dataclass(frozen=True)
class Edit:
    # The name of a ready rule, or the text of a rule file.
    rule: str
    parameters: Callable[[StockOptimum], dict[str, Any]] = lambda stock: {}


_ACCESS_SUM = """
@constraint
def driving(z, is_hub, time, most):
    return (time * z).sum("i") <= most * is_hub
"""
EDITS = {
    "forbidden_hubs": Edit("forbidden_hubs.py", lambda s: {"forbidden": s.name(s.hubs[0])}),
    "forced_hubs": Edit("forced_hubs.py", lambda s: {"forced": s.central_other()}),
    "hub_spacing": Edit("hub_spacing.py", lambda s: {"least_spacing": 1.1 * s.spacings.min()}),
    "max_access": Edit("max_access.py", lambda s: {"longest_access": 0.8 * s.access.max()}),
    "max_hubs": Edit("max_hubs.py", lambda s: {"p": max(len(s.hubs) - 1, 1)}),
    "max_nodes": Edit("max_nodes.py", lambda s: {"most": math.ceil(s.fair_share(len(s.time), 1))}),
    "min_load": Edit(
        "min_load.py", lambda s: {"least_load": 0.8 * s.fair_share(s.network["outflow"].sum())}
    ),
    "handling time by hub": Edit(
        """
@parameter
def hub_leg(hub_leg, capacity, handling):
    at_hub = handling * capacity / capacity.max()
    return hub_leg + at_hub + over(at_hub, "m")
""",
        lambda s: {"handling": 0.03 * s.beta},
    ),
    "slower collection": Edit("""
@parameter
def first_leg(first_leg):
    return 1.25 * first_leg

@parameter
def last_leg(last_leg):
    return 0.9 * last_leg
"""),
    "no link between far hubs": Edit(
        """
@parameter
def hub_leg(hub_leg, time, longest_link):
    return hub_leg.where(over(time, "k", "m") <= longest_link, np.inf)
""",
        lambda s: {"longest_link": 0.95 * s.spacings.max()},
    ),
    "express lanes": Edit("""
@parameter
def beta(beta, flow):
    return xr.where(flow > np.quantile(flow, 0.98), 0.75 * beta, beta)
"""),
    "a window for each origin": Edit("""
@parameter
def beta(beta, outflow):
    return xr.where(outflow > np.quantile(outflow, 0.75), 0.85 * beta, beta)
"""),
    "pairs that need no service": Edit("""
@parameter
def beta(beta, time):
    remote = time.mean("k") > np.quantile(time.mean("k"), 0.9)
    return xr.where(remote & over(remote, "j"), np.inf, beta)
"""),
    "flow in and out": Edit("""
@expression
def hub_load(z, outflow, inflow):
    return (0.6 * (outflow + inflow) * z).sum("i")
"""),
    "a load that depends on the hub": Edit("""
@expression
def hub_load(z, outflow, time):
    return (outflow * (1 + time / time.max()) * z).sum("i")
"""),
    "a second resource": Edit(
        """
@constraint
def doors(z, is_hub, outflow, most):
    needed = outflow.copy(data=np.random.default_rng(0).integers(1, 10, outflow.size))
    return (needed * z).sum("i") <= most * is_hub
""",
        lambda s: {"most": math.ceil(s.fair_share(5 * len(s.time), 0.5))},
    ),
    "a sum of access times": Edit(
        _ACCESS_SUM, lambda s: {"most": 0.8 * np.bincount(s.hub_of, s.access).max()}
    ),
    "the same, under the average hub's": Edit(
        _ACCESS_SUM, lambda s: {"most": 0.8 * s.fair_share(s.access.sum())}
    ),
    "backup_hub": Edit("backup_hub.py"),
    "growth": Edit("growth.py", lambda s: {"growth": 1.2}),
}
