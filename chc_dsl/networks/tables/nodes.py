"""The table of nodes."""

import keyword
import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chc_dsl.errors import InputError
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
from chc_dsl.networks.dataset import RESERVED, Floats
from chc_dsl.networks.spec import NODE_COLUMNS
from chc_dsl.networks.tables.amounts import (
    BLANKS,
    DecimalMarks,
    Evidence,
    evidence,
    is_amount,
    is_word,
)
from chc_dsl.networks.tables.names import Names

_YES = frozenset({"yes", "y", "true", "1", "1.0", "sim", "sí", "si", "ja", "oui", "wahr", "vrai"})
_NO = frozenset({"no", "n", "false", "0", "0.0", "não", "nao", "nein", "non", "falsch", "faux"})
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
_POSITIONS = {"x": "position_x", "y": "position_y", "lat": "lat", "lon": "lon"}


@dataclass
class NodeTable:
    """The rows that are nodes. Each column is read, and checked, when it is asked for."""

    table: Table
    header: Header
    rows: list[TableRow]
    names: Names
    decimal_marks: DecimalMarks
    # The column of ids, where the nodes have them beside their names.
    id_column: int | None
    _evidence: dict[int, Evidence] = field(default_factory=dict)

    def has(self, role: str) -> bool:
        return role in self.header.columns

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def evidence(self, column: int) -> Evidence:
        if column not in self._evidence:
            self._evidence[column] = evidence(TableRow(r.line, [r.cell(column)]) for r in self.rows)
        return self._evidence[column]

    def learn_decimal_mark(self) -> None:
        for role, column in self.header.columns.items():
            # Coordinates are often pasted from a map, with points in any country.
            is_pasted = role in ("lat", "lon") and self.evidence(column).mark == "."
            if role != "name" and not is_pasted:
                self.decimal_marks.learn(self.table, self.evidence(column))

    def amounts(self, role: str, needed: NDArray[np.bool_] | bool = True) -> Floats | None:
        """One of our columns. A blank is NaN where it is not `needed`."""
        if not self.has(role):
            return None
        column = self.header.columns[role]
        values = np.array(self._degrees(role) if role in ("lat", "lon") else self._numbers(role))
        if (blank := np.flatnonzero(np.isnan(values) & needed)).size:
            hint = " Write inf if it is unlimited." if role == "capacity" else ""
            if not any(self.cells(column)):
                hint += f" To do without the column, set `columns: {{{role}: none}}`."
            self.table.refuse(
                self.rows[blank[0]].line, f"{self._what(role, blank[0])} is missing.{hint}"
            )
        return values

    def without_costs(self) -> NDArray[np.bool_]:
        """The nodes whose fixed cost is left empty, as that of a mere customer is."""
        column = self.header.columns.get("fixed_cost")
        return np.array([column is not None and row.cell(column) in BLANKS for row in self.rows])

    def understood(self) -> str:
        """Which column became what."""
        roles = self.header.columns | ({} if self.id_column is None else {"id": self.id_column})
        titles = {role: self.header.row.cell(column) for role, column in roles.items()}
        ours = [f"{role} is {shown(t) if t else 'the first column'}" for role, t in titles.items()]
        own = [
            shown(self.header.row.cells[c])
            for c in self.header.row.filled
            if c not in roles.values()
        ]
        rest = f"; kept for model files: {', '.join(own)}" if own else ""
        return f"{self.table.label}: {', '.join(ours)}{rest}."

    def hub_allowed(self) -> NDArray[np.bool_]:
        if not self.has("hub_allowed"):
            return np.ones(len(self.rows), dtype=bool)
        words = [tidy(cell).casefold() for cell in self.cells(self.header.columns["hub_allowed"])]
        for index, word in enumerate(words):
            if word not in _YES | _NO:
                self.table.refuse(
                    self.rows[index].line,
                    f"{self._what('hub_allowed', index)} is {shown(word)}. Write yes or no.",
                )
        return np.array([word in _YES for word in words])

    def other_columns(self) -> dict[str, Any]:
        """Positions and the user's own columns, by the names that model files know them by."""
        others: dict[str, Any] = {
            key: self.amounts(role, needed=False)
            for role, key in _POSITIONS.items()
            if self.has(role)
        }
        for column, title in enumerate(self.header.row.cells):
            if column in self.header.columns.values():
                continue
            if not title:
                if any(self.cells(column)):
                    self._notice(f"column {column + 1} has no header and was left out.")
                continue
            key = _identifier(title)
            if key in RESERVED or key in _POSITIONS.values() or keyword.iskeyword(key):
                key = f"node_{key}"
                self._notice(f"the column {shown(title)} is called {key} in model files.")
            if key in others:
                self.table.refuse(
                    self.header.row.line, f"two columns are called {key}. Rename one."
                )
            others[key] = self._own_column(column)
        return others

    def _what(self, role: str, index: int) -> str:
        return f"the {role} of '{self.names.names[index]}'"

    def _notice(self, text: str) -> None:
        self.decimal_marks.notices.append(f"In {self.table.label}, {text}")

    def _numbers(self, role: str) -> list[float]:
        column = self.header.columns[role]
        reader = self.decimal_marks.amounts(self.table, self.evidence(column))
        return [
            math.inf
            if role == "capacity" and cell.lower() == "unlimited"
            else reader.one(
                cell, row.line, self._what(role, index), role == "capacity", role in _POSITIONS
            )
            for index, row in enumerate(self.rows)
            for cell in [row.cell(column)]
        ]

    def _degrees(self, role: str) -> list[float]:
        """No angle has thousands, so either mark is a decimal mark."""
        values = []
        most, hemispheres = (90, "NS") if role == "lat" else (360, "EW")
        for index, cell in enumerate(self.cells(self.header.columns[role])):
            parts = re.fullmatch(rf"(.*?)\s*°?\s*([{hemispheres}]?)", cell, re.DOTALL)
            assert parts
            value = math.nan if cell in BLANKS else read_number(parts[1].replace(",", "."), ".")
            if value is None or abs(value) > most or (parts[2] and value < 0):
                self.table.refuse(
                    self.rows[index].line,
                    f"{self._what(role, index)} is {shown(cell)}. Write decimal degrees from "
                    f"-{most} to {most}.",
                )
            values.append(-value if parts[2] in ("S", "W") else value)
        return values

    def _own_column(self, column: int) -> list[Any]:
        cells = self.cells(column)
        words = {cell.casefold() for cell in cells}
        if words <= {"yes", "no", "true", "false"} and set(cells) != {"NO"}:
            return [cell.casefold() in _YES for cell in cells]
        given = [cell for cell in cells if cell not in BLANKS]
        # A code such as 007 is not a number.
        if given and all(is_amount(cell) and not re.match(r"0\d", cell) for cell in given):
            try:
                reader = self.decimal_marks.amounts(self.table, self.evidence(column))
                return [reader.one(cell, 0, "", infinite=True, signed=True) for cell in cells]
            except InputError:
                self._notice(
                    f"the column {shown(self.header.row.cells[column])} was kept as text, as its "
                    "decimal mark or its currency is unclear."
                )
        return [tidy(cell) for cell in cells]


