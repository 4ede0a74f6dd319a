"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from chc_dsl.errors import InputError
from chc_dsl.inputs.limits import MAX_COLUMNS
from chc_dsl.inputs.numerals import Mark, looks_numeric
from chc_dsl.inputs.table import HEADER_ROWS, Table, TableRow, trimmed

# Where two fit equally, the earlier is the less likely to be part of a cell.
_DELIMITERS = ("\t", ";", "|", ",")
_SAMPLE_CHARACTERS = 400
_MAX_LINE_CHARACTERS = 100 * MAX_COLUMNS


def delimited_table(text: str, path: Path, decimal: Mark | None) -> Table:
    # Excel reads and writes a first line that names the delimiter.
    if declared := re.match(r'"?sep=([^"\n])"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _likeliest_delimiter(text)
    # A spreadsheet may save a million empty rows under the table.
    text = text.rstrip(f"{delimiter} \n")
    return Table(
        str(path), path.name, lambda: _rows(text, delimiter, path), None, delimiter, decimal
    )


def _lines(text: str, delimiter: str, path: Path) -> Iterator[str]:
    for number, found in enumerate(re.finditer(r".*\n|.+", text), 1):
        if found.end() - found.start() > _MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}:{number}: a line is limited to {_MAX_LINE_CHARACTERS:,} characters."
            )
        line = found[0]
        if '"' in line and delimiter != " ":
            # The csv module takes a space after a closing quote for a mistake.
            line = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
        yield line.strip() if delimiter == " " else line


def _rows(text: str, delimiter: str, path: Path) -> Iterator[TableRow]:
    lines = _lines(text, delimiter, path)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if row := trimmed(line, list(map(str.strip, cells))):
                if len(row.cells) > MAX_COLUMNS:
                    raise InputError(
                        f"{path}:{line}: the row passes the limit of {MAX_COLUMNS:,} columns."
                    )
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{path}:{line}: a cell that opens with a quote (") does not end with one, or is '
            "too long."
        ) from error


def _likeliest_delimiter(text: str) -> str:
    """The one that leaves the most text in cells that are numbers, then the most rows split."""
    starts = islice(re.finditer(r"^ *[^ \n].*", text, re.MULTILINE), 2 * HEADER_ROWS)
    sample = [text[found.start() : found.end()][:_SAMPLE_CHARACTERS].strip(" ") for found in starts]

    def split(delimiter: str) -> list[list[str]]:
        reader = (csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in sample)
        return [cells for (cells,) in reader if len(cells) > 1]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = split(delimiter)
        cells = [cell.strip() for row in rows for cell in row]
        return sum(len(cell) for cell in cells if looks_numeric(cell)), len(rows)

    best = max(_DELIMITERS, key=fit)
    # Spaces are also inside names, so they count only where rows plainly end in columns of them.
    spaced = sum(len(row) > 2 and looks_numeric(row[-1]) for row in split(" "))
    is_clearly_better = spaced >= len(sample) / 2 and fit(" ")[0] > 1.5 * fit(best)[0]
    return " " if is_clearly_better and (best == "," or not split(best)) else best
