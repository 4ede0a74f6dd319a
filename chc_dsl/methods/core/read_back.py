"""Reading an edited model's rows back into an instance: bans, limits, costs and hub rows.

What is read is always a relaxation of the loaded model. It needs a compact model, where every node
has one open hub.
"""

from dataclasses import replace

import numpy as np

from chc_dsl.methods.core.instance import DesignCosts, HubLimit, Instance, ModelArrays
from chc_dsl.methods.core.problem import Problem
from chc_dsl.programs import (
    DERIVED_ROW_SLACK,
    TOLERANCE,
    Flags,
    Floats,
    PairCost,
    Positions,
    Program,
    Rows,
)

# Each limit is an n × n array, and the search prices them all at every step.
_MOST_LIMITS = 12
ON_HUBS = "rows on which hubs are open"
AS_BANS = "a ban on some allocations"
AS_LIMIT = "a limit on each hub's nodes"


def read_back(problem: Problem, program: Program) -> ModelArrays:
    """`program` has the problem's rules and its objective."""
    reader = _RowReader(program, problem.instance, problem.recognised.capacity)
    read_as = {name: reader.read(program.rows_of[name]) for name in problem.recognised.rules}
    own, has_cost = program.columns["z"].diagonal(), program.only_hubs_cost
    hub_cost = np.zeros(len(own))
    hub_cost[own >= 0] = program.cost[own[own >= 0]]
    costs = None
    if program.costs_follow_z and not has_cost:
        costs = DesignCosts(program.values_of("z", program.cost), _pair_costs(program))
    instance = replace(
        problem.instance,
        allowed=reader.allowed & reader.allowed.diagonal(),
        outflow=reader.load,
        capacity=reader.capacity,
        fixed_cost=hub_cost if has_cost else problem.instance.fixed_cost,
        limits=tuple(reader.limits),
    )
    return ModelArrays(
        instance,
        is_edited=True,
        hub_rows=Rows.stacked(reader.hub_rows, instance.size),
        has_cost=has_cost,
        offset=program.offset,
        costs=costs,
        unread=tuple(name for name, kinds in read_as.items() if kinds is None),
        read_as={name: kinds for name, kinds in read_as.items() if kinds},
    )


def _pair_costs(program: Program) -> tuple[PairCost, ...]:
    """Each times its factor in the objective. Those with the same weights are taken as one."""
    merged: list[PairCost] = []
    for name, pair in program.pair_costs.items():
        factor, barred = program.cost[program.columns[name]], pair.price == np.inf
        price = np.where(barred, np.inf, factor * np.where(barred, 0.0, pair.price))
        same = [other for other in merged if np.array_equal(other.weight, pair.weight)]
        for other in same:
            other.price[...] += price
        if price.any() and not same:
            merged.append(PairCost(pair.weight, price))
    return tuple(merged)


def load_limit(problem: Problem) -> HubLimit | None:
    """`hub_capacity` on any `hub_load`, if that is one knapsack for each hub."""
    program = problem.build(["hub_capacity"]).program
    rows = program.rows[program.rows_of["hub_capacity"]]
    node, hub = program.allocations_of(rows.matrix.indices)
    is_knapsack = (hub == _of_first_term(rows, hub)) & ((rows.matrix.data > 0) | (node == hub))
    hubs = hub[rows.matrix.indptr[:-1]]
    if not (is_knapsack & (hub >= 0)).all() or len(np.unique(hubs)) < len(rows):
        return None
    if (rows.lower > -np.inf).any() or (rows.upper < 0).any():
        return None
    return _as_limit(*_weights(program, rows))


def _weights(program: Program, rows: Rows) -> tuple[Floats, Floats]:
    """Of rows with an upper bound, each on a hub of its own: [i, k] weights, and [k] bounds."""
    shape = program.columns["z"].shape
    weight, bound = np.zeros(shape), np.full(shape[1], np.inf)
    node, hub = program.allocations_of(rows.matrix.indices)
    weight[node, hub], bound[hub] = rows.matrix.data, rows.upper[rows.row_of_each_term()]
    return weight, bound