def read_nodes(
    table: Table, mapped: Columns, decimal_marks: DecimalMarks, elsewhere: Collection[str]
) -> NodeTable:
    """`elsewhere` names those of our columns that other files give."""
    header = _header(table, mapped)
    _check_near_misses(table, header, mapped, elsewhere)
    rows = _node_rows(table, header, decimal_marks.notices)
    lines: dict[str, int] = {}
    for row in rows:
        if not (name := tidy(row.cell(header.columns["name"]))):
            table.refuse(row.line, "the row has no name.")
        if name in lines:
            table.refuse(row.line, f"the name '{name}' is repeated; it is on line {lines[name]}.")
        lines[name] = row.line
    names = Names(lines, table.label)
    id_column = _id_column(table, header, rows, names, mapped, decimal_marks.notices)
    if id_column is not None:
        names = names.with_ids([row.cell(id_column) for row in rows])
    nodes = NodeTable(table, header, rows, names, decimal_marks, id_column)
    nodes.learn_decimal_mark()
    return nodes


def _id_column(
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


def _header(table: Table, mapped: Columns) -> Header:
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


def _check_near_misses(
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


def _node_rows(table: Table, header: Header, notices: list[str]) -> list[TableRow]:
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
        positions = [column for role, column in header.columns.items() if role in _POSITIONS]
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


def _identifier(title: str) -> str:
    """`Sales region` as sales_region, spelt as Python spells an argument's name."""
    text = unicodedata.normalize("NFKC", without_unit(title)).lower()
    key = "_".join("".join(c if f"a{c}".isidentifier() else " " for c in text).split())
    return key if key.isidentifier() else f"column_{key}".rstrip("_")
