"""A table as rows of text, whatever file it came from."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple, NoReturn

from chc_dsl.errors import InputError
from chc_dsl.inputs.numerals import Mark

# A header is looked for in this many rows, not counting empty ones.
HEADER_ROWS = 50
TOTALS = frozenset({"total", "totals", "grandtotal", "sum"})


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class TableRow(NamedTuple):
    line: int
    # Stripped, and without the empty ones at the end. There is at least one.
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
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

    def place(self, line: int | None = None) -> str:
        if self.sheet is not None:
            return f"{self.path}, sheet '{self.sheet}'{f', row {line}' if line else ''}"
        return f"{self.path}:{line}" if line else self.path

    def refuse(self, line: int | None, message: str) -> NoReturn:
        raise InputError(f"{self.place(line)}: {message}".rstrip())

    @cached_property
    def head(self) -> list[TableRow]:
        if not (rows := list(islice(self.rows(), HEADER_ROWS))):
            self.refuse(None, "the table is empty.")
        return rows

    def below(self, line: int) -> Iterator[TableRow]:
        return (row for row in self.rows() if row.line > line)


def trimmed(line: int, cells: list[str]) -> TableRow | None:
    while cells and not cells[-1]:
        cells.pop()
    return TableRow(line, cells) if cells else None


def without_unit(header: str) -> str:
    """`Capacity (t)` as `Capacity`."""
    return re.sub(r"(?<=\S)\s*[(\[][^()\[\]]*[)\]]$", "", header)


def header_key(header: str) -> str:
    """What is left of a header once case, spacing and punctuation are ignored."""
    return "".join(letter for letter in header.casefold() if letter.isalnum())


def shown(cell: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in cell[:40])
    return f"'{text}{'...' if len(cell) > 40 else ''}'"
