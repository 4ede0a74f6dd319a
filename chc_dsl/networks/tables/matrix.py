"""Times or flows as a square matrix, or as one triangle of it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from chc_dsl.inputs import Table, TableRow
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.tables.amounts import DecimalMarks, evidence
from chc_dsl.networks.tables.matrix_layout import choose_placement
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.outline import outline_of
from chc_dsl.networks.tables.pairs import Pairs, Quantity, describe_pair
from chc_dsl.networks.tables.placement import Framing
from chc_dsl.networks.tables.text_columns import with_labels_first


def read_matrix(
    table: Table, quantity: Quantity, listed: Names | None, decimal_marks: DecimalMarks
) -> Pairs:
    table = with_labels_first(table, listed, decimal_marks.notices)
    placement = choose_placement(outline_of(table, listed, decimal_marks.notices), listed)
    framing, names, columns = placement.framing, placement.names, placement.columns
    if len(framing.header) > len(framing.column_labels):
        decimal_marks.notices.append(f"In {table.label}, the column of totals was left out.")

    def locate(line: int, origin: int, shift: int, index: int) -> tuple[int, str]:
        return line, f"the {quantity} {describe_pair(names, origin, columns[shift + index])}"

    amounts = decimal_marks.amounts(table, evidence(_value_rows(framing)))
    values = np.full((len(names), len(names)), np.nan)
    targets = np.array(columns)
    for origin, shift, (line, cells) in zip(
        placement.rows, placement.shifts, _value_rows(framing), strict=True
    ):
        cells = cells[: len(columns) - shift]
        numbers = amounts.many(cells, partial(locate, line, origin, shift), quantity == "time")
        values[origin, targets[shift : shift + len(cells)]] = numbers

    if not (framing.has_header or framing.has_row_labels):
        _check_diagonal(framing, values)
        order = f"in the order of {names.origin}" if listed else "as nodes 1, 2 and so on"
        decimal_marks.notices.append(f"{table.label} has no labels, so its rows were read {order}.")
    if quantity == "time":
        _blank_a_triangle_of_zeros(values, columns, table, decimal_marks.notices)
    lines = np.zeros((len(names), 1), dtype=np.int32)
    lines[placement.rows, 0] = [shape.line for shape in framing.body]
    sides = {"row": frozenset(placement.rows), "column": frozenset(columns)}
    return Pairs(table, names, values, np.broadcast_to(lines, values.shape), sides)


def _value_rows(framing: Framing) -> Iterator[TableRow]:
    columns = framing.value_columns
    has_gaps = columns[-1] - columns[0] >= len(columns)
    for row in framing.outline.table.below(framing.body[0].line - 1):
        if row.line > framing.body[-1].line:
            return
        cells = (
            list(map(row.cell, columns)) if has_gaps else row.cells[columns[0] : columns[-1] + 1]
        )
        yield TableRow(row.line, cells)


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
