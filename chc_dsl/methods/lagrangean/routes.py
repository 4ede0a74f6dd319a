"""(4), (5) and L_x without x: n³ multipliers, and the cheapest route of each trip by inspection."""

import numpy as np

from chc_dsl.methods.core.compiled import kernel
from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.mip.hall_rows import legs_where, widened_windows
from chc_dsl.methods.mip.linear_model import LinearPrices
from chc_dsl.programs import ROUNDING, Flags, Floats, Positions


def route_multipliers(prices: LinearPrices) -> tuple[Floats, Floats]:
    """u and v at which L is at least the bound of the linear model that has these prices.

    They charge z what Hall's rows and the nodes' rows did. Hall's prices add nothing below 0 to a
    route that fits, since k in S means m in N(S).
    """
    size = len(prices.of_node)
    u, v = np.zeros((2, size, size, size))
    u[np.arange(size), np.arange(size)] -= prices.of_node[:, None]
    for row, price in prices.of_hall_row:
        u[row.origin, row.destination, row.first_hubs] -= price
        v[row.origin, row.destination, row.second_hubs] += price
    return u, v


class RoutePrices:
    """u[i, j, k] prices (4), and v[i, j, m] prices (5)."""

    def __init__(self, instance: Instance, z_columns: Positions) -> None:
        self._instance, self._z = instance, z_columns
        self._exists: Flags = np.ascontiguousarray(z_columns >= 0)
        self.u, self.v = np.zeros((2, *[instance.size] * 3))
        self._first, self._second = np.zeros((2, instance.size, instance.size), np.int64)
        self._allocated = np.zeros_like(self._exists)

    def keep(self, hubs: Flags) -> None:
        """Leave out the routes through any other hub."""
        self._exists &= hubs

    def price(self, cost: Floats) -> float:
        """Add the prices of z to `cost`, and return L_x."""
        cost[self._z[self._exists]] -= (self.u.sum(axis=1) + self.v.sum(axis=0))[self._exists]
        trips = self._instance.trips
        outward, inward = legs_where(trips, self._exists)
        hub_leg, windows = trips.hub_leg, widened_windows(trips)
        routes = _choose_cheapest_routes(
            self.u, self.v, outward, hub_leg, inward, windows, self._first, self._second
        )
        return routes - ROUNDING * float(np.abs(self.u).sum() + np.abs(self.v).sum())

    def take_subgradient(self, values: Floats) -> float:
        """Note the relaxed solution, and return its subgradient's squared length."""
        z = self._allocated = np.append(values, 0.0)[self._z] > 0.5
        nodes = np.arange(len(z))
        agreeing = z[nodes[:, None], self._first].sum() + z[nodes, self._second].sum()
        return float(2 * len(z) * (len(z) + z.sum()) - 2 * agreeing)

    def step(self, length: float) -> None:
        """Move u and v by `length` times the subgradient last taken."""
        origin, destination = np.indices(self._first.shape)
        self.u[origin, destination, self._first] += length
        self.v[origin, destination, self._second] += length
        node, hub = np.nonzero(self._allocated)
        self.u[node, :, hub] -= length
        self.v[:, node, hub] -= length


@kernel
def _choose_cheapest_routes(
    u: Floats,
    v: Floats,
    outward: Floats,
    hub_leg: Floats,
    inward: Floats,
    windows: Floats,
    first: Positions,
    second: Positions,
) -> float:
    """(22): the sum of each trip's cheapest route, or inf if some trip has none.

    `u` and `v` are n × n × n. `outward` and `inward` are n × n, by node and hub, and inf where an
    allocation does not exist. `first[i, j]` and `second[i, j]` get the hubs of the route chosen.
    """
    size, total = len(hub_leg), 0.0
    for i in range(size):
        for j in range(size):
            least_v = np.inf
            for m in range(size):
                if inward[j, m] < np.inf:
                    least_v = min(least_v, v[i, j, m])
            best, window = np.inf, windows[i, j]
            for k in range(size):
                if outward[i, k] == np.inf or u[i, j, k] + least_v >= best:
                    continue
                for m in range(size):
                    price = u[i, j, k] + v[i, j, m]
                    if price < best and outward[i, k] + hub_leg[k, m] + inward[j, m] <= window:
                        best, first[i, j], second[i, j] = price, k, m
            total += best
    return total
