"""A table as rows of text, whatever file it came from."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, NoReturn

from chc_dsl.errors import InputError
from chc_dsl.inputs.numerals import Mark

# A header is looked for in this many rows, not counting empty ones.
HEADER_ROWS = 50
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
TOTALS = frozenset({"total", "totals", "grandtotal", "sum"})


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class PackedCells(Sequence[str]):
    """A long row's first cell and the text of the others, which is split only if it must be.

    A million cells as Python strings would take longer than everything else in reading a matrix.
    """

    def __init__(self, first: str, rest: str, delimiter: str) -> None:
        self.first, self.rest, self.delimiter = first, rest, delimiter
        self._length = rest.count(delimiter) + 2

    @cached_property
    def _split(self) -> list[str]:
        return [self.first, *self.rest.split(self.delimiter)]

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        if index in (0, -1):
            return self.rest.rpartition(self.delimiter)[2] if index else self.first
        return self._split[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self._split)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._split == list(other)

    def __contains__(self, cell: object) -> bool:
        if cell != "":
            return cell in self._split
        return not self.first or self.rest[0] == self.delimiter or 2 * self.delimiter in self.rest

    def count(self, cell: object) -> int:
        if cell != "" or 3 * self.delimiter in self.rest:
            return self._split.count(str(cell))
        at_start = (not self.first) + (self.rest[0] == self.delimiter)
        return at_start + self.rest.count(2 * self.delimiter)

    def text_from(self, column: int) -> str:
        """The cells from the first or the second column on, with their delimiters."""
        return self.rest if column else f"{self.first}{self.delimiter}{self.rest}"


class TableRow(NamedTuple):
    line: int
    # Stripped, and without the empty ones at the end. There is at least one.
    cells: Sequence[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def is_digits_from(self, column: int) -> bool:
        """A quick way to pass over a row of a matrix, which mostly holds nothing else."""
        text = "".join(self.cells[column:]).encode(errors="replace")
        return not text.translate(None, b"0123456789.,")

    @property
    def filled(self) -> list[int]:
        if "" not in self.cells:
            return list(range(len(self.cells)))
        return [column for column, cell in enumerate(self.cells) if cell]


@dataclass(frozen=True)
class Table:
    path: str
    # The file's name, with its sheet, for notices.
    label: str
    # The rows that are not empty. Text is parsed anew each time, so its cells are never all held.
    rows: Callable[[], Iterator[TableRow]]
    sheet: str | None = None
    delimiter: str | None = None
    decimal: Mark | None = None
    # What a row is called in a file that has no lines. Its header is then row 0.
    row_word: str | None = None
    # From a line and some columns to the next line and those columns from there down, as polars
    # Series. It gives None where only reading row by row is sure to be right.
    in_bulk: Callable[[int, Sequence[int]], tuple[int, list[Any]] | None] | None = None

    def place(self, line: int | None = None) -> str:
        if self.sheet is not None:
            return f"{self.path}, sheet '{self.sheet}'{f', row {line}' if line else ''}"
        if self.row_word and line:
            return f"{self.path}, {self.row_word} {line}"
        return f"{self.path}:{line}" if line else self.path

    def refuse(self, line: int | None, message: str) -> NoReturn:
        raise InputError(f"{self.place(line)}: {message}".rstrip())

    @cached_property
    def head(self) -> list[TableRow]:
        if not (rows := list(islice(self.rows(), HEADER_ROWS))):
            self.refuse(None, "the table is empty.")
        return [TableRow(line, list(cells)) for line, cells in rows]

    def below(self, line: int) -> Iterator[TableRow]:
        return (row for row in self.rows() if row.line > line)


def trimmed(line: int, cells: Sequence[str]) -> TableRow | None:
    end = len(cells)
    if end and cells[-1]:
        return TableRow(line, cells)
    while end and not cells[end - 1]:
        end -= 1
    return TableRow(line, cells[:end]) if end else None


def cell_text(value: Any) -> str:
    """A value from a file that stores types, as the cell that a person would see."""
    if type(value) is float:
        is_whole = value.is_integer() and abs(value) < 1e16
        return str(int(value)) if is_whole else StoredNumber(repr(value))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip()


def without_unit(header: str) -> str:
    """`Capacity (t)` as `Capacity`."""
    return re.sub(r"(?<=\S)\s*[(\[][^()\[\]]*[)\]]$", "", header)


def header_key(header: str) -> str:
    """What is left of a header once case, spacing and punctuation are ignored."""
    return _NOT_ALPHANUMERIC.sub("", header.casefold())


def shown(cell: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in cell[:40])
    return f"'{text}{'...' if len(cell) > 40 else ''}'"
