"""Columns of text inside a matrix: its row labels out of place, and remarks."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from chc_dsl.inputs import MAX_NODES, Table, TableRow, shown, trimmed
from chc_dsl.networks.tables.amounts import is_word
from chc_dsl.networks.tables.names import Names


def _word_columns(row: TableRow) -> list[int]:
    cells = row.cells[:1] if row.is_digits_from(1) else row.cells
    words = set(filter(is_word, set(cells)))
    return [column for column, cell in enumerate(cells) if cell in words]


def with_labels_first(table: Table, listed: Names | None, notices: list[str]) -> Table:
    """The table with its row labels on the left, and with no column of remarks."""
    head = table.head
    widest = max(len(row.filled) for row in head)
    full = [row for row in head if len(row.filled) >= max(widest - 2, 3)]
    if len(full) < 3:
        return table
    header, *body = full
    names = listed or Names(filter(None, header.cells), "")
    words = Counter(column for row in body for column in _word_columns(row))
    labels, remarks = [], []
    for column, count in words.items():
        cells = [cell for row in body if (cell := row.cell(column))]
        if 2 * sum(map(names.has, cells)) > len(body):
            labels.append(column)
        elif count == len(cells) and (is_word(header.cell(column)) or not header.cell(column)):
            remarks.append(column)
    if len(labels) != 1:
        return table
    # A column of words under a node's name is bad data, and is refused in its turn.
    if remarks:
        below = islice(table.below(header.line), MAX_NODES)
        nodes = listed or Names((row.cell(labels[0]) for row in below), "")
        remarks = [column for column in remarks if not nodes.has(header.cell(column))]
    if not remarks and labels[0] == min(row.filled[0] for row in body):
        return table
    for column in remarks:
        title = shown(header.cell(column)) if header.cell(column) else "of notes"
        notices.append(f"In {table.label}, the column {title} was left out.")
    moved = {*labels, *remarks}

    def rows() -> Iterator[TableRow]:
        for row in table.rows():
            rest = [cell for column, cell in enumerate(row.cells) if column not in moved]
            if tidied := trimmed(row.line, [row.cell(labels[0]), *rest]):
                yield tidied

    return replace(table, rows=rows)
