"""Finding a table's header, and which of its columns are ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs.table import Table, TableRow, header_key, shown, without_unit
from chc_dsl.inputs.text import tidy

Columns = Mapping[str, str | None]

# Other headers that can mean nothing else. They count where the column's own name is absent.
_SYNONYMS = {
    "name": ("node", "nodename", "depot", "depotname", "site", "city", "location", "id"),
    "hub_allowed": ("canbehub",),
    "lat": ("latitude",),
    "lon": ("longitude", "lng", "long"),
    "from": ("origin", "source"),
    "to": ("destination", "target"),
    "time": ("value", "minutes", "duration", "traveltime"),
    "flow": ("value",),
}


@dataclass(frozen=True)
class Header:
    row: TableRow
    # The column of each of our names that the table has.
    columns: dict[str, int]


def find_header(table: Table, roles: Sequence[str], mapped: Columns) -> Header | None:
    """The first row that has the most of our columns; what is above it is a title."""
    best = max(table.head, key=lambda row: _fit(row, roles, mapped))
    found = _candidates(best, roles, mapped)
    for role, columns in found.items():
        if len(columns) > 1:
            table.refuse(
                best.line,
                f"the columns {' and '.join(shown(best.cells[c]) for c in columns[:2])} could both "
                f"be `{role}`. Rename one, or choose with `columns: {{{role}: ...}}`.",
            )
    return Header(best, {role: columns[0] for role, columns in found.items()}) if found else None


def check_mapped(table: Table, header: Header, roles: Sequence[str], mapped: Columns) -> None:
    for role in roles:
        if (wanted := mapped.get(role)) and role not in header.columns:
            table.refuse(
                header.row.line,
                f"`columns` says that {role} is '{wanted}', but there is no such column. "
                f"{did_you_mean(wanted, filter(None, header.row.cells))}",
            )


def check_within_header(table: Table, header: TableRow, row: TableRow) -> None:
    if len(row.cells) > len(header.cells):
        table.refuse(
            row.line,
            f"the row has {len(row.cells)} cells, and the header on line {header.line} has "
            f"{len(header.cells)}. A name or a number that holds the separator needs quotes.",
        )


def _fit(row: TableRow, roles: Sequence[str], mapped: Columns) -> tuple[int, bool]:
    count = len(_candidates(row, roles, mapped))
    # A title such as "Depot" has one cell.
    return count, count > 0 and len(row.filled) > 1


def _candidates(row: TableRow, roles: Sequence[str], mapped: Columns) -> dict[str, list[int]]:
    # Passing over numbers keeps this quick on a wide matrix.
    cells = {
        column: tidy(cell)
        for column, cell in enumerate(row.cells)
        if cell and (not cell[0].isdigit() or any(mapped.values()))
    }
    keys = {column: header_key(cell) for column, cell in cells.items()}
    bare = {column: header_key(without_unit(cell)) for column, cell in cells.items()}

    def matching(spellings: Mapping[int, str], *wanted: str) -> list[int]:
        return [column for column, key in spellings.items() if key in wanted and key]

    found = {}
    for role in roles:
        if header := mapped.get(role):
            key = header_key(tidy(header))
            found[role] = (
                matching(cells, tidy(header)) or matching(keys, key) or matching(bare, key)
            )
    for column in {column for columns in found.values() for column in columns}:
        del keys[column], bare[column]
    for role in roles:
        if role not in mapped:
            key = header_key(role)
            found[role] = matching(bare, key) or matching(bare, *_SYNONYMS.get(role, ()))
    return {role: columns for role, columns in found.items() if columns}
