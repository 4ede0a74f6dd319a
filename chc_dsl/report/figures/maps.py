"""The map of a design: where the nodes go, the hubs' colours, the links, and the names."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from chc_dsl.report.figures.sheet import (
    ALARM,
    COLOURS,
    FONT_SIZE,
    INK,
    MUTED,
    WIDTH,
    Sheet,
    Style,
    label,
    text_width,
)
from chc_dsl.report.findings.cases import grouped
from chc_dsl.report.findings.questions.slack import node_trips
from chc_dsl.results import NetworkRecord, RunRecord

Points = NDArray[np.float64]
HUB_COLOURS = (*COLOURS[:6], "#7b52ab", "#8c6d31", "#1b3a6b", "#8fa31e", "#a50f4f", "#00808c")
# Past this many hubs, the links of all pairs would hide the map.
MOST_LINKED_HUBS, NEAREST_LINKS = 12, 3
_MARGIN, _TALLEST = 22.0, 230.0
_MOST_NAMED_NODES = 30
_WIDEST_FLOW = 7.0
_HUB: Style = {"marker": "s", "markersize": 7, "markeredgecolor": INK, "linestyle": "none"}
_HUB_LINK: Style = {"color": "#aab3bf", "linewidth": 1.6}
_UNSERVED: Style = {"marker": "x", "markersize": 3.5, "color": MUTED, "linestyle": "none"}
_RING: Style = {"marker": "o", "fillstyle": "none", "color": INK, "linestyle": "none"}
_TRIP: Style = {"color": INK, "linewidth": 1.1, "linestyle": (0, (3, 1.6))}


def hub_colours(runs: Iterable[RunRecord], network: NetworkRecord) -> dict[str, str]:
    """One colour for each hub of all these designs.

    Once the colours run out, a hub takes one that is not open with it, or else is far from it.
    """
    where = dict(zip(map(str, network.nodes), projected(network).tolist(), strict=True))
    designs = dict.fromkeys(tuple(map(str, run.hubs or ())) for run in runs)
    open_with: dict[str, set[str]] = defaultdict(set)
    for hubs in designs:
        for hub in hubs:
            open_with[hub].update(hubs)
    users: dict[str, list[str]] = {colour: [] for colour in HUB_COLOURS}
    colours = {}
    for hub, others in open_with.items():
        merit = {
            colour: (
                min(
                    (math.dist(where[hub], where[o]) for o in own if o in others), default=math.inf
                ),
                -len(own),
            )
            for colour, own in users.items()
        }
        colours[hub] = max(merit, key=merit.__getitem__)
        users[colours[hub]].append(hub)
    return colours


def projected(network: NetworkRecord) -> Points:
    """The nodes' places around (0, 0), at one scale on both axes, with north up."""
    points = np.array([network.x, network.y], dtype=float).T
    if network.layout == "geographic":
        across_date_line = points[:, 0] % 360
        if np.ptp(across_date_line) < np.ptp(points[:, 0]) - 1e-6:
            points[:, 0] = across_date_line
        points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))
    return points - (points.min(axis=0) + points.max(axis=0)) / 2


def hub_links(run: RunRecord) -> list[tuple[str, str]]:
    """Every pair of hubs, but for those that the model is known not to join."""
    pairs = list(combinations(map(str, run.hubs or ()), 2))
    if not (run.trips and run.trips.to_hub):
        return pairs
    between, place = run.trips.between, {node: at for at, node in enumerate(run.allocation or ())}
    row = {str(hub): between.rows[place[node]] for node, hub in (run.allocation or {}).items()}

    def is_joined(one: str, other: str) -> bool:
        ways = ((row[one], row[other]), (row[other], row[one]))
        return any(between.table[start][end] is not None for start, end in ways)

    return [pair for pair in pairs if not row.keys() >= set(pair) or is_joined(*pair)]


def link_flows(run: RunRecord) -> dict[tuple[str, str], float]:
    """The flow from each hub to each other, if the model has transport costs."""
    hubs = list(map(str, run.hubs or ()))
    return {
        (one, other): flow
        for one, row in zip(hubs, run.hub_flows or (), strict=False)
        for other, flow in zip(hubs, row, strict=True)
        if one != other
    }


def both_ways(run: RunRecord, links: Iterable[tuple[str, str]]) -> list[float]:
    """The flow on each of these links, or nothing if the run has no flows."""
    flows = link_flows(run)
    return [flows[link] + flows[link[::-1]] for link in links] if flows else []


