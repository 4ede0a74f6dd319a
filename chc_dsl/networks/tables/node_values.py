"""A file or a sheet with one number for each node, with or without the nodes' names."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from chc_dsl.inputs import (
    HEADER_ROWS,
    MAX_NODES,
    TOTALS,
    InputFiles,
    Table,
    TableRow,
    check_node_count,
    header_key,
    shown,
    without_unit,
)
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.tables.amounts import DecimalMarks, evidence, is_amount, is_word
from chc_dsl.networks.tables.names import Names

_HEADERS = {
    "fixed_cost": ("fixedcost", "fixedcosts", "cost"),
    "capacity": ("capacity", "capacities"),
}


def read_node_values(
    table: Table,
    role: str,
    header: str | None,
    names: Names,
    hub_allowed: NDArray[np.bool_],
    decimal_marks: DecimalMarks,
    reading: InputFiles,
) -> Floats:
    """`role` is fixed_cost or capacity, and `header` its column if the scenario names one."""
    rows = _upright(table, names)
    numbers = [row.cells[0] for row in rows if len(row.filled) > 1 and is_amount(row.cells[0])]
    if len(set(numbers)) == len(names) and not all(map(names.has, numbers)):
        names = names.counted_by(numbers, table, reading.notices)
    column = _label_column(rows, names)
    if column is None:
        entries, title = _in_order(table, rows, names, hub_allowed, role, header, reading.notices)
    else:
        entries, title = _by_name(table, rows, column, names, role, header, reading.notices)
    reading.understood.append(
        f"{table.label}: {role} is {shown(title) if title else 'its numbers'}."
    )
    # One column has no separator that could hint at its decimal mark.
    table = (
        table if any(len(row.cells) > 1 for row in table.head) else replace(table, delimiter="\t")
    )
    amounts = decimal_marks.amounts(table, evidence(entries.values()))
    values = np.full(len(names), np.nan)
    for node, (line, (cell,)) in entries.items():
        what, is_capacity = f"the {role} of '{names.names[node]}'", role == "capacity"
        is_unlimited = is_capacity and cell.lower() == "unlimited"
        values[node] = np.inf if is_unlimited else amounts.one(cell, line, what, is_capacity)
    if (absent := np.flatnonzero(np.isnan(values) & hub_allowed)).size:
        node = int(absent[0])
        table.refuse(
            entries[node].line if node in entries else None,
            f"the {role} of '{names.names[node]}' is missing. If it may not be a hub, list it "
            "under `not_hubs`.",
        )
    return values


def _is_value(cell: str) -> bool:
    return is_amount(cell) or cell.lower() == "unlimited"


def _upright(table: Table, names: Names) -> list[TableRow]:
    """The rows, rearranged where need be so that each node has its own."""
    rows = []
    for row in table.rows():
        rows.append(row)
        check_node_count(max(len(rows) - 2 * HEADER_ROWS, 1), table.place(row.line))
    if len(rows) < len(names):
        for top, below in pairwise(rows):
            if 2 * sum(map(names.has, top.cells)) > max(len(top.cells), 2):
                across = enumerate(top.cells[: MAX_NODES + 1])
                return [TableRow(below.line, [cell, below.cell(c)]) for c, cell in across if cell]
        numbers = [TableRow(r.line, [cell]) for r in rows for cell in r.cells if _is_value(cell)]
        if len(numbers) == len(names) and _label_column(rows, names) is None:
            return numbers
    if table.delimiter and all(len(row.cells) == 1 for row in rows):
        # `7 500` is the node 7 and its number, if every line starts with another node.
        split = [TableRow(row.line, row.cells[0].rsplit(None, 1)) for row in rows]
        if len({names.find(r.cells[0]) for r in split if len(r.cells) == 2} - {None}) == len(names):
            return split
    if table.delimiter == "," and _label_column(rows, names) is None:
        # One column with decimal commas.
        joined = [TableRow(row.line, [",".join(row.cells)]) for row in rows]
        is_counted = len({row.cells[0] for row in rows} & set(map(str, range(len(names) + 1))))
        if sum(is_amount(row.cells[0]) for row in joined) == len(names) > is_counted:
            return joined
    return rows


def _label_column(rows: list[TableRow], names: Names) -> int | None:
    """The column that mostly names different nodes, with numbers in another."""
    pairs = [row for row in rows if len(row.filled) > 1]
    columns = sorted({column for row in pairs for column in row.filled})

    def fit(column: int) -> tuple[bool, bool]:
        cells = [row.cell(column) for row in pairs]
        count = len({names.find(cell) for cell in cells} - {None})
        return 2 * count >= max(len(pairs), 2), sum(map(is_word, cells)) > len(cells) / 2

    best = max(columns, key=fit, default=None)
    return best if best is not None and fit(best)[0] else None


def _value_column(
    table: Table, top: TableRow | None, choices: list[int], role: str, header: str | None
) -> int:
    keys = {c: header_key(without_unit(top.cell(c))) if top else "" for c in choices}
    wanted = (header_key(without_unit(header)),) if header else _HEADERS[role]
    named = [column for column in choices if keys[column] in wanted]
    if not named and not header:
        named = [column for column in choices if keys[column] not in ("id", "index")]
        named = [column for column in named if keys[column]] or named
    if len(named) != 1:
        titles = ", ".join(shown(top.cell(c)) if top else f"column {c + 1}" for c in choices)
        table.refuse(
            top.line if top else None,
            f"one column must hold the {role} of each node, and the choices are: "
            f"{titles or 'none'}. Head it `{role}`, or name it with `columns: {{{role}: ...}}`.",
        )
    return named[0]


def _header_above(rows: list[TableRow], first: TableRow) -> TableRow | None:
    above = [row for row in rows if row.line < first.line or row is rows[0] is not first]
    return max(above, key=lambda row: len(row.filled), default=None)


def _by_name(
    table: Table,
    rows: list[TableRow],
    column: int,
    names: Names,
    role: str,
    header: str | None,
    notices: list[str],
) -> tuple[dict[int, TableRow], str]:
    named = [row for row in rows if names.has(row.cell(column))]
    top = _header_above(rows, named[0])
    numeric = {c for row in named for c in row.filled if c != column and _is_value(row.cells[c])}
    value = _value_column(table, top, sorted(numeric), role, header)
    entries: dict[int, TableRow] = {}
    for row in rows:
        label = row.cell(column)
        if not names.has(label):
            # A header's own numbers, as in "Year, 2024", and totals are no slips in a name.
            if not _is_value(row.cell(value)) or row.line < named[0].line - 1 or row is top:
                continue
            if header_key(label) in TOTALS:
                notices.append(f"In {table.label}, line {row.line} was left out as totals.")
                continue
        if (node := names.index(label, table, row.line)) in entries:
            table.refuse(
                row.line, f"{shown(label)} is repeated; it is on line {entries[node].line}."
            )
        entries[node] = TableRow(row.line, [row.cell(value)])
    return entries, top.cell(value) if top else ""


def _in_order(
    table: Table,
    rows: list[TableRow],
    names: Names,
    hub_allowed: NDArray[np.bool_],
    role: str,
    header: str | None,
    notices: list[str],
) -> tuple[dict[int, TableRow], str]:
    numeric = [row for row in rows if any(map(_is_value, row.cells))]
    # pandas heads a column that has no name with 0.
    if len(numeric) == len(names) + 1 and numeric[0].cells == ["", "0"]:
        del numeric[0]
    if not numeric:
        table.refuse(None, f"there are no numbers for the {role} of each node.")
    top = _header_above(rows, numeric[0])
    body = [row for row in rows if numeric[0].line <= row.line <= numeric[-1].line]
    choices = sorted({c for row in numeric for c in row.filled if _is_value(row.cells[c])})
    counts = [[str(first + node) for node in range(len(body))] for first in (0, 1)]
    if len(choices) > 1 and [row.cell(choices[0]) for row in body] in counts:
        del choices[0]
    value = _value_column(table, top, choices, role, header)
    for row in body:
        labels = [cell for cell in row.cells[:value] if is_word(cell)]
        if labels and not names.has(labels[0]):
            names.index(labels[0], table, row.line)
    if len(body) not in (len(names), hub_allowed.sum()):
        table.refuse(None, f"there are {len(body)} numbers for {len(names)} nodes.")
    is_all = len(body) == len(names)
    nodes = list(range(len(names))) if is_all else np.flatnonzero(hub_allowed).tolist()
    notices.append(
        f"{table.label} has no names, so its numbers were read in the order of "
        f"{'' if is_all else 'the possible hubs in '}{names.origin}."
    )
    entries = {n: TableRow(r.line, [r.cell(value)]) for n, r in zip(nodes, body, strict=True)}
    return entries, top.cell(value) if top else ""
