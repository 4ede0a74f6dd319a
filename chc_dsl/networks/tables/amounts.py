"""The numbers in a table's cells: which mark is decimal, and what each cell is worth."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from chc_dsl.inputs import (
    MAX_NODES,
    Cells,
    Indices,
    Mark,
    StoredNumber,
    Table,
    TableRow,
    cell_at,
    looks_numeric,
    read_number,
    shown,
)
from chc_dsl.networks.dataset import Floats

# How people and programs write "no value".
BLANKS = frozenset(
    {"", "-", "--", "–", "—", "NA", "na", "N/A", "n/a", "n.a.", "N.A.", "<NA>", "NaN", "nan", "NAN"}
    | {"#N/A", "#N/D", "#NV", "NULL", "null", "Null", "<Null>", "None", "\\N"}
)
# Under this many cells, reading them one by one is quicker than importing polars.
BULK_CELLS = 20_000
_CURRENCY = re.compile(r"^(?:[A-Z]{0,2}\$|[€£¥₹])\s*|\s*[$€£¥₹]$")
_SYMBOLS = frozenset("$€£¥₹")
_WORDS = {".": "point", ",": "comma"}


def is_amount(cell: str) -> bool:
    """Whether it is a number with either decimal mark, perhaps with a currency."""
    if looks_numeric(cell):
        return True
    return not _SYMBOLS.isdisjoint(cell) and looks_numeric(_CURRENCY.sub("", cell))


# The labels of a matrix are asked about once for each way to read it.
@lru_cache(maxsize=4 * MAX_NODES)
def is_word(cell: str) -> bool:
    """Neither a number nor a way to write that there is none."""
    return cell not in BLANKS and not is_amount(cell)


@dataclass(frozen=True)
class Evidence:
    """What some cells show about their decimal mark."""

    mark: Mark | None = None
    # The cell that proves the mark or, if there is none, one such as 1,234 that needs it.
    line: int | None = None
    cell: str = ""


def evidence(rows: Iterable[TableRow]) -> Evidence:
    """From the first cell that can be read with only one of the marks."""
    unclear = Evidence()
    for line, cells in rows:
        joined = "".join(cells)
        for cell in cells if "." in joined or "," in joined else ():
            if isinstance(cell, StoredNumber):
                continue
            digits = _CURRENCY.sub("", cell)
            with_point, with_comma = read_number(digits, "."), read_number(digits, ",")
            if (with_point is None) != (with_comma is None):
                return Evidence("," if with_point is None else ".", line, cell)
            if with_point != with_comma and not unclear.cell:
                unclear = Evidence(None, line, cell)
    return unclear


def column_evidence(cells: Cells, lines: Indices) -> Evidence:
    """Like `evidence`, for one long column."""
    if isinstance(cells, list):
        return evidence(TableRow(int(n), [cell]) for n, cell in zip(lines, cells, strict=True))
    if cells.dtype.is_numeric():
        return Evidence()
    # The first rows nearly always tell.
    if (
        found := column_evidence(
            [cell.strip() for cell in cells[:1000].fill_null("")], lines[:1000]
        )
    ).mark:
        return found
    has_point, has_comma = (cells.str.contains(mark, literal=True) for mark in ".,")
    rows = (has_point | has_comma).arg_true()
    if len(rows) > BULK_CELLS:
        # One of those that are like 1.234 says as much as all of them.
        unclear = cells.gather(rows).str.contains(r"^[1-9]\d{0,2}[.,]\d{3}$")
        rows = rows.filter(~unclear | unclear.is_first_distinct())
    return evidence(TableRow(int(lines[row]), [cell_at(cells, row)]) for row in rows.to_numpy())


@dataclass
class DecimalMarks:
    """The decimal marks proven so far in one network's tables, by delimiter."""

    notices: list[str]
    marks: dict[str | None, set[Mark]] = field(default_factory=dict)

    def learn(self, table: Table, found: Evidence) -> None:
        if found.mark:
            self.marks.setdefault(table.delimiter, set()).add(found.mark)

    def amounts(self, table: Table, found: Evidence) -> "Amounts":
        """A reader for cells that show `found`."""
        self.learn(table, found)
        if table.decimal:
            return Amounts(table, table.decimal, "`decimal` says")
        if found.mark:
            return Amounts(table, found.mark, f"{shown(found.cell)} on line {found.line} shows")
        return Amounts(table, self._mark_of_unclear(table, found) if found.cell else ".")

    def _mark_of_unclear(self, table: Table, unclear: Evidence) -> Mark:
        seen = self.marks.get(table.delimiter, set())
        has_point = "." in unclear.cell
        # Between tabs, 1.234 is nearly always a fraction and 1.200 may well not be.
        is_like_a_fraction = (
            has_point and table.delimiter != ";" and unclear.cell[-1] in "123456789"
        )
        if len(seen) == 1:
            mark = next(iter(seen))
        elif not seen and (table.delimiter == "," or is_like_a_fraction):
            mark = "."
        else:
            digits = _CURRENCY.sub("", unclear.cell)
            table.refuse(
                unclear.line,
                f"{shown(unclear.cell)} is {read_number(digits, '.'):.12g} with a decimal point "
                f"and {read_number(digits, ','):.12g} with a decimal comma, and no other number "
                "tells which it is. Set `decimal: '.'` or `decimal: ','` beside the network's "
                "files.",
            )
        is_fraction = has_point == (mark == ".")
        if not is_fraction or not (seen or table.delimiter == ","):
            self.notices.append(
                f"In {table.label}, {shown(unclear.cell)} was read as having a "
                f"{'decimal point' if is_fraction else 'thousands separator'}. If that is wrong, "
                "set `decimal`."
            )
        return mark