class _RowReader:
    def __init__(self, program: Program, instance: Instance, stock_capacity: bool) -> None:
        self._program, self._size = program, instance.size
        self.allowed = program.values_of("z", program.upper) > 0
        # The first limit that is a capacity, and the others.
        self.load = instance.outflow
        self.capacity = instance.capacity if stock_capacity else np.full(instance.size, np.inf)
        self.limits: list[HubLimit] = []
        self.hub_rows: list[Rows] = []

    def _places(self, rows: Rows) -> tuple[Positions, Positions]:
        return self._program.allocations_of(rows.matrix.indices)

    def read(self, positions: Positions) -> list[str] | None:
        """Take in what these rows say. What they were read as, or None if they say more."""
        rows = self._program.rows[positions]
        node, hub = self._places(rows)
        on_z = _in_every_term(rows, node >= 0)
        on_hubs = on_z & _in_every_term(rows, node == hub)
        on_one_node = on_z & ~on_hubs & _in_every_term(rows, node == _of_first_term(rows, node))
        rest = ~on_hubs & ~on_one_node
        on_one_hub = on_z & rest & _in_every_term(rows, hub == _of_first_term(rows, hub))
        self._read_hub_rows(rows[np.flatnonzero(on_hubs)])
        self._read_bans(rows[np.flatnonzero(on_one_node)])
        limiting = self._without_bans(_one_sided(rows[np.flatnonzero(on_one_hub)]))
        if not self._read_limits(limiting) or (rest & ~on_one_hub).any():
            return None
        # A limit's row is on the hub alone where no other node can go there.
        if len(limiting):
            return [AS_LIMIT]
        return [ON_HUBS] * bool(on_hubs.any()) + [AS_BANS] * (not on_hubs.all())

    def _read_hub_rows(self, rows: Rows) -> None:
        row, hub = rows.row_of_each_term(), self._places(rows)[1]
        rows = Rows.of_terms(row, hub, rows.matrix.data, self._size, rows.lower, rows.upper)
        self.hub_rows.append(_without_implied_covers(rows))

    def _read_bans(self, rows: Rows) -> None:
        """A node has one hub, so a row on its allocations is met or broken by each alone."""
        row, (node, hub) = rows.row_of_each_term(), self._places(rows)
        slack = TOLERANCE * np.abs(rows.matrix.data)
        broken = (rows.matrix.data > rows.upper[row] + slack) | (
            rows.matrix.data < rows.lower[row] - slack
        )
        self.allowed[node[broken], hub[broken]] = False
        for number in np.flatnonzero((rows.lower > 0) | (rows.upper < 0)):
            terms = slice(*rows.matrix.indptr[number : number + 2])
            self.allowed[node[terms][0]] &= np.isin(np.arange(self._size), hub[terms])

    def _without_bans(self, rows: Rows) -> Rows:
        """Of rows on one hub each, read those that only keep one node from it. The others."""
        row, (node, hub), weight = rows.row_of_each_term(), self._places(rows), rows.matrix.data
        # A closed hub has no nodes, so a row that asks for some opens it.
        needed = np.unique(hub[rows.upper[row] < 0])
        ones = np.ones(len(needed))
        self.hub_rows.append(
            Rows.of_terms(np.arange(len(needed)), needed, 1, self._size, ones, np.inf)
        )
        room = rows.upper - np.bincount(row, weight * (node == hub), len(rows))
        is_ban = (np.bincount(row, node != hub, len(rows)) == 1) & (room >= 0)
        broken = is_ban[row] & (node != hub) & (weight > room[row] + TOLERANCE * weight)
        self.allowed[node[broken], hub[broken]] = False
        return rows[np.flatnonzero(~is_ban)]

    def _read_limits(self, rows: Rows) -> bool:
        """Each hub's first row makes one limit, its second another, and so on. Whether all fit."""
        hubs = self._places(rows)[1][rows.matrix.indptr[:-1]]
        order = np.argsort(hubs, kind="stable")
        rank = np.arange(len(hubs)) - np.searchsorted(hubs[order], hubs[order])
        for number in range(rank.max(initial=-1) + 1):
            if len(self.limits) == _MOST_LIMITS:
                return False
            self._add_limit(*_weights(self._program, rows[order[rank == number]]))
        return True

    def _add_limit(self, weight: Floats, bound: Floats) -> None:
        """Σ_i weight[i, k] z_ik <= bound[k], as a weight for each node if it can be put so."""
        others = self.allowed & ~np.eye(self._size, dtype=bool) & (bound < np.inf)
        room, of_others = bound - weight.diagonal(), np.where(others, weight, 0.0)
        greatest = of_others[np.arange(self._size), np.abs(of_others).argmax(axis=1)]
        ones = np.ones(self._size)
        for common in (self.load, -self.load, ones, -ones, greatest):
            if (scale := _scales(of_others, np.where(others, common[:, None], 0.0))) is not None:
                return self._add_common_limit(common, room / scale)
        self.limits.append(_as_limit(weight, bound))

    def _add_common_limit(self, weight: Floats, room: Floats) -> None:
        """`room` is what each hub has for its other nodes."""
        most = room + weight
        is_free = (self.capacity == np.inf).all() and weight.min() >= 0
        if is_free or np.array_equal(weight, self.load):
            self.load, self.capacity = weight, np.minimum(self.capacity, np.maximum(most, 0))
            self.allowed[np.diag_indices(self._size)] &= room >= -TOLERANCE * weight
            return
        most = most + TOLERANCE * (np.abs(room) + np.abs(weight) + _cancelling(weight))
        self.limits.append(HubLimit(weight[:, None], most))
        # Every node's weight goes to some hub, so the open hubs' limits must add up to it.
        most = np.minimum(most, np.maximum(weight, 0).sum())
        total = weight.sum() - DERIVED_ROW_SLACK * np.abs(weight).sum()
        self.hub_rows.append(
            Rows.of_terms(0, np.arange(self._size), most, self._size, [total], np.inf)
        )


