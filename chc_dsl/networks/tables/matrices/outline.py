"""The shape of a table that holds a matrix, without its title, its footer and its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from chc_dsl.inputs import (
    HEADER_ROWS,
    MAX_NODES,
    TOTALS,
    PackedCells,
    Table,
    TableRow,
    check_node_count,
    header_key,
)
from chc_dsl.networks.tables.amounts import BLANKS, is_amount, is_word
from chc_dsl.networks.tables.names import Names


@dataclass(frozen=True)
class RowShape:
    """Where the filled cells of one row are."""

    line: int
    first_cell: str
    first_column: int
    last_column: int
    count: int
    # Like a line of a note or a legend: short, with a word and at most one number.
    is_text: bool


@dataclass(frozen=True)
class Outline:
    """The shape of every row that may belong to the matrix."""

    table: Table
    shapes: list[RowShape]
    # The first rows in full, and the columns that the others fill.
    head: list[TableRow]
    later_columns: set[int]
    # False where a glance at each row's text showed that all the numbers are whole.
    may_have_marks: bool

    def used_columns(self, start: int) -> list[int]:
        return sorted(self.later_columns.union(*(row.filled for row in self.head[start:])))

    def possible_tops(self, names: Names | None) -> range:
        """How many rows may be a title: short ones of text that names no nodes."""
        if (header := self._plain_header(names)) is not None:
            return range(header, header + 1)
        widest = max(shape.count for shape in self.shapes)
        fewest = 0
        for index, (row, below) in enumerate(pairwise(self.head)):
            first, *rest = cells = [row.cells[column] for column in row.filled]
            labels = names or Names({shape.first_cell for shape in self.shapes[index + 1 :]}, "")
            if (
                len(cells) > max(2, widest - 3)
                or not is_word(first)
                or sum(map(is_amount, rest)) > 1
                or any(map(labels.has, cells))
            ):
                return range(fewest, index + 1)
            # A lone word may name a triangle's first row, but not if the next ends on the diagonal.
            if below.line > row.line + 1 or (not rest and is_nothing(below.cells[-1])):
                fewest = index + 1
        return range(fewest, len(self.head))

    def _plain_header(self, names: Names | None) -> int | None:
        """A row that is mostly words that name nodes, with no row of a node above it."""
        labels = names or Names({shape.first_cell for shape in self.shapes}, "")
        for index, row in enumerate(self.head):
            first, *rest = [row.cells[column] for column in row.filled]
            named = sum(not is_amount(cell) and labels.has(cell) for cell in set(rest))
            if named > max(1, len(rest) / 2):
                return index
            if sum(map(is_amount, rest)) > 1 or (names and names.has(first)):
                break
        return None


def is_nothing(cell: str) -> bool:
    """Blank or zero, as a diagonal of times usually is."""
    return cell in BLANKS or not cell.strip("0.,")


def is_total(label: str, names: Names | None) -> bool:
    """Whether it heads sums, and is not a node of that name."""
    return names is not None and header_key(label) in TOTALS and not names.has(label)


def _is_split_by_commas(cells: Sequence[str]) -> bool:
    return isinstance(cells, PackedCells) and cells.delimiter == ","


def outline_of(table: Table, names: Names | None, notices: list[str]) -> Outline:
    """Goes through the table once, and leaves out the notes and the totals under it."""
    head, shapes, later_columns = table.head, [], set[int]()
    before: Sequence[int] = ()
    covered, may_have_marks = 0, False
    for row in table.rows():
        width = len(row.cells)
        # Once every column is known to be in use, it is enough to count a row's empty cells.
        is_counted = bool(row.cells[0]) and (width <= covered or "" not in row.cells)
        filled = range(width) if is_counted else row.filled
        count = width - row.cells.count("") if width <= covered else len(filled)
        if not may_have_marks:
            cells = row.cells
            text = cells.text_from(0) if isinstance(cells, PackedCells) else "".join(cells)
            may_have_marks = "." in text or ("," in text and not _is_split_by_commas(cells))
        is_text = count < 5 and any(map(is_word, row.cells))
        is_text = is_text and sum(map(is_amount, row.cells)) < 2
        shapes.append(
            RowShape(row.line, row.cells[filled[0]], filled[0], filled[-1], count, is_text)
        )
        if len(shapes) > len(head) and (count > 1 or not is_text) and filled != before:
            later_columns.update(before := filled)
            while covered in later_columns:
                covered += 1
        if len(shapes) > MAX_NODES + 2 * HEADER_ROWS:
            check_node_count(len(shapes), table.place(row.line))

    end = len(shapes)
    while end > 1 and shapes[end - 1].is_text:
        text = shapes[end - 1].first_cell
        if names.has(text) if names else any(text in row.cells[1:] for row in head[: end - 1]):
            break
        end -= 1
    # A note is set apart, or is a sentence alone in its row. Anything else may be a misspelt node.
    while end < len(shapes) and not (
        shapes[end].line > shapes[end - 1].line + 1
        or (shapes[end].count == 1 and shapes[end].first_cell.count(" ") > 1)
    ):
        end += 1
    if end < len(shapes):
        notices.append(f"In {table.label}, the text from line {shapes[end].line} was left out.")
        del shapes[end:]
    # With no list of nodes, a row called Total is a node if it has a column too.
    label = shapes[-1].first_cell
    heads_a_column = not names and any(label in row.cells for row in head[: len(shapes) - 1])
    if len(shapes) > 1 and is_total(label, names or Names([label] * heads_a_column, "")):
        notices.append(f"In {table.label}, line {shapes.pop().line} was left out as totals.")
    return Outline(table, shapes, head[: len(shapes)], later_columns, may_have_marks)
