"""A table of each node's hub, or of hubs alone."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from chc_dsl.inputs import (
    TOTALS,
    Columns,
    InputFiles,
    Table,
    TableRow,
    check_mapped,
    find_header,
    header_key,
    open_table,
    shown,
)
from chc_dsl.networks.tables.names import Names

_ROLES = ("name", "hub", "is_hub")
_FLAGS = dict.fromkeys(("1", "10", "true", "yes", "y", "x"), True)
_FLAGS |= dict.fromkeys(("0", "00", "false", "no", "n", ""), False)


def read_design(
    network: xr.Dataset,
    folder: Path,
    file: str,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
) -> dict[int, tuple[int, ...]]:
    """By its position, each node's hubs. If the table has hubs alone, it has only those nodes."""
    table = open_table(InputFiles(folder), file, "design", sheet, encoding)
    assert isinstance(table, Table)
    nodes = network["i"].values.tolist()
    names = _Unquoting(map(str, nodes), f"the network '{network.attrs['name']}'")
    mapped = {"name" if role == "node" else role: title for role, title in (columns or {}).items()}
    rows, found = _rows_and_columns(table, names, mapped)
    if not rows:
        table.refuse(None, "the table names no hub.")
    if {"name", "hub"} <= found.keys() and _are_flags(rows, found["hub"], names):
        found["is_hub"] = found.pop("hub")
    node_column, hub_column = found.get("name"), found.get("hub")
    if node_column is not None and hub_column is not None and any(r.cell(hub_column) for r in rows):
        return _allocation(table, rows, names, node_column, hub_column)
    if "is_hub" in found:
        rows = [row for row in rows if _flag(table, row, found["is_hub"])]
    column = found["hub"] if node_column is None else node_column
    hubs = sorted({names.index(row.cell(column), table, row.line) for row in rows})
    if not hubs:
        table.refuse(None, "the table names no hub.")
    # Far likelier than that all are hubs: the wrong table, or one whose hubs were lost.
    if len(hubs) == len(names) > 1 and node_column is not None and "is_hub" not in found:
        table.refuse(
            None,
            "the table lists every node, but no hubs. Give them in a column `hub`, or name that "
            "with `columns: {hub: ...}`. If every node is a hub, give each itself.",
        )
    return {hub: (hub,) for hub in hubs}


def _are_flags(rows: Sequence[TableRow], column: int, names: Names) -> bool:
    """Whether a column headed `hub` says if a node is one, and not which one serves it."""
    cells = [row.cell(column) for row in rows]
    flags = {_FLAGS.get(header_key(cell)) for cell in cells}
    return flags == {True, False} and not all(map(names.has, filter(None, cells)))


class _Unquoting(Names):
    """Our own CSV files put an apostrophe before a name that a spreadsheet would run."""

    def find(self, label: str) -> int | None:
        node = super().find(label)
        return super().find(label[1:]) if node is None and label.startswith("'") else node


def _rows_and_columns(
    table: Table, names: Names, mapped: Columns
) -> tuple[list[TableRow], dict[str, int]]:
    """The rows below any header, and the columns by their headers or else by what they hold."""
    rows, top = list(table.rows()), table.head[0]
    if not mapped and all(names.has(top.cell(column)) for column in top.filled):
        header = None
        if len(rows) == 1:
            return [TableRow(top.line, [top.cell(column)]) for column in top.filled], {"hub": 0}
    elif header := find_header(table, _ROLES, mapped):
        check_mapped(table, header, _ROLES, mapped)
        rows = list(table.below(header.row.line))
    elif len(top.filled) > 1 and not any(map(names.has, top.cells)):
        rows = rows[1:]
    if rows and header_key(label := rows[-1].cell(rows[-1].filled[0])) in TOTALS:
        rows = rows if names.has(label) else rows[:-1]
    found = dict(header.columns) if header else {}
    if rows and not {"name", "hub"} <= found.keys() and not {"name", "is_hub"} <= found.keys():
        # Beside a header of ours, a column of numbers is some figure, even if nodes are numbers.
        naming = [
            column
            for column in _naming_columns(rows, names)
            if column not in found.values()
            if not (header and all(row.cell(column).isdecimal() for row in rows))
            or (len(rows) == len(names) and len(header.row.filled) == 2)
        ]
        missing = [role for role in ("name", "hub") if role not in found]
        if len(naming) > len(missing) or not (naming or found.keys() - {"is_hub"}):
            if not naming:
                names.index(rows[0].cell(rows[0].filled[0]), table, rows[0].line)
            table.refuse(
                top.line,
                "it is not clear which columns hold the nodes and their hubs. Head them `node` and "
                "`hub`, or name them with `columns: {node: ..., hub: ...}`.",
            )
        found |= dict(zip(missing, naming, strict=False))
    return rows, found


def _naming_columns(rows: Sequence[TableRow], names: Names) -> list[int]:
    """Those that mostly hold nodes, the one with the most different nodes first."""
    nodes = {
        column: [names.find(row.cell(column)) for row in rows]
        for column in sorted({column for row in rows for column in row.filled})
    }
    naming = [column for column, own in nodes.items() if 2 * own.count(None) <= len(own)]
    return sorted(naming, key=lambda column: -len(set(nodes[column])))


def _flag(table: Table, row: TableRow, column: int) -> bool:
    if (flag := _FLAGS.get(header_key(row.cell(column)))) is None:
        table.refuse(row.line, f"is_hub must be yes or no, 1 or 0, not {shown(row.cell(column))}.")
    return flag


def _allocation(
    table: Table, rows: list[TableRow], names: Names, node_column: int, hub_column: int
) -> dict[int, tuple[int, ...]]:
    """A hub that has no row of its own serves itself. A node with an empty cell has no hub."""
    hubs_of: dict[int, set[int]] = {}
    for row in rows:
        own = hubs_of.setdefault(names.index(row.cell(node_column), table, row.line), set())
        if row.cell(hub_column):
            own.add(names.index(row.cell(hub_column), table, row.line))
    hubs = set().union(*hubs_of.values())
    for hub in hubs:
        hubs_of[hub] = hubs_of.get(hub) or {hub}
    absent = [name for node, name in enumerate(names.names) if node not in hubs_of]
    if absent and any(own != {node} for node, own in hubs_of.items()):
        more = f", nor for {len(absent) - 1:,} more" * (len(absent) > 1)
        table.refuse(
            None,
            f"there is no row for the node {shown(absent[0])}{more}. Give every node its hub, or "
            "list the hubs alone.",
        )
    return {node: tuple(sorted(own)) for node, own in sorted(hubs_of.items())}
