"""Charts of one design: the hubs' loads, and the times of its trips."""

import math
from collections.abc import Mapping

from matplotlib.ticker import MaxNLocator

from chc_dsl.programs import fits
from chc_dsl.report.figures.axes import plain
from chc_dsl.report.figures.sheet import (
    ALARM,
    FAINT,
    FONT_SIZE,
    INK,
    MUTED,
    WIDTH,
    Sheet,
    Style,
    label,
)
from chc_dsl.report.formatting import format_load
from chc_dsl.results import RunRecord, Spread

MOST_LOAD_BARS = 16


def load_bars(run: RunRecord, colours: Mapping[str, str], unit: str) -> Sheet:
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
    over = {
        hub for hub, load, capacity in bars if capacity is not None and not fits(load, capacity)
    }
    legend += [("over capacity", {**thick, "linewidth": 7, "color": ALARM})] * bool(over)
    sheet = Sheet(height, legend)
    left, span = 4.0, WIDTH - 8
    for row, (hub, load, capacity) in enumerate(bars):
        top = height - 8 - pitch * row
        sheet.text(
            left, top, f"Hub {hub}" if isinstance(hub, int) else label(hub, 24), weight="bold"
        )
        words, own = format_load(load, capacity, label(unit, 12)), colours[str(hub)]
        sheet.text(left + span, top, words, ha="right", color=ALARM if hub in over else MUTED)
        layers = (
            ((load, ALARM), (capacity, own)) if hub in over else ((capacity, FAINT), (load, own))
        )
        for amount, tint in layers:
            if amount:
                ends = [left, left + span * amount / longest]
                sheet.line(ends, [top - 7 - pitch / 6] * 2, color=tint, **thick)
    return sheet


def trip_histogram(spread: Spread, unit: str) -> Sheet:
    """How many trips take how long, with the window as a line and the late ones beyond it."""
    left, bottom, tall, small = 34.0, 26.0, 62.0, FONT_SIZE - 1
    sheet = Sheet(bottom + tall + 16)
    across = (WIDTH - left - 18) / spread.edges[-1]
    most = max(spread.counts, default=0) or 1
    for start, end, count in zip(spread.edges, spread.edges[1:], spread.counts, strict=False):
        if count:
            is_late = spread.window is not None and (start + end) / 2 > spread.window
            x, u = left + start * across + 0.6, left + end * across - 0.6
            top = bottom + max(tall * count / most, 1)
            corners = [(x, bottom), (x, top), (u, top), (u, bottom)]
            sheet.area(corners, facecolor=ALARM if is_late else "#8593a6")
    sheet.line([left, WIDTH - 18], [bottom] * 2, color=MUTED, linewidth=0.6)
    for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, spread.edges[-1]):
        if fits(tick, spread.edges[-1]):
            x = left + tick * across
            sheet.text(x, bottom - 7, plain(tick), ha="center", size=small, color=MUTED)
    sheet.text(left - 4, bottom + tall, plain(most), ha="right", size=small, color=MUTED)
    sheet.text(left - 4, bottom + tall - 10, "trips", ha="right", size=small, color=MUTED)
    unit = "% of its window" if spread.is_in_per_cent else label(unit, 20)
    title = f"time of a trip ({unit})" if unit else "time of a trip"
    sheet.text((left + WIDTH) / 2, 6, title, ha="center", size=small, color=MUTED)
    if spread.window is not None and fits(spread.window, spread.edges[-1]):
        x = left + spread.window * across
        sheet.line([x, x], [bottom, bottom + tall + 4], color=INK, linewidth=1)
        sheet.text(x, bottom + tall + 10, "window", ha="center", size=small)
    return sheet
