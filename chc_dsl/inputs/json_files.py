"""JSON as programs save it, and GeoJSON points as a table."""

import json
import re
from pathlib import Path
from typing import Any

from chc_dsl.errors import InputError
from chc_dsl.inputs import limits
from chc_dsl.inputs.numerals import Mark
from chc_dsl.inputs.table import Table, cell_text, header_key, trimmed

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')
# RFC 7946 has only degrees. Older files, and QGIS, may name another system in `crs`.
_DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4269|4674|4283)$")


def parsed_json(text: str, path: Path) -> Any:
    """What the text holds, or None if it does not begin as JSON does."""
    if not _START.match(text):
        return None
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: this is not whole JSON: {error.msg}.") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: this JSON is nested too deeply, or a number is too long.") from (
            error
        )


def geojson_table(document: Any, path: Path, decimal: Mark | None) -> Table:
    """A row for each feature: its properties, its id and the position of its point."""
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(
            f"{path}: JSON is read as GeoJSON points under `nodes`, or as a router's answer under "
            "`times`, and this is neither."
        )
    limits.check_node_count(len(features), path)
    system = re.search(r"'name': '([^']+)'", str(document.get("crs")))
    axes = ("x", "y") if system and not _DEGREES.search(system[1]) else ("lon", "lat")
    records = [
        _record(feature, axes, f"{path}, feature {number}")
        for number, feature in enumerate(features, 1)
    ]
    header = list(dict.fromkeys(key for record in records for key in record))
    if len(header) > limits.MAX_NODE_COLUMNS:
        raise InputError(f"{path}: the limit is {limits.MAX_NODE_COLUMNS:,} properties.")
    grid = [header, *([cell_text(record.get(key)) for key in header] for record in records)]
    rows = [row for line, cells in enumerate(grid) if (row := trimmed(line, cells))]
    return Table(str(path), path.name, lambda: iter(rows), decimal=decimal, row_word="feature")


def _record(feature: Any, axes: tuple[str, str], place: str) -> dict[str, Any]:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        raise InputError(f"{place}: this is not a GeoJSON feature.")
    record = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(header_key, record):
        record["id"] = feature["id"]
    match feature.get("geometry"):
        case None:
            return record
        case {"type": "Point", "coordinates": [first, second, *_]} | {
            "type": "MultiPoint",
            "coordinates": [[first, second, *_]],
        }:
            # A layer made from a CSV keeps the columns that its points came from.
            record = {key: value for key, value in record.items() if header_key(key) not in axes}
            return record | dict(zip(axes, (first, second), strict=True))
    raise InputError(f"{place}: a node must be one point. Export the layer's centroids.")
