"""One sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.inputs import limits
from chc_dsl.inputs.numerals import Mark
from chc_dsl.inputs.table import Table, TableRow, cell_text, header_key, trimmed

_MAX_ROWS = 1_048_576
# openpyxl lets out whatever its zip and XML readers raise.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, SyntaxError, EOFError, LookupError, ValueError, TypeError,
    OSError, AttributeError, RuntimeError,
)  # fmt: skip


def workbook_table(
    content: bytes, path: Path, sheet: str | None, role: str, decimal: Mark | None
) -> Table:
    try:
        check_unpacked(content, path)
        with warnings.catch_warnings():
            # About styles and extensions, which are not read.
            warnings.simplefilter("ignore", UserWarning)
            book = _open(content, values=True)
            titles = [worksheet.title for worksheet in book.worksheets]
            title = chosen_sheet(titles, lambda title: _has_a_table(book[title]), path, sheet, role)
            worksheet = book[title]
            rows: list[TableRow] = []
            label = f"{path.name} ({worksheet.title})"
            table = Table(str(path), label, lambda: iter(rows), worksheet.title, None, decimal)
            rows += _rows(worksheet, table, content)
    except _DAMAGE as error:
        raise InputError(
            f"{path}: this is not a whole xlsx workbook. Save it as xlsx or CSV."
        ) from error
    return table


def check_unpacked(content: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never yields more of a member than the size that it declares.
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(unpacked, limits.MAX_UNPACKED_BYTES, path, "unpacked, the workbook")


def check_width(table: Table, row: TableRow) -> None:
    if len(row.cells) > limits.MAX_COLUMNS:
        table.refuse(row.line, f"the row passes the limit of {limits.MAX_COLUMNS:,} columns.")


def _open(content: bytes, values: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    for worksheet in book.worksheets:
        # Some programs state a sheet's extent wrongly, and cells beyond it would be lost.
        worksheet.reset_dimensions()
    return book


def chosen_sheet(
    titles: list[str], has_a_table: Callable[[str], bool], path: Path, sheet: str | None, role: str
) -> str:
    """The sheet called `sheet` or `role`, or else the only one that holds a table."""
    if sheet is not None and sheet in titles:
        return sheet
    wanted = header_key(sheet or role)
    if len(alike := [title for title in titles if header_key(title) == wanted]) == 1:
        return alike[0]
    if sheet is not None:
        raise InputError(f"{path}: there is no sheet '{sheet}'. {did_you_mean(sheet, titles)}")
    if len(used := list(filter(has_a_table, titles))) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(repr, used))} all hold data. "
            f"Choose one with `sheet`: `{role}: {{file: {path.name}, sheet: {used[0]}}}`."
        )
    return (used or titles)[0]


def _has_a_table(worksheet: Any) -> bool:
    """Not so a hidden or empty sheet, or one with only lines of notes."""
    rows = worksheet.iter_rows(max_row=1000, values_only=True)
    return worksheet.sheet_state == "visible" and any(
        sum(value is not None for value in row) > 1 for row in rows
    )


def _rows(worksheet: Any, table: Table, content: bytes) -> Iterator[TableRow]:
    from openpyxl.cell.read_only import ReadOnlyCell

    # Cells that are in the file but have no value: merely formatted, or formulas never calculated.
    suspect_lines = set()
    for line, cells in enumerate(worksheet.iter_rows(max_row=_MAX_ROWS), 1):
        if any(c.value is None and type(c) is ReadOnlyCell and c.data_type == "n" for c in cells):
            suspect_lines.add(line)
        if row := trimmed(line, [_text(cell) for cell in cells]):
            check_width(table, row)
            yield row
    if suspect_lines:
        formulas = _open(content, values=False)[worksheet.title]
        last = max(suspect_lines)
        both = zip(formulas.iter_rows(max_row=last), worksheet.iter_rows(max_row=last), strict=True)
        for formula, cell in (pair for rows in both for pair in zip(*rows, strict=True)):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                refuse_uncalculated(table, cell.row, cell.coordinate)


def refuse_uncalculated(table: Table, line: int, cell: str) -> NoReturn:
    table.refuse(
        line,
        f"the formula in {cell} was never calculated. Open the workbook in a spreadsheet program "
        "and save it.",
    )


def _text(cell: Any) -> str:
    text = cell_text(cell.value)
    # A format of zeros shows 7 as 007, which is then the name.
    if type(cell.value) in (int, float) and text.lstrip("-").isdigit():
        zeros = re.fullmatch("0+", cell.number_format)
        return text.zfill(len(zeros[0]) if zeros else 0)
    return text
