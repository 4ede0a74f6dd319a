"""Reading the values in a table of nodes."""

import keyword
import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chc_dsl.errors import InputError
from chc_dsl.inputs import (
    Columns,
    Header,
    Table,
    TableRow,
    read_number,
    shown,
    tidy,
    without_unit,
)
from chc_dsl.networks.dataset import RESERVED, Floats
from chc_dsl.networks.tables.amounts import (
    BLANKS,
    DecimalMarks,
    Evidence,
    evidence,
    is_amount,
)
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.node_outline import (
    POSITIONS,
    check_near_misses,
    find_id_column,
    find_node_header,
    node_rows,
)

_YES = frozenset({"yes", "y", "true", "1", "1.0", "sim", "sí", "si", "ja", "oui", "wahr", "vrai"})
_NO = frozenset({"no", "n", "false", "0", "0.0", "não", "nao", "nein", "non", "falsch", "faux"})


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
            for role, key in POSITIONS.items()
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
            if key in RESERVED or key in POSITIONS.values() or keyword.iskeyword(key):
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
                cell, row.line, self._what(role, index), role == "capacity", role in POSITIONS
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
    header = find_node_header(table, mapped)
    check_near_misses(table, header, mapped, elsewhere)
    rows = node_rows(table, header, decimal_marks.notices)
    lines: dict[str, int] = {}
    for row in rows:
        if not (name := tidy(row.cell(header.columns["name"]))):
            table.refuse(row.line, "the row has no name.")
        if name in lines:
            table.refuse(row.line, f"the name '{name}' is repeated; it is on line {lines[name]}.")
        lines[name] = row.line
    names = Names(lines, table.label)
    id_column = find_id_column(table, header, rows, names, mapped, decimal_marks.notices)
    if id_column is not None:
        names = names.with_ids([row.cell(id_column) for row in rows])
    nodes = NodeTable(table, header, rows, names, decimal_marks, id_column)
    nodes.learn_decimal_mark()
    return nodes


def _identifier(title: str) -> str:
    """`Sales region` as sales_region, spelt as Python spells an argument's name."""
    text = unicodedata.normalize("NFKC", without_unit(title)).lower()
    key = "_".join("".join(c if f"a{c}".isidentifier() else " " for c in text).split())
    return key if key.isidentifier() else f"column_{key}".rstrip("_")
