"""Which columns of a table hold from, to and the value."""

import re
from dataclasses import dataclass

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs import (
    Columns,
    Table,
    TableRow,
    check_mapped,
    columns_like,
    find_header,
    header_key,
    shown,
)
from chc_dsl.networks.tables.amounts import is_amount, is_word
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.pairs import Quantity, plural

# Columns that a GIS or pandas adds to every export.
_BOOKKEEPING = re.compile(r"(object|o|f)?id|index|unnamed\d+|.*rank|shape(leng(th)?)?")
_LIKE = {
    "time": re.compile(r"time|minute|duration|second|hour"),
    "flow": re.compile(r"flow|demand|volume|trips"),
}


@dataclass(frozen=True)
class LongLayout:
    """Where the three columns of a table of pairs are."""

    header: TableRow | None
    # The line above the first row of data.
    top: int
    origin: int
    destination: int
    value: int


def long_layout(
    table: Table, quantity: Quantity, mapped: Columns, names: Names | None, notices: list[str]
) -> LongLayout | None:
    """Where the three columns are, or None if the table is a matrix."""
    head = table.head
    header = find_header(table, ("from", "to"), mapped)
    own_ends = mapped.get("from") or mapped.get("to")
    if own_ends and (header is None or len(header.columns) < 2):
        # The user's headers may be those of the other table of pairs.
        mapped = {role: mapped[role] for role in mapped.keys() - {"from", "to"}}
        header = find_header(table, ("from", "to"), mapped)
    if header is None or len(header.columns) < 2 or _labels_rows(header.row, head):
        return _unheaded_layout(table, head, names, notices, own_ends)
    row = header.row
    body = [each for each in head if each.line > row.line]
    alike = {end: columns_like(row, end) for end in ("from", "to")}
    origin, destination = (
        header.columns[end]
        if end in mapped
        else _naming([header.columns[end], *alike[end]], body, names)
        for end in alike
    )
    others = [c for c in row.filled if c not in (origin, destination, *alike["from"], *alike["to"])]
    # Past the next column with no header there may be a legend.
    used = max(origin, destination, *others[:1])
    edge = next(column for column in range(used, len(row.cells) + 1) if not row.cell(column))
    if not any(
        is_amount(body[0].cell(c)) and is_amount(body[-1].cell(c))
        for c in others
        if c > edge and body
    ):
        row, others = TableRow(row.line, row.cells[:edge]), [c for c in others if c < edge]
    choices = [
        column
        for column in others
        if not _BOOKKEEPING.fullmatch(header_key(row.cells[column]))
        and any(is_amount(each.cell(column)) for each in body)
    ] or others
    named = find_header(table, ("from", "to", quantity), mapped) or header
    if (value := named.columns.get(quantity)) is None:
        if quantity not in _LIKE and (wanted := mapped.get(quantity)):
            hint = did_you_mean(wanted, filter(None, row.cells))
            table.refuse(row.line, f"`column` names '{wanted}', but there is none such. {hint}")
        check_mapped(table, named, (quantity,), mapped)
        value = _value_column(table, row, choices, quantity)
    row = row if value < len(row.cells) else header.row
    if not mapped.get(quantity) and (spare := [row.cells[c] for c in choices if c != value]):
        notices.append(
            f"In {table.label}, the {plural(quantity)} are the column {shown(row.cells[value])}, "
            f"not {' or '.join(map(shown, spare))}. {_choice(quantity)} chooses another."
        )
    return LongLayout(row, row.line, origin, destination, value)


def layout_in_words(layout: LongLayout | None, quantity: Quantity) -> str:
    """How a table of pairs was understood."""
    if layout is None:
        return f"a matrix of {plural(quantity)}, from each row to each column"
    columns = {"from": layout.origin, "to": layout.destination, quantity: layout.value}
    header = layout.header
    return ", ".join(
        f"{role} is {shown(header.cell(column)) if header else f'column {column + 1}'}"
        for role, column in columns.items()
    )


def _choice(quantity: Quantity) -> str:
    if quantity in _LIKE:
        return f"`columns: {{{quantity}: ...}}`"
    return f"`{quantity}: {{file: ..., column: ...}}`"


def _naming(columns: list[int], body: list[TableRow], names: Names | None) -> int:
    """An export may have both ids and names, of which the nodes know only one."""
    if names is None:
        return next((c for c in columns if any(row.cell(c) for row in body)), columns[0])
    return max(columns, key=lambda column: sum(names.has(row.cell(column)) for row in body))


def _value_column(table: Table, header: TableRow, choices: list[int], quantity: Quantity) -> int:
    keys = {column: header_key(header.cells[column]) for column in choices}
    like = _LIKE.get(quantity) or re.compile(re.escape(header_key(quantity)))
    likely = [column for column in choices if like.search(keys[column])]
    # Routers call whatever they minimised a cost.
    costs = [column for column in choices if "cost" in keys[column] and quantity == "time"]
    if len(choices) == 1 or (len(likely) == 1 and set(costs) <= set(likely)):
        return (likely or choices)[0]
    table.refuse(
        header.line,
        f"one column must hold the {plural(quantity)}, and the choices are: "
        f"{', '.join(shown(header.cells[column]) for column in choices) or 'none'}. "
        f"Say which with {_choice(quantity)}.",
    )


def _labels_rows(header: TableRow, head: list[TableRow]) -> bool:
    """Whether it heads a matrix, which may have `from` in its corner and a node called TO."""
    first = header.filled[0]
    below = {row.cell(first) for row in head if row.line > header.line}
    labels = [header.cells[column] for column in header.filled[1:]]
    return sum(label in below for label in labels) > min(len(labels), len(below)) / 2


def _unheaded_layout(
    table: Table,
    head: list[TableRow],
    names: Names | None,
    notices: list[str],
    own_ends: str | None,
) -> LongLayout | None:
    """Three columns with no header that we know: two of names, then numbers."""
    columns = head[-1].filled
    if len(columns) != 3 or any(len(row.filled) > 3 for row in head):
        return None
    origin, destination, value = columns
    data = [
        row
        for row in head
        if row.cell(value) and not is_word(row.cell(value)) and row.cell(destination)
    ]
    # A matrix of three columns has at most four rows, and only numbers in its middle column.
    if len(data) <= 4 and not (head[-1] in data and is_word(head[-1].cells[destination])):
        return None
    if len(data) <= 4 and names and not names.has(data[-1].cells[destination]):
        return None
    above = [row for row in head if row.line < data[0].line]
    header = above[-1] if above and len(above[-1].filled) == 3 else None
    if header and names and names.has(header.cells[origin]):
        # A row of data with a bad value, which is reported in its turn.
        return LongLayout(None, header.line - 1, origin, destination, value)
    if header and own_ends:
        table.refuse(
            header.line, f"`columns` names '{own_ends}', but from and to are not both here."
        )
    notices.append(f"The three columns of {table.label} were read as from, to and value.")
    return LongLayout(header, data[0].line - 1, origin, destination, value)
