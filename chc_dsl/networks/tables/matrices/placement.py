"""Which node each row and column of a matrix belongs to, on one reading of its labels."""

from dataclasses import dataclass
from functools import cached_property

from chc_dsl.inputs import Table, TableRow, check_node_count, shown, tidy
from chc_dsl.networks.tables.matrices.outline import Outline, RowShape, is_total
from chc_dsl.networks.tables.names import Names


@dataclass(frozen=True)
class Framing:
    """One guess at where a matrix starts and which of its sides have labels."""

    outline: Outline
    listed: Names | None
    # The number of title rows.
    top: int
    has_header: bool
    has_row_labels: bool
    # R writes no corner cell, so each header stands one column left of its values.
    header_shift: int = 0

    @property
    def start(self) -> int:
        return self.top + self.has_header

    @property
    def first_row(self) -> TableRow:
        return self.outline.head[self.top]

    @cached_property
    def body(self) -> list[RowShape]:
        return self.outline.shapes[self.start :]

    @cached_property
    def used_columns(self) -> list[int]:
        return self.outline.used_columns(self.start)

    @cached_property
    def first_column(self) -> list[str]:
        left = self.used_columns[0]
        return [shape.first_cell if shape.first_column == left else "" for shape in self.body]

    @property
    def row_labels(self) -> list[str]:
        return self.first_column if self.has_row_labels else []

    @cached_property
    def header(self) -> dict[int, str]:
        """The label over each column of values, totals included."""
        row, left = self.first_row, self.used_columns[0] if self.has_row_labels else -1
        labels = {column + self.header_shift: row.cells[column] for column in row.filled}
        return {c: label for c, label in labels.items() if c > left and self.has_header}

    @cached_property
    def value_columns(self) -> list[int]:
        if not self.has_header:
            return self.used_columns[self.has_row_labels :]
        return [c for c, label in self.header.items() if not is_total(label, self.listed)]

    @property
    def column_labels(self) -> list[str]:
        return [self.header[column] for column in self.value_columns if self.has_header]

    @cached_property
    def counts(self) -> list[int]:
        """Of the values in each row."""
        return [shape.count - self.has_row_labels for shape in self.body]


@dataclass(frozen=True)
class Placement:
    """The node of each row and of each column of values."""

    framing: Framing
    names: Names
    rows: list[int]
    columns: list[int]
    # How far right each row's values belong. A text file has its upper triangle flush left.
    shifts: list[int]


def place(framing: Framing) -> Placement:
    """Raises InputError where the labels or the shape do not fit the nodes."""
    table, body = framing.outline.table, framing.body
    if not framing.value_columns:
        table.refuse(framing.first_row.line, "there are no columns of values.")
    names = framing.listed or _own_names(framing)
    header_lines = [framing.first_row.line] * len(framing.column_labels)
    columns = _nodes(table, names, framing.column_labels, header_lines, "column")
    rows = _nodes(table, names, framing.row_labels, [shape.line for shape in body], "row")
    _check_stray_cells(framing)

    # A side with no labels follows the order of the other side, or else of the nodes.
    size, height, width, counts = len(names), len(body), len(framing.value_columns), framing.counts
    order = columns or rows or list(range(size))
    if not (rows and columns) and len(order) < size:
        missing = names.names[min(set(range(size)) - set(order))]
        table.refuse(None, f"the node '{missing}' of {names.origin} is missing.")
    steps = list(range(height)), list(range(1, height + 1))
    is_lower, is_upper = counts in steps, counts[::-1] in steps
    # Without its diagonal, a triangle has one column fewer, and one row fewer unless it is named.
    fewest = size - ((is_lower or is_upper) and max(counts) == size - 1)
    if not rows:
        if height not in (size, fewest):
            table.refuse(
                None, f"there are {height} rows with no labels, and {size} nodes in {names.origin}."
            )
        rows = order if height == size else order[1:] if is_lower else order[:-1]
    if not columns:
        if width not in (size, fewest):
            odd = [shape for shape, count in zip(body, counts, strict=True) if count != size]
            table.refuse(
                (odd or body)[0].line,
                f"there are {width} columns of values with no labels, and {size} nodes. A matrix "
                "must be square, and rows of pairs need the header from, to, value.",
            )
        columns = order if width == size or is_lower else order[1:]

    is_flush_left = all(
        count == 0 or framing.value_columns[count - 1 : count] == [shape.last_column]
        for shape, count in zip(body, counts, strict=True)
    )
    is_shifted = (
        is_upper and is_flush_left and rows[1:] == columns[width - size + 1 :][: height - 1]
    )
    shifts = [len(columns) - count if is_shifted and height > 1 else 0 for count in counts]
    return Placement(framing, names, rows, columns, shifts)


def _own_names(framing: Framing) -> Names:
    """The nodes of a network that has no table of them."""
    table = framing.outline.table
    labels = framing.column_labels or framing.row_labels
    if not labels:
        check_node_count(len(framing.body), table.place())
        return Names(map(str, range(1, len(framing.body) + 1)), table.label)
    # Customers down the side, and those of them that are sites along the top.
    if len(framing.row_labels) > len(labels) + 1 and set(labels) < set(framing.row_labels):
        labels = framing.row_labels
    check_node_count(len(labels), table.place())
    names = Names(dict.fromkeys(filter(None, map(tidy, labels))), f"the header of {table.label}")
    # Headers are often restyled, in capitals for one, so the rows have the names as typed.
    spelt = {names.find(label): tidy(label) for label in framing.row_labels}
    names = Names((spelt.get(node, name) for node, name in enumerate(names.names)), names.origin)
    # A triangle without its diagonal has one node that heads no column.
    others = [tidy(label) for label in framing.row_labels if label and not names.has(label)]
    if len(others) == 1 and sum(framing.counts) == len(names) * (len(names) + 1) // 2:
        return Names([*names.names, *others], names.origin)
    return names


def _nodes(table: Table, names: Names, labels: list[str], lines: list[int], kind: str) -> list[int]:
    nodes: dict[int, int] = {}
    for label, line in zip(labels, lines, strict=False):
        if (node := names.index(label, table, line)) in nodes:
            also = f"; it is on line {nodes[node]}" if kind == "row" else ""
            table.refuse(line, f"the {kind} of '{names.names[node]}' is repeated{also}.")
        nodes[node] = line
    return list(nodes)


def _check_stray_cells(framing: Framing) -> None:
    stray = set(framing.used_columns[framing.has_row_labels :]) - set(framing.header)
    if framing.has_header and stray:
        table, column = framing.outline.table, min(stray)
        row = next(row for row in table.below(framing.first_row.line) if row.cell(column))
        table.refuse(
            row.line,
            f"{shown(row.cells[column])} is in a column that the header does not name. A name or "
            "a number that holds the separator needs quotes.",
        )
