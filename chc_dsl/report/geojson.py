"""A design as GeoJSON, to RFC 7946: longitude first, and no line across the antimeridian."""

import json
import math
from collections.abc import Mapping
from typing import Any

from chc_dsl.report.figures.maps import hub_links, link_flows
from chc_dsl.report.file_names import FileNames
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.questions.exhibits import Exhibit
from chc_dsl.report.spreadsheets import ALLOCATION_COLUMNS, allocation_rows
from chc_dsl.results import NetworkRecord

Position = tuple[float, float]


def geojson_files(findings: Findings) -> dict[Exhibit, str]:
    """The path of the file of each design whose nodes have a latitude and a longitude."""
    names, networks = FileNames(), findings.results.networks
    on_earth = {
        name
        for name, network in networks.items()
        if network.layout == "geographic" and all(abs(latitude) <= 90 for latitude in network.y)
    }
    return {
        exhibit: f"geojson/{names.stem('design', *exhibit.file_parts)}.geojson"
        for exhibit in findings.exhibits
        if exhibit.run.network in on_earth and exhibit.run.allocation is not None
    }


def design_geojson(exhibit: Exhibit, network: NetworkRecord, colours: Mapping[str, str]) -> bytes:
    """A point for each node, a line to each of its hubs, and a line for each pair of hubs."""
    run = exhibit.run
    where = {
        str(node): (longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180, latitude)
        for node, longitude, latitude in zip(network.nodes, network.x, network.y, strict=True)
    }
    rows: list[dict[str, Any]] = [
        dict(zip(ALLOCATION_COLUMNS, row, strict=True)) for row in allocation_rows(run)
    ]
    by_node: dict[Any, dict[str, Any]] = {}
    for row in rows:
        if row["node"] not in by_node or row["hub"] == (run.allocation or {}).get(row["node"]):
            by_node[row["node"]] = row
    features = []
    for node, position in where.items():
        row = by_node.get(node, {"node": node, "hub": "", "is_hub": 0})
        hub = str(row["hub"]) or None
        about = row | {"hub": hub, "is_hub": bool(row["is_hub"]), "colour": colours.get(hub or "")}
        kind = "hub" if row["is_hub"] else "node"
        features.append(_feature({"type": "Point", "coordinates": position}, kind, about))
    access = [(str(row["node"]), str(row["hub"])) for row in rows if row["hub"] != ""]
    flows = link_flows(run)
    for kind, links in (("access", access), ("hub link", hub_links(run))):
        features += [
            _feature(
                line(where[start], where[end]),
                kind,
                _link(start, end, flows if kind == "hub link" else {}),
            )
            for start, end in links
            if start != end
        ]
    body = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    name = json.dumps(exhibit.title, ensure_ascii=False)
    text = f'{{"type": "FeatureCollection", "name": {name}, "features": [\n{body}\n]}}\n'
    return text.encode(errors="replace")


def _link(start: str, end: str, flows: Mapping[tuple[str, str], float]) -> dict[str, Any]:
    carried = {"flow": flows[start, end], "flow_back": flows[end, start]} if flows else {}
    return {"from": start, "to": end, **carried}


def _feature(geometry: dict[str, Any], kind: str, about: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **about}}


def line(start: Position, end: Position) -> dict[str, Any]:
    """The shorter way round, cut in two where that crosses the antimeridian."""
    if abs(start[0]) == 180:
        start = (math.copysign(180, end[0]), start[1])
    if abs(end[0]) == 180:
        end = (math.copysign(180, start[0]), end[1])
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0])
    latitude = start[1] + share * (end[1] - start[1])
    halves = [[start, (edge, latitude)], [(-edge, latitude), end]]
    return {"type": "MultiLineString", "coordinates": halves}
