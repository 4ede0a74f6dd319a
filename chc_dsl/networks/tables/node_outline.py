"""Finding the header, the ids and the rows of a table of nodes, among titles, notes and totals."""

import math
import re
from collections.abc import Collection
from difflib import SequenceMatcher
from itertools import count, pairwise

from chc_dsl.inputs import (
    MAX_NODE_COLUMNS,
    TOTALS,
    Columns,
    Header,
    Mark,
    Table,
    TableRow,
    check_mapped,
    check_node_count,
    check_within_header,
    columns_like,
    find_header,
    header_key,
    read_number,
    shown,
    tidy,
    trimmed,
    without_unit,
)
from chc_dsl.networks.spec import NODE_COLUMNS
from chc_dsl.networks.tables.amounts import (
    is_amount,
    is_word,
)
from chc_dsl.networks.tables.names import Names

# Words in a header which suggest one of our columns, but not surely enough to be taken for it.
_SUGGESTIVE = {
    "outflow": r"flow|^demand|^volume",
    "fixed_cost": r"cost",
    "capacity": r"capac|^cap$",
    "hub_allowed": r"^(not|maybe|allowed|possible)hubs?$",
}
_NOTE_HEADINGS = frozenset({"legend", "key", "note", "notes", "about", "assumptions", "sources"})
_PLACES = frozenset({"town", "place", "label"})
_UNIT_LABELS = frozenset({"unit", "units", "text", "string", "name"})
POSITIONS = {"x": "position_x", "y": "position_y", "lat": "lat", "lon": "lon"}


def find_node_header(table: Table, mapped: Columns) -> Header:
    header = find_header(table, NODE_COLUMNS, mapped)
    if header is None:
        widest = max(table.head, key=lambda row: len(row.filled))
        header = Header(widest, {})
    check_mapped(table, header, NODE_COLUMNS, mapped)
    if len(header.row.cells) > MAX_NODE_COLUMNS:
        table.refuse(header.row.line, f"the header passes the limit of {MAX_NODE_COLUMNS} columns.")
    key = header_key(header.row.cell(header.columns["name"])) if "name" in header.columns else ""
    if not key or ("name" not in mapped and key != "id" and key.endswith(("id", "code"))):
        first = next(table.below(header.row.line), None)
        # pandas writes its index, here the names, under an empty header.
        if first and header.columns and first.filled[0] < header.row.filled[0]:
            return Header(header.row, header.columns | {"name": first.filled[0]})
    if "name" not in header.columns:
        table.refuse(
            header.row.line,
            f"there is no column `name` among {', '.join(map(shown, header.row.cells[:12]))}. "
            "Add a header, or say which column it is with `columns: {name: ...}`.",
        )
    for one, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        if one in header.columns and other not in header.columns:
            table.refuse(
                header.row.line,
                f"there is a column `{one}` but no `{other}`. Name it with "
                f"`columns: {{{other}: ...}}`, or set `columns: {{{one}: none}}`.",
            )
    return header


def check_near_misses(
    table: Table, header: Header, mapped: Columns, elsewhere: Collection[str]
) -> None:
    """A misspelt `capacity` would otherwise make every hub unlimited."""
    body = [row for row in table.head if row.line > header.row.line]
    edge = _right_edge(header)
    spare = [
        header.row.cells[column]
        for column in header.row.filled
        if column not in header.columns.values()
        # Text that is set apart from the table is a note.
        and (column < edge or not all(is_word(row.cell(column) or "note") for row in body))
    ]
    for role, suggestive in _SUGGESTIVE.items():
        if role in header.columns or role in mapped or role in elsewhere:
            continue
        for title in spare:
            key = header_key(without_unit(title))
            if re.search(suggestive, key) or SequenceMatcher(None, key, role).ratio() >= 0.75:
                table.refuse(
                    header.row.line,
                    f"there is no column `{role}`, but there is {shown(title)}. If that is it, set "
                    f"`columns: {{{role}: '{title}'}}`; if not, `columns: {{{role}: none}}`.",
                )
        if role == "outflow" and "capacity" in header.columns:
            table.refuse(
                header.row.line,
                "there are capacities, but no `outflow` to fill them. Name its column with "
                "`columns: {outflow: ...}`, or give `flows`. `columns: {outflow: none}` counts "
                "each node as 1.",
            )


def node_rows(table: Table, header: Header, notices: list[str]) -> list[TableRow]:
    rows: list[TableRow] = []
    for row in table.below(header.row.line):
        # Joined exports repeat their header.
        if row.cells != header.row.cells:
            rows.append(row)
            check_node_count(max(len(rows) - 10, 1), table.place(row.line))
    rows = _without_side_notes(table, header, rows, notices)
    if len(rows) > 1 and _is_units(rows[0], header):
        notices.append(f"In {table.label}, line {rows.pop(0).line} was left out as a row of units.")
    for index, (above, row) in enumerate(pairwise(rows), 1):
        # A legend may hold numbers, so only its heading tells it from more nodes.
        is_heading = len(row.filled) == 1 and header_key(row.cells[-1]) in _NOTE_HEADINGS
        if is_heading and row.line > above.line + 1 and len(header.columns) > 1:
            notices.append(f"In {table.label}, the text from line {row.line} was left out.")
            del rows[index:]
            break
    while rows and (kind := _footer_kind(rows, header)):
        notices.append(f"In {table.label}, line {rows.pop().line} was left out as {kind}.")
    check_node_count(len(rows), table.place())
    for row in rows:
        check_within_header(table, header.row, row)
    return rows


