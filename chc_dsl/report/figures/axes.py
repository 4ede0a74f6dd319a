"""A sheet with axes, placed by hand and labelled in plain numbers."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from chc_dsl.report.figures.sheet import MUTED, WIDTH, Sheet, Style

_LEFT, _BOTTOM, _RIGHT, _PLOT_HEIGHT = 52.0, 32.0, 16.0, 150.0


def plain(value: float) -> str:
    for size, unit in ((1e12, " tn"), (1e9, " bn"), (1e6, " M")):
        if abs(value) >= size:
            return f"{value / size:.4g}{unit}"
    return f"{value:,.6g}".replace("-", "−")


def duration(seconds: float) -> str:
    return f"{plain(seconds * 1000)} ms" if seconds < 1 else f"{plain(seconds)} s"


def chart(x_title: str, y_title: str, legend: Sequence[tuple[str, Style]]) -> tuple[Sheet, Axes]:
    top = _BOTTOM + _PLOT_HEIGHT
    sheet = Sheet(top + 20, legend)
    width = WIDTH - _LEFT - _RIGHT
    axes = sheet.figure.add_axes(
        (_LEFT / WIDTH, _BOTTOM / sheet.height, width / WIDTH, _PLOT_HEIGHT / sheet.height)
    )
    sheet.text(_LEFT + width / 2, 7, x_title, ha="center", color=MUTED)
    sheet.text(4, top + 12, y_title, color=MUTED)
    axes.set_axisbelow(True)
    axes.grid(axis="y")
    # With their places fixed, matplotlib does not measure every tick label to find them.
    axes.xaxis.set_label_coords(0, 0)
    axes.yaxis.set_label_coords(0, 0)
    axes.set_title("", y=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: plain(value)))
    return sheet, axes


def set_ticks(axis: Axis, ticks: Sequence[float], words: Callable[[float], str] = plain) -> None:
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: words(value)))


def make_logarithmic(
    axis: Axis, low: float, high: float, words: Callable[[float], str] = plain
) -> None:
    """A logarithmic axis around `low` and `high`, with two to six round ticks."""
    margin = max((high / low) ** 0.04, 1.6 / (high / low) ** 0.5)
    low, high = low / margin, high * margin
    axis.axes.set(**{f"{axis.axis_name}scale": "log", f"{axis.axis_name}lim": (low, high)})  # type: ignore[attr-defined]
    set_ticks(axis, round_ticks(low, high), words)


def round_ticks(low: float, high: float) -> list[float]:
    """Up to six, for a logarithmic axis."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for leads in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        ticks = [
            t for power in powers for lead in leads if low <= (t := lead * 10.0**power) <= high
        ]
        if len(ticks) >= 3:
            break
    return ticks[:: math.ceil(len(ticks) / 6) or 1]
