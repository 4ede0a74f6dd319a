"""An instance with its costs and rows, in the arrays that the kernels take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from chc_dsl.methods.core.instance import DesignCosts, HubLimit, Instance, Trips
from chc_dsl.methods.search.transport.kernels.choices import Choices, Columns, Links
from chc_dsl.methods.search.transport.kernels.hub_values import Multipliers
from chc_dsl.programs import (
    CLEARLY_ABOVE,
    DERIVED_ROW_SLACK,
    TOLERANCE,
    Flags,
    Floats,
    Rows,
    fits,
    widened,
)

# A link may move this many times its own part of a node's slack.
_PORTIONS = 3


@dataclass(frozen=True)
class PricedNetwork:
    """All that stays the same throughout a search. No link costs less than 0."""

    links: Links
    columns: Columns
    # Every allowed allocation, with nothing decided.
    choices: Choices
    # [i, k]: the same costs, and inf where there is no arc.
    cost: Floats
    # What every design costs besides.
    constant: float
    # What a node takes of a capacity, in the unit of those rows.
    load: Floats
    # How many hubs the rules allow.
    least: int
    most: int
    # The size of a step in each multiplier.
    scale: Multipliers
    # [i, j]: how much of i's slack this link may move in one step.
    portion: Floats

    @property
    def ceiling(self) -> float:
        """A cost that no design reaches."""
        dearest = self.cost.max(axis=1, where=self.cost < np.inf, initial=0).sum()
        for weight, price in zip(self.links.weight, self.links.price, strict=True):
            dearest += weight.sum() * price.max(where=price < np.inf, initial=0)
        margin = CLEARLY_ABOVE * (dearest + abs(self.constant)) + self.scale.of_node.sum()
        return float(self.constant + dearest + margin)


def priced_network(
    instance: Instance, costs: DesignCosts, offset: float, rows: Rows
) -> PricedNetwork:
    """`rows` are further rules, with z_ik in column i n + k."""
    size = instance.size
    cost, weights, prices, constant = _by_link(costs)
    allowed = _allowed(instance) & (cost < np.inf)
    allowed &= allowed.diagonal()
    cost = np.where(allowed, cost, np.inf)
    links = _links(instance.trips, allowed, weights, prices)
    rows = Rows.stacked([rows, *map(_limit_rows, instance.limits)], size**2)
    rows, least, most = _without_counts(_from_above(rows, allowed), allowed.diagonal())
    unit = float(_power_of_two(instance.outflow.mean()))
    capacities = _capacity_rows(instance, allowed, unit)
    matrix = Rows.stacked([capacities, rows], size**2).matrix.tocsc()
    columns = Columns(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data)
    choices = Choices(
        np.full(size, -1),
        np.arange(size),
        np.append(0, allowed.sum(axis=1).cumsum()),
        np.nonzero(allowed)[1].copy(),
        cost[allowed],
        np.append(capacities.upper, rows.upper),
        np.empty((0, allowed.sum())),
    )
    strength = np.einsum("tij,t->ij", weights, [_typical(price) for price in prices])
    of_node = _node_scale(cost, strength)
    of_row = of_node.mean() / np.sqrt(np.maximum(np.diff(rows.matrix.indptr), 1))
    strength += links.can_clash * of_node[:, None] / size
    total = strength.sum(axis=1, keepdims=True)
    return PricedNetwork(
        links,
        columns,
        choices,
        cost,
        constant + offset,
        instance.outflow / unit,
        least,
        most,
        Multipliers(of_node, np.append(np.zeros(size), of_row)),
        np.minimum(_PORTIONS * strength / np.where(total > 0, total, 1), 1),
    )


def _by_link(costs: DesignCosts) -> tuple[Floats, Floats, Floats, float]:
    """The costs of allocations, `Links.weight`, `Links.price`, and a constant."""
    cost, constant = costs.of_allocation.copy(), 0.0
    terms: list[tuple[Floats, Floats]] = []
    for pair in costs.of_pairs:
        lowest = min(pair.price.min(), 0.0)
        price, constant = pair.price - lowest, constant + lowest * pair.weight.sum()
        own = pair.weight.diagonal()[:, None]
        cost += own * np.where(own > 0, price.diagonal(), 0.0)
        weight = pair.weight * ~np.eye(len(cost), dtype=bool)
        terms += _both_ways(weight, price)
    shape = len(terms), *cost.shape
    weights, prices = (np.array([term[side] for term in terms]).reshape(shape) for side in (0, 1))
    return cost, weights, prices, float(constant)


def _both_ways(weight: Floats, price: Floats) -> Iterator[tuple[Floats, Floats]]:
    if np.array_equal(price, price.T):
        yield weight + weight.T, price
    else:
        yield from ((weight, price), (weight.T, price.T))


def _allowed(instance: Instance) -> Flags:
    """Less where a node's trip to itself is late, or a hub cannot hold it."""
    trips, flow = instance.trips, instance.outflow
    own_window = np.broadcast_to(trips.windows, instance.allowed.shape).diagonal()[:, None]
    in_time = fits(trips.first_leg + trips.hub_leg.diagonal() + trips.last_leg.T, own_window)
    held = fits(flow + flow[:, None] * ~np.eye(len(flow), dtype=bool), instance.capacity)
    allowed: Flags = instance.allowed & in_time & held
    return allowed


