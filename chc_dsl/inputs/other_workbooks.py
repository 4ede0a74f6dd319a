"""One sheet of an xls or ods workbook."""

import io
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import ParseError, iterparse

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from chc_dsl.errors import InputError
from chc_dsl.inputs import limits
from chc_dsl.inputs.numerals import Mark
from chc_dsl.inputs.table import Table, TableRow, cell_text, trimmed
from chc_dsl.inputs.workbook import check_unpacked, check_width, chosen_sheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# calamine holds a sheet as a full rectangle of cells.
_BYTES_A_CELL = 32


def other_workbook_table(
    content: bytes, path: Path, sheet: str | None, role: str, decimal: Mark | None
) -> Table:
    """The sheet called `sheet` or `role`, or else the only one that holds a table."""
    try:
        if content.startswith(b"PK"):
            check_unpacked(content, path)
            size = _ods_cells(content) * _BYTES_A_CELL
            limits.check_size(size, limits.MAX_UNPACKED_BYTES, path, "unpacked, the workbook")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {s.name: s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet}

        def has_a_table(title: str) -> bool:
            rows = islice(book.get_sheet_by_name(title).to_python(), 1000)
            return sheets[title].visible == SheetVisibleEnum.Visible and any(
                sum(value != "" for value in row) > 1 for row in rows
            )

        title = chosen_sheet(list(sheets), has_a_table, path, sheet, role)
        grid = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    except BaseException as error:
        damage = (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, LookupError, OSError)
        # A panic in Rust arrives as a BaseException whose class cannot be imported.
        is_damage = isinstance(error, (*damage, ValueError, EOFError))
        if isinstance(error, InputError) or not (is_damage or "Panic" in type(error).__name__):
            raise
        raise InputError(
            f"{path}: this is not a whole xls or ods workbook, or it has a password. Save it as "
            "plain xlsx or CSV."
        ) from error
    rows: list[TableRow] = []
    table = Table(str(path), f"{path.name} ({title})", lambda: iter(rows), title, None, decimal)
    for line, values in enumerate(grid, 1):
        if row := trimmed(line, list(map(cell_text, values))):
            check_width(table, row)
            rows.append(row)
    return table


def _ods_cells(content: bytes) -> int:
    """How many cells the sheets span. A few bytes of ods can repeat one a billion times."""
    total = row = column = height = width = 0
    is_filled = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
                column += int(element.get(f"{_TABLE}number-columns-repeated", 1))
                if len(element) or any(
                    "value" in key or "formula" in key for key in element.attrib
                ):
                    width, is_filled = max(width, column), True
            elif element.tag == f"{_TABLE}table-row":
                row += int(element.get(f"{_TABLE}number-rows-repeated", 1))
                height, column, is_filled = row if is_filled else height, 0, False
                element.clear()
            elif element.tag == f"{_TABLE}table":
                total, row, height, width = total + height * width, 0, 0, 0
    return total
