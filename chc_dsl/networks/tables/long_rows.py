"""Times or flows as rows of from, to and value."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chc_dsl.inputs import (
    HEADER_ROWS,
    TOTALS,
    Cells,
    Indices,
    Table,
    TableRow,
    cell_at,
    check_within_header,
    columns_below,
    factorised,
    header_key,
    kept,
)
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.tables.amounts import DecimalMarks, column_evidence, is_amount, is_word
from chc_dsl.networks.tables.long_layout import LongLayout
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.pairs import Pairs, Quantity, describe_pair


@dataclass(frozen=True)
class _Labels:
    """A column in which a few texts come many times."""

    labels: list[str]
    codes: Indices

    def __getitem__(self, row: int) -> str:
        return self.labels[self.codes[row]]

    def among(self, wanted: set[str]) -> NDArray[np.bool_]:
        return np.array([label in wanted for label in self.labels], dtype=bool)[self.codes]

    def first_rows(self) -> list[tuple[int, int]]:
        """The row in which each label first comes, and the label's code."""
        first = np.full(len(self.labels), len(self.codes))
        np.minimum.at(first, self.codes, np.arange(len(self.codes)))
        return sorted((row, c) for c, row in enumerate(first.tolist()) if row < len(self.codes))


def read_long_rows(
    table: Table,
    layout: LongLayout,
    quantity: Quantity,
    names: Names | None,
    decimal_marks: DecimalMarks,
) -> Pairs:
    """Read a column at a time, with each row's line kept for the messages."""
    notices = decimal_marks.notices
    header = layout.header or TableRow(layout.top + 1, [""] * (layout.value + 1))
    wanted = (layout.origin, layout.destination, layout.value, len(header.cells))
    lines, (*end_cells, cells, beyond) = columns_below(table, layout.top, wanted)
    ends = [_Labels(*factorised(column)) for column in end_cells]
    _check_beyond(table, header, lines, _Labels(*factorised(beyond)), notices)
    keep = _rows_of_pairs(table, layout, lines, ends, cells, names, notices)
    lines, cells = lines[keep], kept(cells, keep)
    ends = [_Labels(end.labels, end.codes[keep]) for end in ends]

    firsts = sorted((row, side, c) for side in (0, 1) for row, c in ends[side].first_rows())
    labels = [ends[side].labels[code] for _, side, code in firsts]
    if names is None:
        names = Names.from_labels(filter(None, labels), table)
    elif not all(map(names.has, labels)):
        names = _by_line_names(table, layout, ends, lines, names, notices) or names.counted_by(
            labels, table, notices
        )
    nodes = [np.zeros(len(end.labels), dtype=np.int32) for end in ends]
    for (row, side, code), label in zip(firsts, labels, strict=True):
        nodes[side][code] = names.index(label, table, int(lines[row]))
    origins, destinations = (nodes[side][ends[side].codes] for side in (0, 1))

    def locate(row: int) -> tuple[int, str]:
        pair = describe_pair(names, origins[row], destinations[row])
        return int(lines[row]), f"the {quantity} {pair}"

    amounts = decimal_marks.amounts(table, column_evidence(cells, lines))
    values = amounts.many(cells, locate, quantity != "flow")
    shape = len(names), len(names)
    pairs = Pairs(table, names, np.full(shape, np.nan), np.zeros(shape, dtype=np.int32))
    at = origins * len(names) + destinations
    pairs.values.reshape(-1)[at], pairs.lines.reshape(-1)[at] = values, lines
    if np.count_nonzero(pairs.lines) < len(at) and (repeat := _repeat(at, values, quantity)):
        line, what = locate(repeat[1])
        table.refuse(line, f"{what} is repeated; it is on line {lines[repeat[0]]}. Keep one.")
    return pairs


def _check_beyond(
    table: Table, header: TableRow, lines: Indices, beyond: _Labels, notices: list[str]
) -> None:
    """Words to the right of the header are notes. A number there is half of a split cell."""
    if table.delimiter:
        split = beyond.among({label for label in beyond.labels if is_amount(label)})
        if split.any():
            check_within_header(table, header, next(table.below(lines[split.argmax()] - 1)))
    body = [row for row in table.head if row.line > header.line]
    if any(beyond.labels) or any(len(row.cells) > len(header.cells) for row in body):
        notices.append(f"In {table.label}, the notes beside the table were left out.")


