"""A Parquet file as a table."""

import io
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from chc_dsl.errors import InputError
from chc_dsl.inputs import limits
from chc_dsl.inputs.numerals import Mark
from chc_dsl.inputs.table import Table, TableRow, cell_text, trimmed

# What pandas calls an index that has no name.
_UNNAMED = re.compile(r"__index_level_\d+__|Unnamed: \d+")
_BYTES_A_CELL = 8


def parquet_table(content: bytes, path: Path, decimal: Mark | None) -> Table:
    """The columns' names are the header, and a saved pandas index comes first, as in a CSV."""
    try:
        frame = _with_index_first(_read(content, path), content)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{path}: this is not a whole Parquet file.") from error
    header = ["" if _UNNAMED.fullmatch(name) else name.strip() for name in frame.columns]

    def rows() -> Iterator[TableRow]:
        if row := trimmed(0, list(header)):
            yield row
        for line, values in enumerate(frame.iter_rows(), 1):
            if row := trimmed(line, list(map(cell_text, values))):
                yield row

    def in_bulk(line: int, wanted: Sequence[int]) -> tuple[int, list[pl.Series]] | None:
        empty = pl.repeat(None, frame.height, dtype=pl.String, eager=True)
        columns = [frame.to_series(c) if c < frame.width else empty for c in wanted]
        if line < 0 or not all(c.dtype == pl.String or c.dtype.is_numeric() for c in columns):
            return None
        return line + 1, [column[line:] for column in columns]

    return Table(str(path), path.name, rows, decimal=decimal, row_word="row", in_bulk=in_bulk)


def _read(content: bytes, path: Path) -> pl.DataFrame:
    scan = pl.scan_parquet(io.BytesIO(content))
    schema = scan.collect_schema()
    if len(schema) > limits.MAX_COLUMNS:
        raise InputError(f"{path}: the table passes the limit of {limits.MAX_COLUMNS:,} columns.")
    # The footer gives the count of rows, so this much is known before anything is unpacked.
    size = scan.select(pl.len()).collect().item() * len(schema) * _BYTES_A_CELL
    limits.check_size(size, limits.MAX_UNPACKED_BYTES, path, "unpacked, the table")
    # Shapes and lists, such as GeoParquet's geometry, are no cells.
    plain = [name for name, kind in schema.items() if kind != pl.Binary and not kind.is_nested()]
    frame = scan.select(pl.nth([schema.names().index(name) for name in plain])).collect()
    frame = pl.DataFrame([_simplified(column) for column in frame])
    limits.check_size(
        int(frame.estimated_size()), limits.MAX_UNPACKED_BYTES, path, "unpacked, the table"
    )
    return frame


def _simplified(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Float32 or column.dtype.is_decimal():
        # Through text, so that 0.1 does not become 0.10000000149.
        column = column.cast(pl.String).cast(pl.Float64)
    if column.dtype in (pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    return column.fill_nan(None) if column.dtype.is_float() else column


def _with_index_first(frame: pl.DataFrame, content: bytes) -> pl.DataFrame:
    try:
        saved = json.loads(pl.read_parquet_metadata(io.BytesIO(content))["pandas"])
        index = []
        for level in saved["index_columns"]:
            if isinstance(level, str):
                index.append(frame[level])
            elif level["name"] is not None:
                # A range is stored as its ends alone.
                values = level["start"] + level["step"] * pl.int_range(frame.height, eager=True)
                index.append(values.alias(str(level["name"])))
    except (LookupError, TypeError, ValueError, pl.exceptions.ColumnNotFoundError):
        return frame
    names = {level.name for level in index}
    return pl.DataFrame([*index, *(column for column in frame if column.name not in names)])
