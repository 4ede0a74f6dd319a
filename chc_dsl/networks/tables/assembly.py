"""Putting the tables of nodes, times and flows together as a network."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from chc_dsl.errors import InputError
from chc_dsl.inputs import InputFiles, JsonFile, Table, open_table, tidy
from chc_dsl.networks.dataset import Floats, make_network
from chc_dsl.networks.flows.flow_matrix import first_disagreement
from chc_dsl.networks.geometry import great_circle_km, plane_distances
from chc_dsl.networks.spec import (
    NODE_COLUMNS,
    PAIR_COLUMNS,
    Dialect,
    FileSpec,
    TableSpec,
    TablesSpec,
)
from chc_dsl.networks.tables.amounts import DecimalMarks
from chc_dsl.networks.tables.further_matrices import with_matrices
from chc_dsl.networks.tables.long_layout import layout_in_words, long_layout
from chc_dsl.networks.tables.long_rows import read_long_rows
from chc_dsl.networks.tables.matrices.matrix import read_matrix
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.node_values import read_node_values
from chc_dsl.networks.tables.nodes import NodeTable, read_nodes
from chc_dsl.networks.tables.pairs import Pairs, Quantity, completed_flows, completed_times
from chc_dsl.networks.tables.routers import read_router

_KEYS = {"fixed_cost": "fixed_costs", "capacity": "capacities", "outflow": "flows"}


def read_tables(spec: TablesSpec, reading: InputFiles) -> xr.Dataset:
    """The network that the tables of `spec` describe. Assumptions go to `reading.notices`."""
    decimal_marks = DecimalMarks(reading.notices)
    elsewhere = [role for role, key in _KEYS.items() if getattr(spec, key)]
    apart = [role for role in elsewhere if role != "outflow"]
    nodes = None
    if spec.nodes:
        table = _table(spec.nodes, "nodes", spec, reading)
        # For these, `columns` may name a header in their own files.
        mapped = {
            role: title for role, title in spec.columns.items() if not (title and role in apart)
        }
        nodes = read_nodes(table, mapped, decimal_marks, elsewhere)
        reading.understood.append(nodes.understood())
        for role in filter(nodes.has, apart):
            table.refuse(
                nodes.header.row.line,
                f"both this table and `{_KEYS[role]}` give the {role}. Remove one, or set "
                f"`columns: {{{role}: none}}`.",
            )
    elif named := [r for r in (*NODE_COLUMNS, "id") if spec.columns.get(r) and r not in apart]:
        raise InputError(f"`columns` names a column for {named[0]}, but there is no `nodes` table.")

    long_quantities: set[str] = set()

    def allowed(names: Names) -> NDArray[np.bool_]:
        listed = ~np.isin(names.names, [tidy(name) for name in spec.not_hubs])
        return listed & nodes.hub_allowed() if nodes else listed

    def read_pairs(file: TableSpec, quantity: Quantity, names: Names | None) -> Pairs:
        table = _open(file, f"{quantity}s", spec, reading)
        if isinstance(table, JsonFile):
            long_quantities.add(quantity)
            sites = allowed(nodes.names) & ~nodes.without_costs() if nodes else None
            return read_router(table, spec.columns.get(quantity), names, sites, reading)
        layout = long_layout(table, quantity, spec.columns, names, reading.notices)
        reading.understood.append(f"{table.label}: {layout_in_words(layout, quantity)}.")
        if layout:
            long_quantities.update(("from", "to", quantity))
            return read_long_rows(table, layout, quantity, names, decimal_marks)
        return read_matrix(table, quantity, names, decimal_marks)

    if spec.times:
        times = read_pairs(spec.times, "time", nodes.names if nodes else None)
        names = nodes.names if nodes else times.names
        hub_allowed = allowed(names)
        no_sites = ~hub_allowed | nodes.without_costs() if nodes else ~hub_allowed
        time, customers = completed_times(times, spec.missing_times, no_sites, reading.notices)
        hub_allowed &= ~customers
    else:
        assert nodes
        names, time = nodes.names, _distances(nodes, spec.speed, reading.notices)
        hub_allowed = allowed(names)
    if spec.speed:
        time /= spec.speed

    outflow = flows = None
    if spec.flows:
        flows = completed_flows(read_pairs(spec.flows, "flow", names), reading.notices)
        outflow = np.array([math.fsum(row.tolist()) for row in flows])
    if spec.matrices:
        long_quantities.update(("from", "to"))
    for role in PAIR_COLUMNS:
        if spec.columns.get(role) and role not in long_quantities:
            raise InputError(
                f"`columns` says that {role} is '{spec.columns[role]}', but no table of rows from "
                "one node to another has that column."
            )

    by_node = _by_node(nodes, outflow, hub_allowed) if nodes else {"outflow": outflow}
    for role in apart:
        table = _table(getattr(spec, _KEYS[role]), _KEYS[role], spec, reading)
        title = spec.columns.get(role)
        by_node[role] = read_node_values(
            table, role, title, names, hub_allowed, decimal_marks, reading
        )
    for role in ("fixed_cost", "capacity"):
        by_node[role] = _zero_where_empty(by_node.get(role), role, reading.notices)
    main = spec.nodes or spec.times
    assert main
    network = make_network(
        time,
        flow=flows,
        names=names.names,
        hub_allowed=hub_allowed,
        name=reading.path(main.file).stem,
        notices=reading.notices,
        file_checksums=reading.file_checksums,
        **by_node,
    )
    return with_matrices(network, spec, reading, names, decimal_marks)


def values_beside_file(spec: FileSpec, role: str, size: int, reading: InputFiles) -> Floats | None:
    """The fixed costs or the capacities of the nodes 1 to `size`, from their own table."""
    names = Names(map(str, range(1, size + 1)), reading.path(spec.file).name)
    table = _table(getattr(spec, _KEYS[role]), _KEYS[role], Dialect(), reading)
    hub_allowed = ~np.isin(names.names, spec.not_hubs)
    marks = DecimalMarks(reading.notices)
    values = read_node_values(table, role, None, names, hub_allowed, marks, reading)
    return _zero_where_empty(values, role, reading.notices)


def _open(file: TableSpec, key: str, shared: Dialect, reading: InputFiles) -> Table | JsonFile:
    encoding, decimal = file.encoding or shared.encoding, file.decimal or shared.decimal
    return open_table(reading, file.file, key, file.sheet, encoding, decimal, key == "times")


def _table(file: TableSpec, key: str, shared: Dialect, reading: InputFiles) -> Table:
    table = _open(file, key, shared, reading)
    assert isinstance(table, Table), "only times come as a router's answer"
    return table


def _distances(nodes: NodeTable, speed: float | None, notices: list[str]) -> Floats:
    if nodes.has("x") == nodes.has("lat"):
        nodes.table.refuse(
            nodes.header.row.line,
            "the times could come from x and y or from lat and lon. Rule out one pair, as in "
            "`columns: {x: none, y: none}`."
            if nodes.has("x")
            else "there are no columns x and y, or lat and lon, to work out times from. "
            "Name them with `columns`, or give a `times` table.",
        )
    roles = ("x", "y") if nodes.has("x") else ("lat", "lon")
    first, second = (np.asarray(nodes.amounts(role)) for role in roles)
    kind = "straight-line distances" if nodes.has("x") else "great-circle kilometres"
    notices.append(f"Times are {kind}{f' divided by a speed of {speed:g}' if speed else ''}.")
    return (plane_distances if nodes.has("x") else great_circle_km)(first, second)


def _by_node(
    nodes: NodeTable, from_flows: Floats | None, hub_allowed: NDArray[np.bool_]
) -> dict[str, Any]:
    values = {"outflow": nodes.amounts("outflow")}
    if from_flows is not None:
        if values["outflow"] is not None:
            _check_agreement(nodes, values["outflow"], from_flows)
        values["outflow"] = from_flows
    for role in ("fixed_cost", "capacity"):
        values[role] = nodes.amounts(role, needed=hub_allowed)
    return values | {"columns": nodes.other_columns()}


def _zero_where_empty(values: Floats | None, role: str, notices: list[str]) -> Floats | None:
    if values is not None and np.isnan(values).any():
        notices.append(f"An empty {role} of a node that may not be a hub was read as 0.")
        values[np.isnan(values)] = 0.0
    return values


def _check_agreement(nodes: NodeTable, stated: Floats, summed: Floats) -> None:
    if (node := first_disagreement(stated, summed)) is not None:
        nodes.table.refuse(
            nodes.rows[node].line,
            f"the outflow of '{nodes.names.names[node]}' is {stated[node]:.10g}, but its flows add "
            f"up to {summed[node]:.10g}. Remove `flows`, or set `columns: {{outflow: none}}`.",
        )