def _rows_of_pairs(
    table: Table,
    layout: LongLayout,
    lines: Indices,
    ends: list[_Labels],
    cells: Cells,
    names: Names | None,
    notices: list[str],
) -> NDArray[np.bool_]:
    """Not so empty rows, totals, repeated headers, a row of units and the notes at the end."""
    origins, destinations = ends
    keep = np.ones(len(lines), dtype=bool)
    no_destination = destinations.among({""})
    if no_destination.any():
        totals = {label for label in origins.labels if header_key(label) in TOTALS}
        keep &= ~(no_destination & origins.among(totals))
        for row in np.flatnonzero(no_destination & origins.among({""})).tolist():
            keep[row] = is_amount(cell_at(cells, row))
        # An export's totals are headed in its first column, which need not be the origin's.
        if len(keep) and keep[-1] and no_destination[-1] and not origins[-1]:
            last = next(table.below(lines[-1] - 1))
            keep[-1] = header_key(last.cells[last.filled[0]]) not in TOTALS
    if header := layout.header:
        repeated = origins.among({header.cell(layout.origin)})
        repeated &= destinations.among({header.cell(layout.destination)})
        for row in np.flatnonzero(repeated).tolist():
            keep[row] = cell_at(cells, row) != header.cell(layout.value)

    def is_text(row: int) -> bool:
        if is_amount(cell_at(cells, row)):
            return False
        if names:
            return not (names.has(origins[row]) and names.has(destinations[row]))
        # With no list of nodes, a node is what comes in more than one row.
        return any(not end[row] or sum(e.among({end[row]}).sum() for e in ends) < 2 for end in ends)

    rows = np.flatnonzero(keep)
    if len(rows) > 1 and is_word(cell_at(cells, rows[0])) and is_text(rows[0]):
        keep[rows[0]] = False
        notices.append(f"In {table.label}, line {lines[rows[0]]} was left out as a row of units.")
    end = len(rows)
    while end > max(1, len(rows) - HEADER_ROWS) and is_text(rows[end - 1]):
        end -= 1
    # A note is set apart or stands alone in its row. Anything else may be a pair with a slip.
    while end < len(rows) and not (
        lines[rows[end]] > lines[rows[end - 1]] + 1
        or (no_destination[rows[end]] and not (names and names.has(origins[rows[end]])))
    ):
        end += 1
    if end < len(rows):
        keep[rows[end:]] = False
        notices.append(f"In {table.label}, the text from line {lines[rows[end]]} was left out.")
    return keep


def _by_line_names(
    table: Table,
    layout: LongLayout,
    ends: list[_Labels],
    lines: Indices,
    names: Names,
    notices: list[str],
) -> Names | None:
    """ArcGIS numbers the nodes itself, and calls each row `origin - destination` under Name."""
    keys = [header_key(cell) for cell in layout.header.cells] if layout.header else []
    if "name" not in keys or not all(label.isdecimal() for label in ends[0].labels if label):
        return None
    all_lines, (titles,) = columns_below(table, layout.top, [keys.index("name")])
    numbers: dict[str, int] = {}
    for side, end in enumerate(ends):
        for row, code in end.first_rows():
            parts = cell_at(titles, int(np.searchsorted(all_lines, lines[row]))).split(" - ")
            splits = [(" - ".join(parts[:i]), " - ".join(parts[i:])) for i in range(1, len(parts))]
            if len(fitting := [pair for pair in splits if all(map(names.has, pair))]) != 1:
                return None
            node = names.index(fitting[0][side], table, int(lines[row]))
            if numbers.setdefault(end.labels[code], node) != node:
                table.refuse(
                    int(lines[row]),
                    f"{end.labels[code]} stands for one node as an origin and for another as a "
                    "destination. Export the nodes' names, and name their columns with `columns`.",
                )
    notices.append(f"In {table.label}, the column 'Name' told which node each number stands for.")
    return names.relabelled(numbers)


def _repeat(at: Indices, values: Floats, quantity: Quantity) -> tuple[int, int] | None:
    """The first row that gives a pair again, after the row that gave it before."""
    order = np.argsort(at, kind="stable")
    earlier, later = order[:-1], order[1:]
    again = at[earlier] == at[later]
    # The same time twice is harmless. Two flows may be a slip, or be meant to add up.
    if quantity != "flow":
        again &= ~np.isclose(values[earlier], values[later], rtol=0, atol=0, equal_nan=True)
    if not again.any():
        return None
    first = later[again].argmin()
    return int(earlier[again][first]), int(later[again][first])
