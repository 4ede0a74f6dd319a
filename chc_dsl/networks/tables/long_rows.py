"""Times or flows as rows of from, to and value."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from chc_dsl.inputs import (
    TOTALS,
    Columns,
    Table,
    TableRow,
    check_mapped,
    check_within_header,
    find_header,
    header_key,
    shown,
)
from chc_dsl.networks.tables.amounts import Amounts, DecimalMarks, evidence, is_amount
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.outline import is_word
from chc_dsl.networks.tables.pairs import Pairs, Quantity, describe_pair

_BATCH_ROWS = 4096


@dataclass(frozen=True)
class LongLayout:
    header: TableRow | None
    # The line above the first row of data.
    top: int
    origin: int
    destination: int
    value: int

    def rows(self, table: Table) -> Iterator[TableRow]:
        repeated = self.header.cells if self.header else None
        for row in table.below(self.top):
            is_total = (
                not row.cell(self.destination) and header_key(row.cell(self.origin)) in TOTALS
            )
            if row.cells != repeated and not is_total:
                yield row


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
    ends = header.columns["from"], header.columns["to"]
    others = [column for column in header.row.filled if column not in ends]
    named = find_header(table, ("from", "to", quantity), mapped) or header
    if quantity in named.columns:
        return LongLayout(header.row, header.row.line, *ends, named.columns[quantity])
    check_mapped(table, named, (quantity,), mapped)
    if len(others) != 1:
        choices = ", ".join(shown(header.row.cells[column]) for column in others) or "none"
        table.refuse(
            header.row.line,
            f"one column must hold the {quantity}s, and the choices are: {choices}. "
            f"Say which with `columns: {{{quantity}: ...}}`.",
        )
    return LongLayout(header.row, header.row.line, *ends, others[0])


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
    data = [row for row in head if is_amount(row.cell(value)) and row.cell(destination)]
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


def read_long_rows(
    table: Table,
    layout: LongLayout,
    quantity: Quantity,
    names: Names | None,
    decimal_marks: DecimalMarks,
) -> Pairs:
    if names is None:
        ends = (layout.origin, layout.destination)
        labels = (label for row in layout.rows(table) for end in ends if (label := row.cell(end)))
        names = Names.from_labels(labels, table)
    found = evidence(TableRow(row.line, [row.cell(layout.value)]) for row in layout.rows(table))
    amounts = decimal_marks.amounts(table, found)
    shape = len(names), len(names)
    pairs = Pairs(table, names, np.full(shape, np.nan), np.zeros(shape, dtype=np.int32))
    rows = layout.rows(table)
    while batch := list(islice(rows, _BATCH_ROWS)):
        _store(batch, layout, quantity, amounts, pairs)
    return pairs


def _store(
    batch: list[TableRow],
    layout: LongLayout,
    quantity: Quantity,
    amounts: Amounts,
    pairs: Pairs,
) -> None:
    table, names, lines = pairs.table, pairs.names, pairs.lines
    widest = max(batch, key=lambda row: len(row.cells))
    check_within_header(
        table, layout.header or TableRow(layout.top + 1, [""] * (layout.value + 1)), widest
    )
    origins, destinations = (
        [names.index(row.cell(end), table, row.line) for row in batch]
        for end in (layout.origin, layout.destination)
    )

    def locate(index: int) -> tuple[int, str]:
        pair = describe_pair(names, origins[index], destinations[index])
        return batch[index].line, f"the {quantity} {pair}"

    values = amounts.many([row.cell(layout.value) for row in batch], locate, quantity == "time")
    for index, at in enumerate(zip(origins, destinations, strict=True)):
        # The same time twice is harmless. Two flows may be a slip, or be meant to add up.
        if lines[at] and (quantity == "flow" or pairs.values[at] != values[index]):
            line, what = locate(index)
            table.refuse(line, f"{what} is repeated; it is on line {lines[at]}. Keep one.")
        lines[at], pairs.values[at] = batch[index].line, values[index]