def drawn_hub_links(run: RunRecord, network: NetworkRecord) -> list[tuple[str, str]]:
    """All of them or, among many hubs, each hub's shortest few. With flows, its busiest few."""
    links = hub_links(run)
    if flows := dict(zip(links, both_ways(run, links), strict=False)):
        links = [link for link in links if flows[link] > 0]
    if len(run.hubs or ()) <= MOST_LINKED_HUBS:
        return links
    where = dict(zip(map(str, network.nodes), projected(network).tolist(), strict=True))
    own = defaultdict(list)
    for link in sorted(
        links, key=lambda link: -flows[link] if flows else math.dist(*map(where.__getitem__, link))
    ):
        for hub in link:
            own[hub].append(link)
    return list(dict.fromkeys(link for each in own.values() for link in each[:NEAREST_LINKS]))


def network_map(run: RunRecord, network: NetworkRecord, colours: Mapping[str, str]) -> Sheet:
    """Nodes in their hubs' colours, with the longest trip, and a ring where a trip is late."""
    points, height = _on_sheet(network)
    where = dict(zip(map(str, network.nodes), points, strict=True))
    hubs = [str(hub) for hub in run.hubs or ()]
    allocation = run.hubs_by_node
    access = [(node, str(hub)) for node, own in allocation.items() for hub in own]
    between = drawn_hub_links(run, network)
    flows = both_ways(run, between)
    late = [row.node for row in node_trips(run) if row.is_late]
    # An edited model may leave nodes without a hub.
    unserved = [node for node in where if not allocation.get(node)]
    keys: list[tuple[str, Style, object]] = [
        ("hub", {**_HUB, "color": "white"}, True),
        ("node", {"color": MUTED, "marker": "o", "linewidth": 0.6}, True),
        ("flow between hubs" if flows else "between hubs", _HUB_LINK, between),
        ("longest trip", _TRIP, run.longest_trip),
        ("has a late trip", {**_RING, "color": ALARM, "markersize": 7}, late),
        ("no hub", _UNSERVED, unserved),
    ]
    sheet = Sheet(height, [(name, style) for name, style, is_drawn in keys if is_drawn])

    def places(nodes: Iterable[str]) -> Points:
        return np.array([where[node] for node in nodes]).reshape(-1, 2)

    def ends(links: Iterable[tuple[str, str]]) -> Points:
        return places(node for link in links for node in link).reshape(-1, 2, 2)

    dot = float(np.clip(34 / math.sqrt(len(points)), 1.5, 5))
    for link, flow in zip(between, flows, strict=False):
        width = max(0.3, min(_WIDEST_FLOW, 30 / math.sqrt(len(flows))) * flow / max(flows))
        sheet.line(*places(link).T, **_HUB_LINK | {"linewidth": width}, zorder=1)
    if between and not flows:
        width = _HUB_LINK["linewidth"] * min(1, math.sqrt(6 / len(between)) + 0.2)
        sheet.line(*_as_one_line(ends(between)), **_HUB_LINK | {"linewidth": width}, zorder=1)
    if unserved:
        sheet.line(*places(unserved).T, **_UNSERVED)
    for tint, links in grouped(access, lambda link: colours.get(link[1])).items():
        style: Style = {"color": tint or MUTED, "snap": False}
        sheet.line(*_as_one_line(ends(links)), **style, linewidth=dot / 7, alpha=0.6)
        # Very short strokes with round ends are dots, in a quarter of the bytes of markers.
        dots = ends(links)[:, :1] + np.array([[0], [0.02]])
        sheet.line(*_as_one_line(dots), **style, linewidth=dot, zorder=3)
    for tint, named in grouped(hubs, colours.get).items():
        sheet.line(*places(named).T, **_HUB, color=tint, zorder=6)
    if late:
        sheet.line(
            *places(late).T,
            **_RING | {"color": ALARM},
            markersize=2 * dot + 0.5,
            markeredgewidth=dot / 5,
            zorder=7,
        )
    stops = []
    if trip := run.longest_trip:
        stops = list(map(str, (trip.origin, trip.first_hub, trip.second_hub, trip.destination)))
        route = places(stops)
        # Out and back along one line would fill the gaps between the dashes.
        sheet.line(*(route[:2] if stops[0] == stops[3] else route).T, **_TRIP, zorder=4)
    others = list(where) if len(where) <= _MOST_NAMED_NODES else []
    lines = ends([*access, *between, *pairwise(stops)])
    names = {name: where[name] for name in hubs + stops + others}
    _name_nodes(sheet, height, names, lines, hubs, stops)
    return sheet


