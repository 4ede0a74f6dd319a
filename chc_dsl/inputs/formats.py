"""Telling a file's format from its content, and opening it as a table."""

from dataclasses import dataclass
from typing import Any

from chc_dsl.errors import InputError
from chc_dsl.inputs.delimited import delimited_table
from chc_dsl.inputs.json_files import geojson_table, parsed_json
from chc_dsl.inputs.numerals import Mark
from chc_dsl.inputs.table import Table
from chc_dsl.inputs.text import InputFiles, decode
from chc_dsl.inputs.workbook import workbook_table

_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1"
# Old Excel files, and workbooks with a password.
_COMPOUND = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class JsonFile:
    """JSON that is not GeoJSON, and so is no table."""

    path: str
    label: str
    document: Any


def open_table(
    reading: InputFiles,
    file: str,
    role: str,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Mark | None = None,
    routed: bool = False,
) -> Table | JsonFile:
    """The file's cells, whatever its format. `role` is its key, and the default sheet's name.

    `routed` says that the file may be a router's answer.
    """
    path, content = reading.path(file), reading.content(file)
    is_zip = content.startswith(_ZIP)
    # Of the two zip formats, only ods has this member.
    if content.startswith(_COMPOUND) or (is_zip and b"META-INF/manifest.xml" in content):
        from chc_dsl.inputs.other_workbooks import other_workbook_table

        return other_workbook_table(content, path, sheet, role, decimal)
    if is_zip:
        return workbook_table(content, path, sheet, role, decimal)
    if sheet is not None:
        raise InputError(f"{path}: this is not a workbook, so it has no `sheet`.")
    if content.startswith(_PARQUET) and b"\0" in content:
        from chc_dsl.inputs.parquet import parquet_table

        return parquet_table(content, path, decimal)
    text = decode(content, path, encoding, reading.notices)
    if (document := parsed_json(text, path)) is None:
        return delimited_table(text, path, decimal)
    if routed and not (isinstance(document, dict) and "features" in document):
        return JsonFile(str(path), path.name, document)
    return geojson_table(document, path, decimal)
