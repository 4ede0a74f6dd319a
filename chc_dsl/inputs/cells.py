"""Whole columns of a table at once, for tables too long to go through a row at a time."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from chc_dsl.inputs.numerals import Mark
from chc_dsl.inputs.table import Table, cell_text

if TYPE_CHECKING:
    import polars as pl

# A Series holds text that is not yet stripped, or numbers. An empty cell is null in it.
Cells: TypeAlias = "list[str] | pl.Series"
Indices = NDArray[np.integer]


def columns_below(table: Table, line: int, wanted: Sequence[int]) -> tuple[Indices, list[Cells]]:
    """The line of each row under `line`, and the cells of the wanted columns in those rows."""
    if table.in_bulk and (found := table.in_bulk(line, wanted)):
        first, series = found
        return np.arange(first, first + len(series[0]), dtype=np.int32), list(series)
    lines: list[int] = []
    columns: list[list[str]] = [[] for _ in wanted]
    for row in table.below(line):
        lines.append(row.line)
        for cells, cell in zip(columns, map(row.cell, wanted), strict=True):
            # Names come again and again, and are held once.
            cells.append(sys.intern(cell) if type(cell) is str else cell)
    return np.array(lines, dtype=np.int32), list(columns)


def unpacked(text: str, delimiter: str, mark: Mark) -> "pl.Series":
    """The cells of a text with no quotes or line ends: as numbers if all are, or else as text."""
    import polars as pl

    content, separator = f"cells\n{text}\n".encode(), delimiter.encode()
    read = partial(pl.read_csv, separator=delimiter, quote_char=None, infer_schema=False)
    if mark == "." or b"." not in content:
        with suppress(pl.exceptions.PolarsError):
            lines = content.translate(bytes.maketrans(mark.encode() + separator, b".\n"))
            return read(lines, schema={"cells": pl.Float64}, null_values="NA").to_series()
    return read(content.replace(separator, b"\n")).to_series()


def cell_at(cells: Cells, index: int) -> str:
    """One cell as the table's rows would give it."""
    return cells[index] if isinstance(cells, list) else cell_text(cells[int(index)])


def kept(cells: Cells, keep: NDArray[np.bool_]) -> Cells:
    """The cells at which `keep` is true."""
    if keep.all():
        return cells
    if isinstance(cells, list):
        return [cells[index] for index in np.flatnonzero(keep)]
    return cells.filter(keep)


def factorised(cells: Cells) -> tuple[list[str], Indices]:
    """The different cells in the order in which they come, and each cell's index among those."""
    if isinstance(cells, list):
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        return list(codes), np.array([codes[cell] for cell in cells], dtype=np.int32)
    import polars as pl

    if cells.null_count() == len(cells):
        return [""], np.zeros(len(cells), dtype=np.int32)
    text = cells.cast(pl.String).fill_null("")
    labels = text.unique(maintain_order=True)
    indices = text.cast(pl.Enum(labels)).to_physical().to_numpy().astype(np.int32)
    found = labels.cast(cells.dtype, strict=False).to_list()
    return list(map(cell_text, found)), indices