def _right_edge(header: Header) -> int:
    """The first column past ours that has no header."""
    return next(
        c
        for c in count(max(header.columns.values()))
        if not header.row.cell(c) and c not in header.columns.values()
    )


def _without_side_notes(
    table: Table, header: Header, rows: list[TableRow], notices: list[str]
) -> list[TableRow]:
    width, ours = len(header.row.cells), header.columns.values()
    # The table proper lies between the nearest columns with no header around ours.
    right = _right_edge(header)
    left = next((c + 1 for c in range(min(ours) - 1, -1, -1) if not header.row.cell(c)), 0)
    ends_in_numbers = width - 1 in ours and width - 1 != header.columns["name"]

    def is_note(cell: str) -> bool:
        """A separator inside a cell pushes the last column's value out, to look like one."""
        return (
            not cell or not table.delimiter or right < width or (ends_in_numbers and is_word(cell))
        )

    inner = [
        trimmed(row.line, row.cells[:width]) if is_note(row.cell(width)) else row
        for row in rows
        if any(row.cells[left:right])
        or (right < width and any(map(is_amount, row.cells)) and len(row.filled) > 2)
    ]
    if inner != rows:
        notices.append(f"In {table.label}, the notes beside the table were left out.")
    return [row for row in inner if row]


def _is_units(row: TableRow, header: Header) -> bool:
    if any(map(is_amount, row.cells)):
        return False
    name = header_key(row.cell(header.columns["name"]))
    numeric = [
        row.cell(c) for role, c in header.columns.items() if role not in ("name", "hub_allowed")
    ]
    is_label = name in _UNIT_LABELS or row.cell(header.columns["name"])[:1] in "(["
    return not name or (is_label and any(map(is_word, numeric)))


def _footer_kind(rows: list[TableRow], header: Header) -> str | None:
    """What the last row is, if it is plainly not a node."""
    last = rows[-1]
    first_cell = last.cells[last.filled[0]]
    if header_key(first_cell) in TOTALS and len(rows) > 2:
        positions = [column for role, column in header.columns.items() if role in POSITIONS]
        # A depot may be called Total; a sum has no position, or is as big as all the rest.
        if (positions and not any(map(last.cell, positions))) or _is_sum(last, rows[:-1]):
            return "a row of totals"
    notes = 0
    while notes < len(rows) - 1 and not any(map(is_amount, rows[-1 - notes].cells)):
        notes += 1
        is_set_apart = rows[-notes].line > rows[-notes - 1].line + 1
        if is_set_apart and len(last.filled) < len(header.columns) and len(header.columns) > 1:
            return "a note under the table"
    return None


def _is_sum(last: TableRow, rows: list[TableRow]) -> bool:
    def adds_up(column: int, mark: Mark) -> bool:
        values = [read_number(row.cell(column), mark) for row in (last, *rows)]
        total, *parts = (math.nan if value is None else value for value in values)
        return math.isclose(total, sum(parts), rel_tol=1e-3)

    columns = [column for column in last.filled if is_amount(last.cells[column])]
    return bool(columns) and all(adds_up(c, ".") or adds_up(c, ",") for c in columns)


def find_id_column(
    table: Table,
    header: Header,
    rows: list[TableRow],
    names: Names,
    mapped: Columns,
    notices: list[str],
) -> int | None:
    """The column of other labels that tables of pairs may know the nodes by."""
    if wanted := mapped.get("id"):
        choices = [
            c for c in header.row.filled if header_key(header.row.cells[c]) == header_key(wanted)
        ]
        check_mapped(
            table, Header(header.row, {"id": choices[0]} if choices else {}), ["id"], mapped
        )
    else:
        choices = [] if "id" in mapped else columns_like(header.row, "id")
        if header.columns["name"] in choices:
            # The ids are the names here, and other tables may go by the places.
            choices += [c for c in header.row.filled if header_key(header.row.cells[c]) in _PLACES]
    for column in choices:
        if column in header.columns.values():
            continue
        ids = [tidy(row.cell(column)) for row in rows]
        if not all(ids) or len(set(ids)) < len(ids):
            fault = "some are empty or repeated"
        elif any(names.find(label) not in (None, node) for node, label in enumerate(ids)):
            fault = "some are the names of other nodes"
        else:
            return column
        title = shown(header.row.cells[column])
        if wanted:
            table.refuse(header.row.line, f"{title} cannot hold the ids: {fault}.")
        notices.append(f"In {table.label}, no label is matched with the ids in {title}: {fault}.")
    return None
