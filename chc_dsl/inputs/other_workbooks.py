"""One sheet of an xls or ods workbook."""

import io
import re
import struct
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from chc_dsl.errors import InputError
from chc_dsl.inputs import limits
from chc_dsl.inputs.numerals import Mark
from chc_dsl.inputs.table import Table, TableRow, cell_text, trimmed
from chc_dsl.inputs.workbook import check_unpacked, check_width, chosen_sheet, refuse_uncalculated

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# calamine holds a sheet as a full rectangle of cells.
_BYTES_A_CELL = 32
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_ERROR = re.compile(r"#N/A|#[^\s#]+[!?]|Err:\d+")
# Rows and columns from 0, and the error in them. None is a formula that was never calculated.
_Fault = tuple[range, range, str | None]


def other_workbook_table(
    content: bytes, path: Path, sheet: str | None, role: str, decimal: Mark | None
) -> Table:
    """The sheet called `sheet` or `role`, or else the only one that holds a table."""
    in_ods = None
    try:
        if content.startswith(b"PK"):
            check_unpacked(content, path)
            cells, in_ods = _survey_ods(content)
            size = cells * _BYTES_A_CELL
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
        faults = _xls_faults(content, title) if in_ods is None else in_ods[title]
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
    _show_faults(grid, faults, table)
    for line, values in enumerate(grid, 1):
        if row := trimmed(line, list(map(cell_text, values))):
            check_width(table, row)
            rows.append(row)
    return table


def _survey_ods(content: bytes) -> tuple[int, dict[str, list[_Fault]]]:
    """How many cells the sheets span, as a few bytes can repeat one endlessly, and their faults."""
    total = row = column = height = width = 0
    is_filled = False
    faults: dict[str, list[_Fault]] = {}
    in_sheet: list[_Fault] = []
    in_row: list[tuple[range, str | None]] = []
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
                start = column
                column += _repeats(element, "columns")
                if len(element) or any(
                    "value" in key or "formula" in key for key in element.attrib
                ):
                    width, is_filled = max(width, column), True
                    if (text := _ods_error(element)) != "":
                        in_row.append((range(start, column), text))
            elif element.tag == f"{_TABLE}table-row":
                lines = range(row, row := row + _repeats(element, "rows"))
                in_sheet += [(lines, *fault) for fault in in_row]
                height, column, is_filled, in_row = row if is_filled else height, 0, False, []
                element.clear()
            elif element.tag == f"{_TABLE}table":
                faults[element.get(f"{_TABLE}name", "")], in_sheet = in_sheet, []
                total, row, height, width = total + height * width, 0, 0, 0
    return total, faults


def _repeats(element: Element, what: str) -> int:
    if (count := int(element.get(f"{_TABLE}number-{what}-repeated", 1))) < 1:
        raise ValueError(count)
    return count


def _ods_error(cell: Element) -> str | None:
    """The error that the cell shows, "" if it has none, and None if it was never calculated."""
    kinds = [value for key, value in cell.attrib.items() if key.endswith("}value-type")]
    is_formula = f"{_TABLE}formula" in cell.attrib
    if not is_formula and "error" not in kinds:
        return ""
    paragraphs = cell.findall(f"{_TEXT}p")
    text = "".join(part for each in paragraphs for part in each.itertext()).strip()
    # Not every program marks an error as one, and some store 0 as its value.
    if "error" in kinds or _ERROR.fullmatch(text):
        return text or "#VALUE!"
    return "" if paragraphs or any(key.endswith("value") for key in cell.attrib) else None


def _xls_faults(content: bytes, title: str) -> list[_Fault]:
    import xlrd

    try:
        sheet = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        ).sheet_by_name(title)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError, struct.error) as error:
        raise ValueError(error) from error
    return [
        (range(i, i + 1), range(k, k + 1), xlrd.error_text_from_code[sheet.cell_value(i, k)])
        for i in range(sheet.nrows)
        for k, kind in enumerate(sheet.row_types(i))
        if kind == xlrd.XL_CELL_ERROR
    ]


def _show_faults(grid: list[list[Any]], faults: list[_Fault], table: Table) -> None:
    """Put each error's text in its cells, as xlsx has it. calamine gives them as empty, or as 0."""
    for lines, columns, text in faults:
        if text is None:
            refuse_uncalculated(table, lines.start + 1, f"column {columns.start + 1}")
        grid += [[] for _ in range(lines.stop - len(grid))]
        for line in lines:
            grid[line] += [""] * (columns.stop - len(grid[line]))
            grid[line][columns.start : columns.stop] = [text] * len(columns)
