"""A figure measured in points, the look that all figures share, and its rendering."""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

# Narrow enough for a phone, and for one column of a paper with little shrinking.
WIDTH = 330.0
FONT_SIZE = 9.0
INK, MUTED, FAINT = "#1b2430", "#566273", "#e2e6eb"
ALARM = "#c21807"
# Okabe and Ito's palette for colour-blind readers, without its yellow. Markers repeat the message.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b6b6b")
_MARKERS = "os^DvPXp"
_LEGEND_ROW, _LEGEND_SIZE = 12.0, FONT_SIZE - 1
_LOOK: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "font.sans-serif": ["DejaVu Sans"],
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelsize": FONT_SIZE - 1,
    "ytick.labelsize": FONT_SIZE - 1,
    "lines.markersize": 4.5,
    "lines.solid_capstyle": "round",
}
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": {"CreationDate": None},
    "png": {},
}

Style = dict[str, Any]


@contextmanager
def report_look() -> Iterator[None]:
    """Our settings in place of the user's matplotlibrc, which comes back afterwards."""
    defaults = matplotlib.rcParamsDefault
    changed = {
        key: defaults[key]
        for key in defaults
        if key not in ("backend", "interactive") and matplotlib.rcParams[key] != defaults[key]
    }
    with matplotlib.rc_context(changed | _LOOK), warnings.catch_warnings():
        # Text stays text in SVG, and the browser has the letters that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def series_style(number: int) -> Style:
    colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
    return {"color": colour, "marker": marker, "linewidth": 1.4}


def label(text: object, most: int = 44) -> str:
    """A name on one line, without the characters that XML forbids."""
    line = "".join(filter(str.isprintable, " ".join(str(text).split())))
    return line if len(line) <= most else f"{line[: most - 9]}…{line[-8:]}"


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """An estimate: the reader's browser chooses the font."""
    return size * sum(
        1.0 if unicodedata.east_asian_width(letter) == "W" else 0.7 if letter.isupper() else 0.57
        for letter in text
    )


class Sheet:
    """A drawing area `height` points high, with the legend above it."""

    def __init__(self, height: float, legend: Sequence[tuple[str, Style]] = ()) -> None:
        places, x, row = [], 0.0, 0
        for name, _ in legend:
            width = 31 + text_width(label(name), _LEGEND_SIZE)
            if x and x + width > WIDTH:
                x, row = 0.0, row + 1
            places.append((x + 4, row))
            x += width
        self.height = height + (_LEGEND_ROW * (row + 1) + 4 if legend else 0)
        self.figure = Figure(figsize=(WIDTH / 72, self.height / 72))
        self._points = Affine2D().scale(1 / 72) + self.figure.dpi_scale_trans
        for (name, style), (x, row) in zip(legend, places, strict=True):
            y = self.height - 7 - _LEGEND_ROW * row
            self.line([x, x + 8, x + 16], [y] * 3, **style, markevery=[1])
            self.text(x + 21, y, label(name), size=_LEGEND_SIZE)

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self.figure.add_artist(Line2D(x, y, transform=self._points, **style))

    def area(self, corners: ArrayLike, **style: Any) -> None:
        self.figure.add_artist(Polygon(corners, transform=self._points, linewidth=0, **style))

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        style.setdefault("va", "center_baseline")
        self.figure.text(x, y, text, transform=self._points, zorder=9, **style)

    def render(self, file_format: str, name: str) -> bytes:
        content = io.BytesIO()
        # The salt keeps the ids of one figure apart from another's on the same page.
        with matplotlib.rc_context({"svg.hashsalt": name}):
            self.figure.savefig(
                content,
                format=file_format,
                dpi=300 if file_format == "png" else 72,
                metadata=_NO_DATES[file_format],
            )
        if file_format != "svg":
            return content.getvalue()
        return _slimmed(content.getvalue().decode()).encode()


def _slimmed(svg: str) -> str:
    """Without the prologue, the ids that nothing refers to, and digits that no eye can see."""

    def slim(tag: re.Match[str]) -> str:
        short = re.sub(r"(?<=\d\.\d\d)\d+", "", tag[0])
        return re.sub(r"\s+", " ", re.sub(r'^<g id="[^"]*"', "<g", short))

    # A label cannot pass for a tag, since its angle brackets are escaped.
    return re.sub(r">\s+<", "><", re.sub(r"<[^>]+>", slim, svg[svg.index("<svg") :]))
