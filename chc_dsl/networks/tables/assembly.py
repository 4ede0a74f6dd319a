"""Putting the tables of nodes, times and flows together as a network."""

import math
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.inputs import InputFiles, Table, decode, delimited_table, tidy, workbook_table
from chc_dsl.networks.dataset import Floats, make_network
from chc_dsl.networks.geometry import great_circle_km, plane_distances
from chc_dsl.networks.spec import NODE_COLUMNS, PAIR_COLUMNS, TableSpec, TablesSpec
from chc_dsl.networks.tables.amounts import DecimalMarks
from chc_dsl.networks.tables.long_rows import long_layout, read_long_rows
from chc_dsl.networks.tables.matrix import read_matrix
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.nodes import NodeTable, read_nodes
from chc_dsl.networks.tables.pairs import Pairs, Quantity, completed_flows, completed_times

_ZIP_SIGNATURE = b"PK\x03\x04"
# Old Excel files, and workbooks with a password.
_COMPOUND_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_tables(spec: TablesSpec, reading: InputFiles) -> xr.Dataset:
    decimal_marks = DecimalMarks(reading.notices)
    nodes = None
    if spec.nodes:
        table = _open(spec.nodes, "nodes", spec, reading)
        nodes = read_nodes(table, spec.columns, decimal_marks, has_flows=spec.flows is not None)
    elif named := [role for role in NODE_COLUMNS if spec.columns.get(role)]:
        raise InputError(f"`columns` names a column for {named[0]}, but there is no `nodes` table.")

    long_quantities: set[str] = set()

    def read_pairs(file: TableSpec, quantity: Quantity, names: Names | None) -> Pairs:
        table = _open(file, f"{quantity}s", spec, reading)
        if layout := long_layout(table, quantity, spec.columns, names, reading.notices):
            long_quantities.update(("from", "to", quantity))
            return read_long_rows(table, layout, quantity, names, decimal_marks)
        return read_matrix(table, quantity, names, decimal_marks)

    if spec.times:
        times = read_pairs(spec.times, "time", nodes.names if nodes else None)
        names, time = times.names, completed_times(times, spec.missing_times, reading.notices)
    else:
        assert nodes
        names, time = nodes.names, _distances(nodes, spec.speed, reading.notices)
    if spec.speed:
        time /= spec.speed

    outflow = None
    if spec.flows:
        flows = completed_flows(read_pairs(spec.flows, "flow", names), reading.notices)
        outflow = np.array([math.fsum(row.tolist()) for row in flows])
    for role in PAIR_COLUMNS:
        if spec.columns.get(role) and role not in long_quantities:
            raise InputError(
                f"`columns` says that {role} is '{spec.columns[role]}', but no table of rows from "
                "one node to another has that column."
            )

    by_node = _by_node(nodes, outflow, spec, reading.notices) if nodes else {"outflow": outflow}
    main = spec.nodes or spec.times
    assert main
    return make_network(
        time,
        names=names.names,
        name=reading.path(main.file).stem,
        notices=reading.notices,
        file_checksums=reading.file_checksums,
        **by_node,
    )


def _open(file: TableSpec, role: str, spec: TablesSpec, reading: InputFiles) -> Table:
    path, content = reading.path(file.file), reading.content(file.file)
    decimal = file.decimal or spec.decimal
    if content.startswith(_ZIP_SIGNATURE):
        return workbook_table(content, path, file.sheet, role, decimal)
    if content.startswith(_COMPOUND_SIGNATURE):
        raise InputError(
            f"{path}: this is an old xls workbook, or has a password. Save it as plain xlsx or CSV."
        )
    if file.sheet is not None:
        raise InputError(f"{path}: this is not an xlsx workbook, so it has no `sheet`.")
    text = decode(content, path, file.encoding or spec.encoding, reading.notices)
    return delimited_table(text, path, decimal)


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
    nodes: NodeTable, from_flows: Floats | None, spec: TablesSpec, notices: list[str]
) -> dict[str, Any]:
    banned = [tidy(name) for name in spec.not_hubs]
    hub_allowed = nodes.hub_allowed() & ~np.isin(nodes.names.names, banned)
    values = {"outflow": nodes.amounts("outflow")}
    if from_flows is not None:
        if values["outflow"] is not None:
            _check_agreement(nodes, values["outflow"], from_flows)
        values["outflow"] = from_flows
    for role in ("fixed_cost", "capacity"):
        values[role] = column = nodes.amounts(role, needed=hub_allowed)
        if column is not None and np.isnan(column).any():
            notices.append(f"An empty {role} of a node that may not be a hub was read as 0.")
            column[np.isnan(column)] = 0.0
    return values | {"hub_allowed": hub_allowed, "columns": nodes.other_columns()}


def _check_agreement(nodes: NodeTable, stated: Floats, summed: Floats) -> None:
    if (differing := np.flatnonzero(~np.isclose(stated, summed, rtol=1e-6, atol=0))).size:
        node = differing[0]
        nodes.table.refuse(
            nodes.rows[node].line,
            f"the outflow of '{nodes.names.names[node]}' is {stated[node]:.10g}, but its flows add "
            f"up to {summed[node]:.10g}. Remove `flows`, or set `columns: {{outflow: none}}`.",
        )
