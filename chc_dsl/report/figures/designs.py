"""Pictures of one design: the network with its hubs, and the hubs' loads."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from chc_dsl.report.figures.sheet import (
    COLOURS,
    FAINT,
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
from chc_dsl.report.formatting import format_amount
from chc_dsl.results import NetworkRecord, RunRecord

Points = NDArray[np.float64]
MOST_LOAD_BARS = 16
_MARGIN = 20.0
_MOST_NAMED_NODES = 30
_HUB: Style = {"marker": "s", "markersize": 7, "markeredgecolor": INK, "linestyle": "none"}
_UNSERVED: Style = {"marker": "x", "markersize": 3.5, "color": MUTED, "linestyle": "none"}
_RING: Style = {"marker": "o", "fillstyle": "none", "color": INK, "linestyle": "none"}
_TRIP: Style = {"color": INK, "linewidth": 1.3, "linestyle": (0, (3, 1.6))}


def hub_colours(run: RunRecord, network: NetworkRecord) -> dict[str, str]:
    """Once the colours run out, a hub takes the one that is in use farthest away."""
    where = dict(zip(map(str, network.nodes), _on_sheet(network)[0].tolist(), strict=True))
    used_at: dict[str, list[list[float]]] = {colour: [] for colour in COLOURS}
    colours = {}
    for hub in map(str, run.hubs or ()):
        distance = {
            colour: min((math.dist(where[hub], place) for place in places), default=math.inf)
            for colour, places in used_at.items()
        }
        colours[hub] = max(distance, key=distance.__getitem__)
        used_at[colours[hub]].append(where[hub])
    return colours


def network_map(run: RunRecord, network: NetworkRecord, colours: Mapping[str, str]) -> Sheet:
    points, height = _on_sheet(network)
    where = dict(zip(map(str, network.nodes), points, strict=True))
    hubs = [str(hub) for hub in run.hubs or ()]
    allocation = run.hubs_by_node
    all_links = [(node, hub) for node, own in allocation.items() for hub in own]
    legend: list[tuple[str, Style]] = [
        ("hub", {**_HUB, "color": "white"}),
        ("node and its hub link", {"color": MUTED, "marker": "o", "linewidth": 0.6}),
    ]
    legend += [("longest trip", _TRIP)] * bool(run.longest_trip)
    # An edited model may leave nodes without a hub.
    unserved = np.array([place for node, place in where.items() if not allocation.get(node)])
    sheet = Sheet(height, legend + [("no hub", _UNSERVED)] * bool(len(unserved)))
    if len(unserved):
        sheet.line(*unserved.T, **_UNSERVED)
    dot = float(np.clip(34 / math.sqrt(len(points)), 1.5, 5))
    for tint, links in grouped(all_links, lambda link: colours.get(str(link[1]))).items():
        nodes, ends = (np.array([where[str(link[end])] for link in links]) for end in (0, 1))
        style: Style = {"color": tint or MUTED, "snap": False}
        sheet.line(*_segments(nodes, ends), **style, linewidth=dot / 7, alpha=0.5)
        # Very short strokes with round ends are dots, in a quarter of the bytes of markers.
        sheet.line(*_segments(nodes, nodes + 0.02), **style, linewidth=dot, zorder=3)
    for tint, named in grouped(hubs, colours.get).items():
        sheet.line(*np.array([where[hub] for hub in named]).T, **_HUB, color=tint, zorder=6)
    stops = []
    if trip := run.longest_trip:
        stops = list(map(str, (trip.origin, trip.first_hub, trip.second_hub, trip.destination)))
        route = np.array([where[stop] for stop in stops])
        # Out and back along one line would fill the gaps between the dashes.
        sheet.line(*(route[:2] if stops[0] == stops[3] else route).T, **_TRIP, zorder=4)
        sheet.line(*route[[0, 3]].T, **_RING, markersize=dot + 4, zorder=5)
    others = list(where) if len(where) <= _MOST_NAMED_NODES else []
    _name_nodes(sheet, height, {name: where[name] for name in hubs + stops + others}, hubs, stops)
    return sheet


def _on_sheet(network: NetworkRecord) -> tuple[Points, float]:
    """The nodes' places in points, at one scale on both axes, and the height that they need."""
    points = np.array([network.x, network.y], dtype=float).T
    if network.layout == "geographic":
        across_date_line = points[:, 0] % 360
        if np.ptp(across_date_line) < np.ptp(points[:, 0]) - 1e-6:
            points[:, 0] = across_date_line
        points[:, 0] *= math.cos(math.radians(points[:, 1].mean()))
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    extent = np.ptp(points, axis=0)
    points /= max(extent / (WIDTH - 2 * _MARGIN, 200)) or 1
    height = max(np.ptp(points[:, 1]), 60) + 2 * _MARGIN
    return points + np.array([WIDTH, height]) / 2, height


