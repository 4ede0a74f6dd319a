"""Finding a table's header, and which of its columns are ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs.table import Table, TableRow, header_key, shown, without_unit
from chc_dsl.inputs.text import tidy

Columns = Mapping[str, str | None]

_FROM = ("from", "origin", "source", "orig", "src", "start", "input")
_TO = ("to", "destination", "target", "dest", "dst", "end")
# In ArcGIS, OriginOID is the id of the user's feature, and OriginID one that the analysis made up.
_ENDINGS = (("name",), ("oid",), ("id", "fid", "code", "index", "node", "zone"))
_PLACES = ("node", "depot", "site", "city", "location", "town", "place")


def _joined(starts: Sequence[str], endings: Sequence[str]) -> tuple[str, ...]:
    return tuple(start + ending for start in starts for ending in endings)


_IDS = (("id",), _joined(_PLACES, ("id", "code")), ("code",), ("objectid", "oid", "fid"))
# Other headers that can mean nothing else. Each group counts where those before it are absent.
_SYNONYMS = {
    "name": (("node", "nodename", "depot", "depotname", "site", "city", "location"), *_IDS[:2]),
    "id": _IDS,
    "hub_allowed": (("canbehub",),),
    "hub": (
        ("hubs", "hubname", "assignedhub", "allocatedto", "assignedto", "servedby"),
        ("hubid",),
    ),
    "lat": (("latitude",),),
    "lon": (("longitude", "lng", "long"),),
    "from": (("origin", "source"), *(_joined(_FROM, group) for group in _ENDINGS)),
    "to": (("destination", "target"), *(_joined(_TO, group) for group in _ENDINGS)),
    "time": (("value", "minutes", "duration", "traveltime"),),
    "flow": (("value",),),
}


@dataclass(frozen=True)
class Header:
    row: TableRow
    # The column of each of our names that the table has.
    columns: dict[str, int]


def find_header(table: Table, roles: Sequence[str], mapped: Columns) -> Header | None:
    """The first row that has the most of our columns; what is above it is a title."""
    tried = [(row, _candidates(row, roles, mapped)) for row in table.head]
    # A title such as "Depot" has one cell.
    best, found = max(tried, key=lambda t: (len(t[1]), bool(t[1]) and len(t[0].filled) > 1))
    for role, columns in found.items():
        if len(columns) > 1:
            table.refuse(
                best.line,
                f"the columns {' and '.join(shown(best.cells[c]) for c in columns[:2])} could both "
                f"be `{role}`. Rename one, or choose with `columns: {{{role}: ...}}`.",
            )
    return Header(best, {role: columns[0] for role, columns in found.items()}) if found else None


def columns_like(header: TableRow, role: str) -> list[int]:
    """Every column whose header is `role` or stands for it, the likeliest first."""
    keys = [header_key(without_unit(cell)) for cell in header.cells]
    groups = ((role,), *_SYNONYMS.get(role, ()))
    found = (column for group in groups for column, key in enumerate(keys) if key in group)
    return list(dict.fromkeys(found))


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


def _candidates(row: TableRow, roles: Sequence[str], mapped: Columns) -> dict[str, list[int]]:
    # Passing over numbers keeps this quick on a wide matrix.
    numbers_count = any(header and not header[0].isalpha() for header in mapped.values())
    if not numbers_count and row.is_digits_from(1):
        row = TableRow(row.line, row.cells[:1])
    cells = {
        column: tidy(cell)
        for column, cell in enumerate(row.cells)
        if cell and (numbers_count or not cell[0].isdigit())
    }
    keys = {column: header_key(cell) for column, cell in cells.items()}
    bare = keys | {
        c: header_key(without_unit(cell)) for c, cell in cells.items() if cell[-1:] in ")]"
    }

    def matching(spellings: Mapping[int, str], *wanted: str) -> list[int]:
        keys = set(wanted) - {""}
        return [column for column, key in spellings.items() if key in keys]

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
            groups = ((header_key(role),), *_SYNONYMS.get(role, ()))
            found[role] = next(filter(None, (matching(bare, *group) for group in groups)), [])
    return {role: columns for role, columns in found.items() if columns}
