"""Times or flows as a square matrix, or as one triangle of it."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from chc_dsl.errors import InputError
from chc_dsl.inputs import Cells, PackedCells, Table, TableRow, unpacked
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.tables.amounts import BULK_CELLS, Amounts, DecimalMarks, evidence
from chc_dsl.networks.tables.matrices.double_labels import with_single_labels
from chc_dsl.networks.tables.matrices.margins import without_margins
from chc_dsl.networks.tables.matrices.matrix_layout import choose_placement
from chc_dsl.networks.tables.matrices.outline import Outline, outline_of
from chc_dsl.networks.tables.matrices.placement import Framing, Placement
from chc_dsl.networks.tables.matrices.text_columns import with_labels_first
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.pairs import Pairs, Quantity, describe_pair

_BATCH_CELLS = 250_000


def read_matrix(
    table: Table, quantity: Quantity, listed: Names | None, decimal_marks: DecimalMarks
) -> Pairs:
    """The values by node. With no `listed` nodes, the matrix's own labels are the nodes."""
    for tidied in (without_margins, with_single_labels, with_labels_first):
        table = tidied(table, listed, decimal_marks.notices)
    outline = outline_of(table, listed, decimal_marks.notices)
    placement = _placement(outline, listed, decimal_marks.notices)
    framing, names, columns = placement.framing, placement.names, placement.columns
    if len(framing.header) > len(framing.column_labels):
        decimal_marks.notices.append(f"In {table.label}, the column of totals was left out.")

    rows = (TableRow(row.line, _value_cells(framing, row)) for row in _body(framing))
    found = evidence(rows if outline.may_have_marks else ())
    values = _values(placement, quantity, decimal_marks.amounts(table, found))
    if not (framing.has_header or framing.has_row_labels):
        _check_diagonal(framing, values)
        order = f"in the order of {names.origin}" if listed else "as nodes 1, 2 and so on"
        decimal_marks.notices.append(f"{table.label} has no labels, so its rows were read {order}.")
    if quantity != "flow":
        _blank_a_triangle_of_zeros(values, columns, table, decimal_marks.notices)
    lines = np.zeros((len(names), 1), dtype=np.int32)
    lines[placement.rows, 0] = [shape.line for shape in framing.body]
    sides = {"row": frozenset(placement.rows), "column": frozenset(columns)}
    return Pairs(table, names, values, np.broadcast_to(lines, values.shape), sides)


def _placement(outline: Outline, listed: Names | None, notices: list[str]) -> Placement:
    try:
        return choose_placement(outline, listed)
    except InputError:
        # The labels may be the nodes' places in their list.
        for first in (0, 1) if listed else ():
            assert listed
            counted = listed.counted_from(first)
            places = {str(first + node): node for node in range(len(listed))}
            try:
                placement = choose_placement(outline, counted or listed.relabelled(places))
            except InputError:
                continue
            labels = placement.framing.column_labels + placement.framing.row_labels
            if len(listed) not in (len(placement.rows), len(placement.columns)):
                continue
            for label in labels if not counted else ():
                listed.index(label, outline.table, placement.framing.first_row.line)
            if not all(map(listed.has, labels)):
                notices.append(listed.counting_notice(outline.table, first))
                return placement
        raise


def _values(placement: Placement, quantity: Quantity, amounts: Amounts) -> Floats:
    framing, names, columns = placement.framing, placement.names, placement.columns
    width = len(columns)
    values = np.full((len(names), len(names)), np.nan)
    rows = zip(placement.rows, placement.shifts, _body(framing), strict=True)
    origins: list[int] = []
    lines: list[int] = []

    def locate(index: int) -> tuple[int, str]:
        row, column = divmod(index, width)
        return lines[row], f"the {quantity} {describe_pair(names, origins[row], columns[column])}"

    while True:
        if not (batch := list(islice(rows, _BATCH_CELLS // width))):
            return values
        origins[:], lines[:] = [each[0] for each in batch], [each[2].line for each in batch]
        texts = [None if shift else _packed(framing, row) for _, shift, row in batch]
        if (
            width * len(batch) >= BULK_CELLS
            and all(texts)
            and (delimiter := amounts.table.delimiter)
        ):
            cells: Cells = unpacked(delimiter.join(filter(None, texts)), delimiter, amounts.mark)
        else:
            cells = []
            for _, shift, row in batch:
                cells += ([""] * shift + _value_cells(framing, row) + [""] * width)[:width]
        numbers = amounts.many(cells, locate, quantity != "flow")
        values[np.ix_(origins, columns)] = numbers.reshape(-1, width)


def _body(framing: Framing) -> Iterator[TableRow]:
    rows = framing.outline.table.below(framing.body[0].line - 1)
    return islice(rows, len(framing.body))


def _value_cells(framing: Framing, row: TableRow) -> list[str]:
    columns = framing.value_columns
    if columns[-1] - columns[0] >= len(columns):
        return list(map(row.cell, columns))
    return list(row.cells[columns[0] : columns[-1] + 1])


def _packed(framing: Framing, row: TableRow) -> str | None:
    """The text of the row's values, one for each column, if it can be had without splitting."""
    columns, cells = framing.value_columns, row.cells
    is_plain = columns[0] < 2 and len(cells) <= columns[-1] + 1 == columns[0] + len(columns)
    if not (is_plain and isinstance(cells, PackedCells) and cells.delimiter.isascii()):
        return None
    return cells.text_from(columns[0]) + cells.delimiter * (columns[-1] + 1 - len(cells))


def _check_diagonal(framing: Framing, values: Floats) -> None:
    """With no labels, only the diagonal shows that the rows are where they were taken to be."""
    table, blank = framing.outline.table, np.isnan(values.diagonal())
    if blank.any() and not blank.all():
        table.refuse(
            framing.body[min(int(blank.argmax()), len(framing.body) - 1)].line,
            "the matrix has no labels that fit the nodes, and only a part of its diagonal is "
            "empty. Label its rows and columns, or fill in the diagonal.",
        )
    is_triangle = np.isnan(values).sum() == len(values) * (len(values) - 1) // 2 > 0
    if not framing.listed and is_triangle and values.diagonal().any() and not blank.any():
        table.refuse(
            None,
            f"this triangle could be of {len(values)} nodes with a diagonal, or of "
            f"{len(values) + 1} without one. Label it, or give `nodes`.",
        )


def _blank_a_triangle_of_zeros(
    time: Floats, columns: list[int], table: Table, notices: list[str]
) -> None:
    """Some programs pad a triangle with zeros. Those are no times."""
    if len(columns) < max(len(time), 3):
        return
    position = np.argsort(columns)
    below = position[:, None] > position
    for half in (below, below.T):
        if not time.any(where=half) and (time > 0).any(where=half.T):
            notices.append(f"In {table.label}, the triangle that holds only zeros counts as empty.")
            time[half] = np.nan
            return