def _without_implied_covers(rows: Rows) -> Rows:
    """Less each row "so many of these hubs" that follows from one on some of the same hubs.

    A rule with such a row for each node has n² terms, which the search would pass at every step.
    """
    is_cover = _in_every_term(rows, rows.matrix.data == 1) & (rows.upper == np.inf)
    covers = np.flatnonzero(is_cover)
    if not 1 < len(covers) <= rows.matrix.shape[1]:
        return rows
    covers = covers[np.argsort(np.diff(rows.matrix.indptr)[covers], kind="stable")]
    lacks, kept = ~np.packbits(rows.matrix[covers].astype(bool).toarray(), axis=1), ~is_cover
    while len(covers):
        kept[covers[0]] = True
        says_more = (lacks & ~lacks[0]).any(axis=1) | (rows.lower[covers] > rows.lower[covers[0]])
        covers, lacks = covers[says_more], lacks[says_more]
    return rows[np.flatnonzero(kept)]


def _as_limit(weight: Floats, bound: Floats) -> HubLimit:
    """With the hub's own weight taken off its bound, and the tolerance that a row has."""
    own = weight.diagonal()
    others = weight - np.diag(own)
    size = np.maximum(np.abs(bound - own), np.abs(own)) + _cancelling(others)
    return HubLimit(others, bound - own + TOLERANCE * size)


def _cancelling(weight: Floats) -> Floats:
    """How much of a hub's weights can cancel, which adds to the rounding of their sum."""
    return np.minimum(np.maximum(weight, 0).sum(axis=0), np.maximum(-weight, 0).sum(axis=0))


def _scales(weight: Floats, common: Floats) -> Floats | None:
    """For each column, the factor above 0 that makes `common` into `weight`, if all have one."""
    at = np.abs(common).argmax(axis=0), np.arange(len(common))
    scale = np.divide(weight[at], common[at], out=np.ones(len(common)), where=common[at] != 0)
    matches = np.abs(weight - scale * common) <= TOLERANCE / 100 * np.abs(weight)
    return scale if (scale > 0).all() and matches.all() else None


def _one_sided(rows: Rows) -> Rows:
    """The same, with upper bounds only."""
    above, below = (rows[np.flatnonzero(np.isfinite(side))] for side in (rows.upper, rows.lower))
    sides = [(above.matrix, above.upper), (-below.matrix, -below.lower)]
    return Rows.stacked(
        [Rows(matrix, np.full(len(bound), -np.inf), bound) for matrix, bound in sides],
        rows.matrix.shape[1],
    )


def _in_every_term(rows: Rows, holds: Flags) -> Flags:
    return np.bincount(rows.row_of_each_term()[~holds], minlength=len(rows)) == 0


def _of_first_term(rows: Rows, values: np.ndarray) -> np.ndarray:
    """For each term, the value at the first term of its row."""
    return values[rows.matrix.indptr[rows.row_of_each_term()]]