def _links(trips: Trips, allowed: Flags, weights: Floats, prices: Floats) -> Links:
    out, back = (
        np.where(allowed, leg, 0).max(axis=0) for leg in (trips.first_leg, trips.last_leg.T)
    )
    if can_be_late := not fits(out[:, None] + trips.hub_leg + back, np.min(trips.windows)).all():
        windows = np.broadcast_to(widened(trips.windows), allowed.shape)
        times = [
            np.array(a, order="C")
            for a in (trips.first_leg, trips.hub_leg, trips.last_leg, windows)
        ]
    else:
        times = [np.empty((0, 0))] * 4
    first, between, last, window = times
    can_clash = can_be_late or bool(np.isinf(prices).any())
    return Links(weights, prices, first, between, last, window, can_clash)


def _capacity_rows(instance: Instance, allowed: Flags, unit: float) -> Rows:
    flow, size = instance.outflow, instance.size
    room = np.clip(widened(instance.capacity) - flow, 0, 2 * flow.sum())
    node, hub = np.nonzero(allowed & ~np.eye(size, dtype=bool) & (room < flow.sum()))
    return Rows.of_terms(hub, node * size + hub, flow[node] / unit, size**2, -np.inf, room / unit)


def _limit_rows(limit: HubLimit) -> Rows:
    """Σ_i weight_ik z_ik <= most_k z_kk."""
    size, hubs = len(limit.most), np.flatnonzero(limit.most < np.inf)
    weight = np.broadcast_to(limit.weight, (size, size))[:, hubs].copy()
    weight[hubs, np.arange(len(hubs))] -= limit.most[hubs]
    node, row = np.nonzero(weight)
    places = node * size + hubs[row]
    return Rows.of_terms(row, places, weight[node, row], size**2, -np.inf, np.zeros(len(hubs)))


def _from_above(rows: Rows, allowed: Flags) -> Rows:
    """With upper bounds only, widened by the tolerance, and terms of about 1 on allowed arcs."""
    above, below = np.flatnonzero(rows.upper < np.inf), np.flatnonzero(rows.lower > -np.inf)
    matrix = sparse.vstack([rows.matrix[above], -rows.matrix[below]], format="csr")
    matrix.data *= allowed.ravel()[matrix.indices]
    matrix.eliminate_zeros()
    bound, counts = np.append(rows.upper[above], -rows.lower[below]), np.diff(matrix.indptr)
    sizes = abs(matrix).sum(axis=1)
    unit = _power_of_two(sizes / np.maximum(counts, 1))
    matrix.data /= np.repeat(unit, counts)
    bound = (bound + TOLERANCE * (sizes + np.abs(bound))) / unit
    return Rows(matrix, np.full(len(bound), -np.inf), bound)


def _without_counts(rows: Rows, may_open: Flags) -> tuple[Rows, int, int]:
    """The rows that do more than count the hubs, and the least and most that the others allow."""
    own = np.flatnonzero(may_open) * (len(may_open) + 1)
    least, most, kept = 1, len(own), np.ones(len(rows), bool)
    for row in np.flatnonzero(np.diff(rows.matrix.indptr) == max(len(own), 1)):
        terms = slice(*rows.matrix.indptr[row : row + 2])
        weight, *others = np.unique(rows.matrix.data[terms])
        if not others and np.array_equal(np.sort(rows.matrix.indices[terms]), own):
            count = np.clip(rows.upper[row] / weight, -1, len(own) + 1)
            if weight > 0:
                most = min(most, int(np.floor(count + DERIVED_ROW_SLACK)))
            else:
                least = max(least, int(np.ceil(count - DERIVED_ROW_SLACK)))
            kept[row] = False
    return rows[np.flatnonzero(kept)], least, most


def _node_scale(cost: Floats, strength: Floats) -> Floats:
    """For each node, about how much its cost differs from one hub to another."""
    others = np.sort(np.where(np.eye(len(cost), dtype=bool), np.inf, cost), axis=1)
    counts = (others < np.inf).sum(axis=1)
    others[counts == 0] = 0
    spread = others[np.arange(len(cost)), counts // 2] - others[:, 0] + strength.sum(axis=1) / 2
    floor = 0.1 * max(_typical(spread), _typical(cost.diagonal()) / len(cost))
    scale: Floats = np.clip(spread, floor, 1e4 * floor) if floor else np.ones(len(cost))
    return scale


def _typical(values: Floats) -> float:
    """The median size of the finite values that are not 0."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _power_of_two(size: Floats) -> Floats:
    """A unit near `size`, which rounds nothing that is divided by it."""
    return np.asarray(2.0 ** np.round(np.log2(np.where(size > 0, size, 1.0))), float)
