"""CSV and its relatives."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from chc_dsl.errors import InputError
from chc_dsl.inputs.limits import MAX_COLUMNS
from chc_dsl.inputs.numerals import Mark, looks_numeric
from chc_dsl.inputs.table import HEADER_ROWS, PackedCells, Table, TableRow, trimmed

# Where two fit equally, the earlier is the less likely to be part of a cell.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_CHARACTERS = 400
_MAX_LINE_CHARACTERS = 100 * MAX_COLUMNS
# Under this, reading row by row is quicker than importing polars.
BULK_CHARACTERS = 500_000
PACKED_CHARACTERS = 500


def delimited_table(text: str, path: Path, decimal: Mark | None) -> Table:
    # Excel reads and writes a first line that names the delimiter.
    if declared := re.match(r'"?sep=([^"\n])"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _likeliest_delimiter(text)
    # A spreadsheet may save a million empty rows under the table.
    text = text.rstrip(f"{delimiter} \n")
    rows, in_bulk = partial(_rows, text, delimiter, path), partial(_in_bulk, text, delimiter)
    return Table(str(path), path.name, rows, None, delimiter, decimal, in_bulk=in_bulk)


def _lines(text: str, path: Path) -> Iterator[tuple[int, str]]:
    number, start = 0, 0
    while start < len(text):
        number, end = number + 1, text.find("\n", start) + 1 or len(text)
        if end - start > _MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}:{number}: a line is limited to {_MAX_LINE_CHARACTERS:,} characters."
            )
        yield number, text[start:end]
        start = end


def _rows(text: str, delimiter: str, path: Path) -> Iterator[TableRow]:
    lines = _lines(text, path)
    for number, line in lines:
        try:
            cells = _cells(line, delimiter, lines)
        except csv.Error as error:
            raise InputError(
                f'{path}:{number}: a cell that opens with a quote (") does not end with one, or is '
                "too long."
            ) from error
        if row := trimmed(number, cells):
            if len(row.cells) > MAX_COLUMNS:
                raise InputError(
                    f"{path}:{number}: the row passes the limit of {MAX_COLUMNS:,} columns."
                )
            yield row


def _cells(line: str, delimiter: str, later: Iterator[tuple[int, str]]) -> Sequence[str]:
    """The stripped cells of the row that starts on this line. Quotes may carry it into `later`."""
    first, _, rest = line.partition(delimiter)
    is_quoted = first.count('"') == 2 and first[0] == first[-1] == '"'
    if '"' in rest or ('"' in first and not is_quoted) or (delimiter == " " and '"' in line):
        texts = chain([line], (text for _, text in later))
        if delimiter == " ":
            tidied = map(str.strip, texts)
        else:
            # The csv module takes a space after a closing quote for a mistake.
            tidied = map(partial(re.sub, rf'" +(?={re.escape(delimiter)}|$)', '"'), texts)
        reader = csv.reader(tidied, delimiter=delimiter, skipinitialspace=True, strict=True)
        return list(map(str.strip, next(reader)))
    first, rest = (first[1:-1] if is_quoted else first).strip(), rest.rstrip(f"{delimiter}\n")
    if delimiter == " " and (not first or "  " in line):
        return list(map(str.strip, filter(None, line.strip().split(" "))))
    # A row of a matrix is a name and then bare numbers, which need no stripping.
    is_bare = rest.isascii() and not any(space in rest for space in " \t\f" if space != delimiter)
    if is_bare and len(rest) >= PACKED_CHARACTERS and delimiter not in first:
        return PackedCells(first, rest, delimiter)
    return [first, *map(str.strip, rest.split(delimiter))]


def _in_bulk(
    text: str, delimiter: str, line: int, wanted: Sequence[int]
) -> tuple[int, list[Any]] | None:
    if len(text) < BULK_CHARACTERS or not delimiter.isascii():
        return None
    import polars as pl

    start = 0
    for _ in range(line):
        start = text.find("\n", start) + 1 or len(text)
    # A header of our own, so that the first row does not decide how many columns there are.
    names = [f"c{column}" for column in range(max(wanted) + 1)]
    body = f"{delimiter.join(names)}\n{text[start:]}".encode()
    if b'"' in body and (delimiter == " " or f'{delimiter} "'.encode() in body):
        return None
    if delimiter == " ":
        while b"  " in body:
            body = body.replace(b"  ", b" ")
        body = body.replace(b"\n ", b"\n")
    try:
        frame = pl.read_csv(
            body, separator=delimiter, infer_schema=False, truncate_ragged_lines=True,
            columns=sorted(set(wanted)),
        )  # fmt: skip
    except pl.exceptions.PolarsError:
        return None
    # Rows are not lines where a quoted cell spans several.
    if frame.height != body.count(b"\n"):
        return None
    return line + 1, [frame[names[column]] for column in wanted]


def _likeliest_delimiter(text: str) -> str:
    """The one that leaves the most text in cells that are numbers, then the most rows split."""
    starts = islice(re.finditer(r"^ *[^ \n].*", text, re.MULTILINE), 2 * HEADER_ROWS)
    sample = [text[found.start() : found.end()][:_SAMPLE_CHARACTERS].strip(" ") for found in starts]

    @cache
    def split(delimiter: str) -> list[list[str]]:
        reader = (csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in sample)
        return [cells for (cells,) in reader if len(cells) > 1]

    @cache
    def fit(delimiter: str) -> tuple[int, int]:
        rows = split(delimiter)
        cells = Counter(map(str.strip, chain.from_iterable(rows)))
        return sum(len(cell) * n for cell, n in cells.items() if looks_numeric(cell)), len(rows)

    best = max(_DELIMITERS, key=fit)
    # Spaces are also inside names, so they count only where rows plainly end in columns of them.
    spaced = sum(len(row) > 2 and looks_numeric(row[-1]) for row in split(" "))
    is_clearly_better = spaced >= len(sample) / 2 and fit(" ")[0] > 1.5 * fit(best)[0]
    return " " if is_clearly_better and (best == "," or not split(best)) else best
