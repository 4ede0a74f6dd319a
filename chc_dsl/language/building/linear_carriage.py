"""Making each `carried` linear, in the way that suits the variables of the model as it was built.

It is first a variable of its own, which no row ties to the design. That is then replaced by terms:

- on z, for a first or last leg, where every node has one hub;
- on the routes x, where they are built;
- or else on new variables: the share of i's flow that goes from hub k to hub m.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chc_dsl.errors import InputError
from chc_dsl.language.building.built import Built
from chc_dsl.language.building.linear import Linear
from chc_dsl.language.carriage import FIRST_LEG, HUB_LEG, Carriage
from chc_dsl.programs import (
    Floats,
    PairCost,
    Positions,
    Program,
    Terms,
    substituted,
    with_flows_between_hubs,
)

ROUTE_DIMS = ("i", "j", "k", "m")


def with_legs_on_z(built: Built) -> Built:
    """For a model in which every node has one hub. What is left are its `Program.pair_costs`."""
    z, carriages = built.program.columns["z"], _unreplaced(built)
    legs = {name: _on_z(c, z) for name, c in carriages.items() if c.leg != HUB_LEG}
    return _rewritten(built, *substituted(built.program, legs)) if legs else built


def as_pair_costs(carriages: dict[str, Carriage]) -> dict[str, PairCost]:
    return {name: PairCost(c.flow, c.price) for name, c in carriages.items() if c.leg == HUB_LEG}


def needs_shares(built: Built) -> bool:
    """Whether `linearised` adds variables, up to n³ for each of the program's pair costs."""
    return bool(built.program.pair_costs) and built.dims.get("x") != ROUTE_DIMS


def linearised(built: Built, one_hub_each: bool) -> Built:
    """With every `carried` replaced. `one_hub_each` may be known from rows that were not built."""
    if not (carriages := _unreplaced(built)):
        return built
    if built.dims.get("x") == ROUTE_DIMS:
        x = built.program.columns["x"]
        terms = {name: _on_x(carriage, x) for name, carriage in carriages.items()}
        return _rewritten(built, *substituted(built.program, terms))
    if not one_hub_each and not _gives_one_hub_each(built.program):
        part = built.carriers[next(iter(carriages))][0]
        raise InputError(
            f"{part.place}: '{part.name}' uses carried(), but the model does not say which hubs a "
            'trip takes. It needs the rows z.sum("k") == 1, or routes x over (i, j, k, m).'
        )
    built = with_legs_on_z(built)
    built = _rewritten(built, *with_flows_between_hubs(built.program))
    nodes, columns = built.labels["z"][0], built.program.columns
    hubs = nodes[(columns["z"] >= 0).any(axis=0)]
    return replace(built, labels={name: [nodes, hubs, hubs] for name in columns} | built.labels)


def _unreplaced(built: Built) -> dict[str, Carriage]:
    return {name: c for name, c in built.carriages.items() if name in built.program.columns}


def _gives_one_hub_each(program: Program) -> bool:
    rows, z = program.rows, program.columns["z"]
    rows = rows[np.flatnonzero((rows.lower == 1) & (rows.upper == 1))]
    node, row = program.allocations_of(rows.matrix.indices)[0], rows.row_of_each_term()
    first, lengths = node[rows.matrix.indptr[row]], np.diff(rows.matrix.indptr)[row]
    suits = (node >= 0) & (node == first) & (rows.matrix.data == 1)
    suits &= lengths == (z >= 0).sum(axis=1)[node]
    whole = np.bincount(row, ~suits, len(rows))[row] == 0
    return len(np.unique(node[whole])) == len(z)


def _cost(flow: Floats, price: Floats) -> Floats:
    cost: Floats = flow * np.where(flow > 0, price, 0.0)
    return cost


def _on_z(carriage: Carriage, z: Positions) -> Terms:
    flow = carriage.flow.sum(axis=1 if carriage.leg == FIRST_LEG else 0)
    return z[z >= 0], _cost(flow[:, None], carriage.price)[z >= 0]


def _on_x(carriage: Carriage, x: Positions) -> Terms:
    route = dict(zip(ROUTE_DIMS, np.nonzero(x >= 0), strict=True))
    price = carriage.price[tuple(route[dim] for dim in carriage.leg)]
    return x[x >= 0], _cost(carriage.flow[route["i"], route["j"]], price)


def _rewritten(built: Built, program: Program, back: sparse.csr_array) -> Built:
    """With all that it says of its columns said of those of `program`."""

    def rewritten(linear: Linear) -> Linear:
        shape = len(linear.constant), built.program.width
        before = sparse.csr_array((linear.coefficient, (linear.entry, linear.column)), shape)
        after = (before @ back).sorted_indices().tocoo()
        entry, column = after.row.astype(np.int64), after.col.astype(np.int64)
        return replace(linear, entry=entry, column=column, coefficient=after.data)

    is_empty = np.diff(program.rows.matrix.indptr) == 0
    impossible = (
        f"{name} cannot hold: nothing that it counts is ever carried."
        for name, rows in program.rows_of.items()
        if is_empty[rows].any()
    )
    return replace(
        built,
        program=program,
        impossible=built.impossible or next(impossible, None),
        expressions={part: rewritten(linear) for part, linear in built.expressions.items()},
        comparisons={name: list(map(rewritten, own)) for name, own in built.comparisons.items()},
    )