def _on_sheet(network: NetworkRecord) -> tuple[Points, float]:
    """The nodes' places in points, and the height that they need."""
    points = projected(network)
    points /= max(np.ptp(points, axis=0) / (WIDTH - 2 * _MARGIN, _TALLEST)) or 1
    height = max(np.ptp(points[:, 1]), 60) + 2 * _MARGIN
    return points + np.array([WIDTH, height]) / 2, height


def _as_one_line(segments: Points) -> Points:
    """[segment, end, axis] as the x and y of one line, with breaks between them."""
    breaks = np.full_like(segments[:, :1], np.nan)
    return np.concatenate([segments, breaks], axis=1).reshape(-1, 2).T


def crossings(centres: Points, half: Points, segments: Points) -> NDArray[np.intp]:
    """For each box of these half-sizes, how many of the segments pass through it."""
    is_near = (segments.max(axis=1) > centres.min(axis=0) - half) & (
        segments.min(axis=1) < centres.max(axis=0) + half
    )
    start, end = segments[is_near.all(axis=1)].transpose(1, 2, 0)[:, :, None]
    step = np.where(np.abs(end - start) < 1e-9, 1e-9, end - start)
    # [axis, box, segment]: how far along the segment it meets each side.
    one, other = (((centres + side * half).T[..., None] - start) / step for side in (-1, 1))
    enters, leaves = np.minimum(one, other).max(axis=0), np.maximum(one, other).min(axis=0)
    return (enters.clip(0) < leaves.clip(max=1)).sum(axis=1)


# Where a name may stand around its node, the plainest places first, in half-sizes of the name.
_SIDES = np.array([
    (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1),
    (0.6, 1), (-0.6, 1), (0.6, -1), (-0.6, -1),
])  # fmt: skip
_GAPS = np.array([5.0, 8.0, 15.0, 24.0])
# From farther away than this, a dotted line leads from a name to its node.
_NEAR = 12.0


def _name_nodes(
    sheet: Sheet,
    height: float,
    places: dict[str, Points],
    lines: Points,
    hubs: list[str],
    stops: list[str],
) -> None:
    """Write each name where it meets no line or, failing that, on white over the fewest."""
    nodes = np.array(list(places.values())).reshape(-1, 2)
    taken = np.hstack([nodes, np.full_like(nodes, 3.0)])
    for number, (name, place) in enumerate(list(places.items())[: 2 * _MOST_NAMED_NODES]):
        text, is_hub = label(name, 26), name in hubs
        size = FONT_SIZE - (0.5 if is_hub else 2)
        half = np.array([text_width(text, size) * (0.58 if is_hub else 0.5), size * 0.55])
        away = _GAPS[:, None, None] * _SIDES / np.hypot(*_SIDES.T)[:, None] ** 0.5
        centres = (place + _SIDES * half + away).reshape(-1, 2)
        centres = centres.clip(half + 1, np.array([WIDTH, height]) - half - 1)
        is_apart = np.abs(centres[:, None] - taken[:, :2]) >= half + taken[:, 2:]
        centres = centres[is_apart.any(axis=2).all(axis=1)]
        if not len(centres):
            continue
        crossed = crossings(centres, half, lines)
        # A name beside another node, or behind another name, would be taken for that one's.
        to_nodes = np.hypot(*(np.abs(centres[:, None] - nodes) - half).clip(0).T)
        is_far = to_nodes[number] > _NEAR
        misleads = to_nodes.min(axis=0) < np.minimum(to_nodes[number] - 1, 0.7 * _NEAR)
        steps = np.linspace(0.2, 0.9, 8)[:, None, None, None]
        on_the_way = place + steps * (place.clip(centres - half, centres + half) - place)[:, None]
        names = taken[len(nodes) :]
        is_hidden = (np.abs(on_the_way - names[:, :2]) < names[:, 2:]).all(axis=3).any(axis=(0, 2))
        best = (crossed.clip(max=3) + 1.5 * is_far + 4 * (misleads | is_hidden)).argmin()
        if is_far[best]:
            ends = np.array([place, place.clip(centres[best] - half, centres[best] + half)])
            sheet.line(*ends.T, color=MUTED, linewidth=0.6, linestyle=(0, (1, 1.5)))
        taken = np.vstack([taken, [*centres[best], *half]])
        backing = {"color": "white", "pad": 0.8, "linewidth": 0}
        sheet.text(
            centres[best, 0], centres[best, 1], text, ha="center", size=size,
            color=INK if is_hub or name in stops else MUTED,
            weight="bold" if is_hub else "normal", bbox=backing if crossed[best] else None,
        )  # fmt: skip
