"""The numbers in a table's cells: which mark is decimal, and what each cell is worth."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from chc_dsl.inputs import Mark, StoredNumber, Table, TableRow, looks_numeric, read_number, shown
from chc_dsl.networks.dataset import Floats

# How people and programs write "no value".
BLANKS = frozenset({"", "-", "--", "–", "—"})
_CURRENCY = re.compile(r"^(?:[A-Z]{0,2}\$|[€£¥₹])\s*|\s*[$€£¥₹]$")
_PLAIN = {".": re.compile(r"[0-9.|]*"), ",": re.compile(r"[0-9,|]*")}
_WORDS = {".": "point", ",": "comma"}


def is_amount(cell: str) -> bool:
    return looks_numeric(_CURRENCY.sub("", cell))


@dataclass(frozen=True)
class Evidence:
    """What some cells show about their decimal mark."""

    mark: Mark | None = None
    # The cell that proves the mark or, if there is none, one such as 1,234 that needs it.
    line: int | None = None
    cell: str = ""


def evidence(rows: Iterable[TableRow]) -> Evidence:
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
        self, cells: Sequence[str], locate: Callable[[int], tuple[int, str]], infinite: bool
    ) -> Floats:
        """Like `one` for each cell. `locate` gives a cell's line, and what it is, by its index."""
        joined = "|".join(cells)
        if _PLAIN[self.mark].fullmatch(joined):
            plain = joined.replace(",", ".").split("|")
            try:
                values = np.array([float(cell or "nan") for cell in plain])
                if len(values) == len(cells) and not np.isinf(values).any():
                    return values
            except ValueError:
                pass
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            value = math.nan if cell in BLANKS else read_number(cell, self.mark)
            is_suspect = value is None or value < 0 or (math.isinf(value) and not infinite)
            if is_suspect or isinstance(cell, StoredNumber):
                value = self.one(cell, *locate(index), infinite)
            values[index] = value
        return values + 0.0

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