def _segments(starts: Points, ends: Points) -> Points:
    """Many segments as the x and y of one line, with breaks between them."""
    return np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, 2).T


def _name_nodes(
    sheet: Sheet, height: float, places: dict[str, Points], hubs: list[str], stops: list[str]
) -> None:
    """Write each name, in order, on the first free side of its node. With none, leave it out."""
    taken = [(x, y, 3.0, 3.0) for x, y in places.values()]
    for name, (x, y) in list(places.items())[: 2 * _MOST_NAMED_NODES]:
        text, important = label(name, 26), name in hubs or name in stops
        size = FONT_SIZE if name in hubs else FONT_SIZE - 1.5
        reach, rise = text_width(text, size) * (0.58 if name in hubs else 0.5), size * 0.55
        inside = float(np.clip(x, reach + 1, WIDTH - reach - 1))
        sides = [
            (inside, y + rise + 5.5), (inside, y - rise - 5.5),
            (x + reach + 7, y), (x - reach - 7, y),
        ]  # fmt: skip
        for u, v in sides:
            on_sheet = reach <= u <= WIDTH - reach and rise <= v <= height - rise
            if on_sheet and all(
                abs(u - a) >= reach + across or abs(v - b) >= rise + up
                for a, b, across, up in taken
            ):
                taken.append((u, v, reach, rise))
                backing = {"color": "white", "alpha": 0.8, "pad": 0.6, "linewidth": 0}
                sheet.text(
                    u, v, text, ha="center", size=size, color=INK if important else MUTED,
                    weight="bold" if name in hubs else "normal",
                    bbox=backing if important else None,
                )  # fmt: skip
                break


def load_bars(run: RunRecord, colours: Mapping[str, str]) -> Sheet:
    """Each hub's load as a bar in its colour on the map, inside a bar of its capacity."""
    hubs = run.hubs or []
    capacities = run.capacities or [None] * len(hubs)
    bars = list(zip(hubs, run.loads or (), capacities, strict=True))
    if len(bars) > MOST_LOAD_BARS:
        bars.sort(key=lambda bar: (-bar[1] / (bar[2] or math.inf), -bar[1]))
    bars = bars[:MOST_LOAD_BARS]
    longest = max(max(load, capacity or 0) for _, load, capacity in bars) or 1
    pitch = 32.0 if len(bars) <= 7 else 24.0
    height = pitch * len(bars) + 4
    thick: Style = {"linewidth": pitch / 3, "solid_capstyle": "butt"}
    legend = [("load", {**thick, "linewidth": 7, "color": MUTED})]
    if any(capacity is not None for capacity in capacities):
        legend.append(("spare capacity", {**thick, "linewidth": 7, "color": FAINT}))
    sheet = Sheet(height, legend)
    left, span = 4.0, WIDTH - 8
    for row, (hub, load, capacity) in enumerate(bars):
        top = height - 8 - pitch * row
        sheet.text(
            left, top, f"Hub {hub}" if isinstance(hub, int) else label(hub, 24), weight="bold"
        )
        sheet.text(left + span, top, _load_words(load, capacity), ha="right", color=MUTED)
        for amount, tint in ((capacity, FAINT), (load, colours[str(hub)])):
            if amount:
                ends = [left, left + span * amount / longest]
                sheet.line(ends, [top - 7 - pitch / 6] * 2, color=tint, **thick)
    return sheet


def _load_words(load: float, capacity: float | None) -> str:
    if not capacity:
        return format_amount(load)
    used, whole = format_amount(load), format_amount(capacity)
    share = load / capacity if used == whole or load > capacity else min(load / capacity, 0.99)
    return f"{used} of {whole} ({share:.0%})"