@dataclass
class Amounts:
    """Reads a table's cells as numbers with one decimal mark, and refuses those that are not."""

    table: Table
    mark: Mark
    reason: str = "the other numbers show"
    currency: str | None = None

    def one(
        self, cell: str, line: int, what: str, infinite: bool = False, signed: bool = False
    ) -> float:
        """The cell's value, or NaN if it is blank."""
        if cell in BLANKS:
            return math.nan
        value = self.value(cell)
        if value is None:
            self.table.refuse(line, f"{what} is {shown(cell)}, {self._fault(cell, infinite)}")
        if value < 0 and not signed:
            self.table.refuse(line, f"{what} is {shown(cell)}, and it cannot be negative.")
        if math.isinf(value) and not infinite:
            self.table.refuse(line, f"{what} is {shown(cell)}, and it must be finite.")
        if symbol := _CURRENCY.search(cell):
            self.currency = self.currency or symbol[0].strip()
            if self.currency != symbol[0].strip():
                self.table.refuse(line, f"{what} is {shown(cell)}; others are in {self.currency}.")
        return value + 0.0

    def value(self, cell: str) -> float | None:
        if isinstance(cell, StoredNumber):
            return float(cell)
        return read_number(_CURRENCY.sub("", cell), self.mark)

    def many(
        self, cells: Cells, locate: Callable[[int], tuple[int, str]], infinite: bool
    ) -> Floats:
        """Like `one` for each cell. `locate` gives a cell's line, and what it is, by its index."""
        if isinstance(cells, list) and len(cells) < BULK_CELLS:
            values, rest = np.empty(len(cells)), list(range(len(cells)))
        else:
            values, rest = self._plain(cells, infinite)
        for index in rest:
            cell = cell_at(cells, index)
            value = math.nan if cell in BLANKS else read_number(cell, self.mark)
            is_suspect = value is None or value < 0 or (math.isinf(value) and not infinite)
            if is_suspect or isinstance(cell, StoredNumber):
                value = self.one(cell, *locate(index), infinite)
            values[index] = value
        return values + 0.0

    def _plain(self, cells: Cells, infinite: bool) -> tuple[Floats, list[int]]:
        """The values of the cells that are bare numbers or blank, and where the others are."""
        import polars as pl

        column = pl.Series(cells, dtype=pl.String) if isinstance(cells, list) else cells
        text = column
        if column.dtype == pl.String and self.mark == ",":
            # A point sets thousands apart here, which is left to `one`.
            if text.str.contains(".", literal=True).any():
                text = text.str.replace(".", "?", literal=True)
            text = text.str.replace(",", ".", literal=True)
        numbers = text.cast(pl.Float64, strict=False)
        if column.dtype == pl.String and numbers.null_count() > len(numbers) / 2:
            numbers = text.str.strip_chars().cast(pl.Float64, strict=False)
        values = numbers.to_numpy(writable=True)
        if not (rest := np.flatnonzero(~(values >= 0) | np.isinf(values))).size:
            return values, []
        odd = column.gather(rest).cast(pl.String).str.strip_chars().fill_null("")
        is_endless = odd.is_in(["inf", "Inf"]).to_numpy() & infinite
        values[rest] = np.where(is_endless, np.inf, np.nan)
        return values, rest[~(odd.is_in(list(BLANKS)).to_numpy() | is_endless)].tolist()

    def _fault(self, cell: str, infinite: bool) -> str:
        if is_amount(cell):
            return (
                f"but {self.reason} that the decimal mark here is a {_WORDS[self.mark]}. "
                "Write all the numbers in one way."
            )
        if re.fullmatch(r"\d+:\d\d(:\d\d)?", cell):
            return "which is a clock time. Write a plain number, such as minutes."
        hint = " Write it with no unit." if re.match(r"\d.*[^\W\d]", cell) else ""
        return f"which is not a number{' or inf' if infinite else ''}.{hint}"
