"""What the page's script needs to draw designs and to time trips, as compact JSON."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from chc_dsl.report.figures.gallery import Gallery, spread_over
from chc_dsl.report.figures.maps import both_ways, drawn_hub_links, projected
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.questions.exhibits import VERDICT_WORDS, Exhibit
from chc_dsl.report.formatting import counted, format_cost, format_load
from chc_dsl.results import NetworkRecord, PairValues, RunRecord

# With the drawn maps, this keeps the page small enough to mail.
_MOST_BYTES = 900_000
_MOST_DESIGNS = 400


class Explorer:
    """The designs on the interactive map: those that are drawn, and as many more as fit."""

    def __init__(self, findings: Findings, gallery: Gallery) -> None:
        networks = findings.results.networks
        known = [e for e in findings.exhibits if e.run.network in networks and e.run.allocation]
        places: dict[str, Any] = {}
        designs: dict[Exhibit, Any] = {}
        room = _MOST_BYTES
        for exhibit in dict.fromkeys([*gallery.designs, *spread_over(known, _MOST_DESIGNS)]):
            name = exhibit.run.network
            if room < 0:
                break
            if name not in places:
                places[name] = _network(networks[name])
                room -= len(_as_json(places[name]))
            designs[exhibit] = _design(exhibit, networks[name], gallery.colours[name])
            designs[exhibit]["network"] = list(places).index(name)
            room -= len(_as_json(designs[exhibit]))
        self.designs = [exhibit for exhibit in known if exhibit in designs]
        self.left_out = len(known) - len(self.designs)
        self.json = _as_json(
            {"networks": list(places.values()), "designs": [designs[e] for e in self.designs]}
        )


def _as_json(data: object) -> str:
    """With no `<`, so that no name can end the element that holds it."""
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def _network(network: NetworkRecord) -> dict[str, Any]:
    points = projected(network)
    x, y = np.round(1e6 * points / (np.abs(points).max() or 1)).astype(int).T.tolist()
    return {
        "names": list(map(str, network.nodes)),
        "x": x,
        "y": y,
        "unit": network.units.time,
        "flowUnit": network.units.flow,
    }


def _design(exhibit: Exhibit, network: NetworkRecord, colours: Mapping[str, str]) -> dict[str, Any]:
    """Nodes are known by their places in the network."""
    run, words = exhibit.run, exhibit.case.wording
    index = {str(node): at for at, node in enumerate(network.nodes)}
    hubs, own = [str(hub) for hub in run.hubs or ()], run.hubs_by_node
    loads = [
        format_load(load, capacity, network.units.flow)
        for load, capacity in zip(
            run.loads or (), run.capacities or [None] * len(hubs), strict=False
        )
    ]
    links = drawn_hub_links(run, network)
    cost = f"{words.heading} {words.priced(format_cost(exhibit.cost))} with "
    return {
        "facts": cost * (exhibit.cost is not None) + counted(len(hubs), "hub"),
        "verdict": [exhibit.verdict, VERDICT_WORDS[exhibit.verdict]],
        "hubs": [index[hub] for hub in hubs],
        "colours": [colours[hub] for hub in hubs],
        "loads": loads,
        "hubsOf": [[index[str(hub)] for hub in own.get(node, ())] for node in index],
        "links": [[index[one], index[other]] for one, other in links],
        "flows": _short(both_ways(run, links), 4),
        "trips": _trips(run, index),
    }


def _trips(run: RunRecord, index: Mapping[str, int]) -> dict[str, Any] | None:
    if not (trips := run.trips):
        return None
    nodes = [index[node] for node in run.allocation or ()]

    def by_node(values: Sequence[Any]) -> list[Any] | None:
        own = dict(zip(nodes, values, strict=False))
        return [own.get(node) for node in index.values()] if values else None

    def by_pair(pairs: PairValues) -> dict[str, Any]:
        columns = None if pairs.columns == pairs.rows else by_node(pairs.columns)
        table = list(map(_short, pairs.table))
        return {"rows": by_node(pairs.rows), "columns": columns, "table": table}

    spread = trips.spread
    return {
        "toHub": by_node(_short(trips.to_hub)),
        "fromHub": None if trips.from_hub == trips.to_hub else by_node(_short(trips.from_hub)),
        "between": by_pair(trips.between),
        "window": spread.window if spread and not spread.is_in_per_cent else None,
        "windows": trips.windows and by_pair(trips.windows),
        "slack": by_node(_short(trips.slack, 6)),
        "late": [
            node
            for node, time, slack in zip(nodes, trips.worst_time, trips.slack, strict=False)
            if time is None or (slack or 0) < 0
        ],
    }


def _short(values: Iterable[float | None], digits: int = 10) -> list[float | None]:
    return [value and float(f"{value:.{digits}g}") for value in values]
