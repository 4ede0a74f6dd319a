"""What the 4-index model would need, from its count of routes and before it is built."""

import numpy as np

from chc_dsl.language import BYTES_PER_ENTRY_OF_X
from chc_dsl.methods.core.instance import Instance
from chc_dsl.programs import Flags, fits, widened

# Below what was measured on the AP networks, so that no run which could fit is refused.
_BYTES_PER_ROUTE = 600
_MOST_PAIRS = 5000


class TooLarge(MemoryError):
    """The routes would not fit in the memory limit, so they were not built."""

    def __init__(self, routes: int, needed_mib: float, model: str = "4-index model") -> None:
        super().__init__(
            f"The {model} has about {routes:,} routes and would need at least "
            f"{needed_mib:,.0f} MiB. That is an estimate: the model was not built."
        )
        self.routes, self.needed_mib = routes, needed_mib


def check_shares_fit(allowed: Flags, costs: int, limit_mib: float) -> None:
    """Raise `TooLarge` for the flows from each origin by two hubs, which each pair cost takes."""
    routes = costs * int(allowed.sum()) * int(allowed.any(axis=0).sum())
    if (needed := _BYTES_PER_ROUTE * routes / 2**20) > limit_mib:
        raise TooLarge(routes, needed, "model of the flows between hubs")


def count_routes(instance: Instance, allowed: Flags, window: bool) -> int:
    """Those that (11) keeps. Exact up to 70 nodes; beyond, from a sample of the pairs of hubs."""
    if not window:
        return int(allowed.sum()) ** 2
    size, trips = instance.size, instance.trips
    most = _MOST_PAIRS if trips.pair_windows is None else max(_MOST_PAIRS**2 // size**2, 1)
    pairs = np.random.default_rng(0).choice(size**2, min(size**2, most), replace=False)
    inward = np.sort(np.where(allowed.T, trips.last_leg, np.inf), axis=1)
    routes = 0
    for k, m in zip(*np.divmod(pairs, size), strict=True):
        if trips.pair_windows is not None:
            times = trips.first_leg[:, k, None] + trips.hub_leg[k, m] + trips.last_leg[m]
            routes += int((fits(times, trips.windows) & allowed[:, k, None] & allowed[:, m]).sum())
            continue
        spare = widened(trips.window) - trips.hub_leg[k, m] - trips.first_leg[allowed[:, k], k]
        routes += int(np.searchsorted(inward[m], spare, side="right").sum())
    return round(routes * size**2 / len(pairs))


def needed_mib(size: int, routes: int) -> float:
    """linopy holds all n⁴ entries, masked or not; it and HiGHS hold the routes again."""
    return max(BYTES_PER_ENTRY_OF_X * size**4, _BYTES_PER_ROUTE * routes) / 2**20
