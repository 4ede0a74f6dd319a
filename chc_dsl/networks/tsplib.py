"""TSPLIB files, and VRPLIB files, which extend them.

The layouts and the rounding of distances are those of G. Reinelt's "TSPLIB 95".
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from chc_dsl.errors import InputError
from chc_dsl.inputs import InputFiles, check_node_count, shown
from chc_dsl.networks.dataset import Floats

_KEYWORD = re.compile(r"^[ \t]*([A-Za-z][A-Za-z_0-9]+)[ \t]*:?(.*)", re.MULTILINE)
_SIGN = re.compile(r"^[ \t]*DIMENSION[ \t]*:?[ \t]*\S", re.MULTILINE | re.IGNORECASE)
# For each layout of a triangle, its cells in order. A triangle by columns is the other by rows.
_TRIANGLES: dict[str, tuple[Callable[..., Any], int]] = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
}
_METRICS = ("EUC_2D", "EUC_3D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D", "CEIL_2D")
_VRPLIB_METRICS = ("FLOOR_2D", "EXACT_2D")
_USED = ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "DEPOT")
# The format's own values, on which its published distances depend.
_PI, _EARTH_KM = 3.141592, 6378.388


@dataclass
class _Parts:
    path: Path
    # By keyword: its line, and its value or the text of its section.
    found: dict[str, tuple[int, str]] = field(default_factory=dict)

    def refuse(self, key: str, message: str, offset: int = 0) -> NoReturn:
        line = f":{self.found[key][0] + offset}" if key in self.found else ""
        raise InputError(f"{self.path}{line}: {message}")

    def word(self, key: str) -> str:
        return "".join(self.found.get(key, (0, ""))[1].upper().split()[:1])

    def rows(self, key: str, signed: bool = False) -> list[tuple[int, Floats]]:
        """The numbers on each line under a keyword, with how far below the keyword it is."""
        if key not in self.found:
            self.refuse(key, f"there is no {key}.")
        rows = []
        for offset, line in enumerate(self.found[key][1].split("\n")):
            try:
                numbers = np.array(line.split(), dtype=float)
            except ValueError:
                self.refuse(key, f"{shown(line.strip())} is not numbers such as 1234.5.", offset)
            if not np.isfinite(numbers).all() or (not signed and (numbers < 0).any()):
                self.refuse(key, f"{key} cannot hold a negative or endless number.", offset)
            if numbers.size:
                rows.append((offset, numbers))
        return rows

    def one(self, key: str) -> float:
        if [len(numbers) for _, numbers in self.rows(key)] != [1]:
            self.refuse(key, f"{key} must be one number.")
        return float(self.rows(key)[0][1][0])

    def by_node(self, key: str, size: int, width: int, signed: bool = False) -> Floats:
        """A section whose lines are a node's number and `width` values, as rows in node order."""
        rows = self.rows(key, signed)
        for offset, numbers in rows:
            if len(numbers) != width + 1:
                self.refuse(key, f"a line of {key} needs a node and {width} more.", offset)
        table = np.array([numbers for _, numbers in rows]).reshape(-1, width + 1)
        table = table[table[:, 0].argsort()]
        if not any(np.array_equal(table[:, 0], np.arange(size) + first) for first in (0, 1)):
            self.refuse(key, f"{key} must list each of the nodes 1 to {size} once.")
        return table[:, 1:]


def is_tsplib(text: str) -> bool:
    """Whether the text states a DIMENSION near its top, as every such file does."""
    return bool(_SIGN.search(text[:20_000]))


def read_tsplib(text: str, path: Path, reading: InputFiles) -> dict[str, Any]:
    """The file's times, positions, demands and capacity, as arguments of `make_network`."""
    parts = _parts(text, path)
    if not (count := parts.one("DIMENSION")).is_integer():
        parts.refuse("DIMENSION", "DIMENSION must be a whole number.")
    check_node_count(size := int(count), path)
    kind = parts.word("EDGE_WEIGHT_TYPE")
    width = 3 if kind.endswith("3D") or parts.word("NODE_COORD_TYPE") == "THREED_COORDS" else 2
    arrays: dict[str, Any] = {}
    points = None
    for key, axes in (("DISPLAY_DATA_SECTION", 2), ("NODE_COORD_SECTION", width)):
        if key in parts.found:
            points = parts.by_node(key, size, axes, signed=True)
            first, second = (_degrees(points) if kind == "GEO" else points).T[:2]
            names = ("lat", "lon") if kind == "GEO" else ("position_x", "position_y")
            arrays["columns"] = dict(zip(names, (first, second), strict=True))
    if kind == "EXPLICIT":
        layout = _layout(parts, reading.notices)
        arrays["time"] = _explicit(parts, layout, size, reading.notices)
        said = [f"time is EDGE_WEIGHT_SECTION, as {layout}"]
    elif kind not in (*_METRICS, *_VRPLIB_METRICS, "ATT", "GEO"):
        known = ", ".join(("EXPLICIT", *_METRICS, *_VRPLIB_METRICS, "ATT", "GEO"))
        parts.refuse("EDGE_WEIGHT_TYPE", f"EDGE_WEIGHT_TYPE must be one of {known}.")
    elif points is None or "NODE_COORD_SECTION" not in parts.found:
        parts.refuse("EDGE_WEIGHT_TYPE", f"{kind} needs a NODE_COORD_SECTION.")
    else:
        arrays["time"] = _distances(kind, points)
        np.fill_diagonal(arrays["time"], 0)
        said = [f"time is the {kind} distance"]
        scale = " times 1,000" if kind == "EXACT_2D" else ""
        reading.notices.append(
            f"Times are {kind} distances{scale}, made whole as the format defines."
        )
    if "DEMAND_SECTION" in parts.found:
        arrays["outflow"] = parts.by_node("DEMAND_SECTION", size, 1)[:, 0]
        said.append("outflow is DEMAND_SECTION")
        reading.notices.append("Each demand is an outflow, and a depot is an ordinary node.")
    if "CAPACITY" in parts.found:
        arrays["capacity"] = np.full(size, parts.one("CAPACITY"))
    sections = [key for key in parts.found if key.endswith("_SECTION")]
    if unused := [key for key in sections if key.removesuffix("_SECTION") not in _USED]:
        reading.notices.append(f"In {path.name}, {', '.join(unused)} was left out.")
    reading.understood.append(f"{path.name}: TSPLIB or VRPLIB; {', '.join(said)}.")
    return arrays


def _parts(text: str, path: Path) -> _Parts:
    parts = _Parts(path)
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    keywords = list(_KEYWORD.finditer(text))
    line, counted_to = 1, 0
    for found, end in zip(keywords, [*(k.start() for k in keywords[1:]), len(text)], strict=True):
        line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
        if (key := found[1].upper()) == "EOF":
            break
        if key in parts.found and key != "COMMENT":
            raise InputError(
                f"{path}:{line}: {key} is repeated; it is on line {parts.found[key][0]}."
            )
        parts.found[key] = line, text[found.start(2) : end]
    return parts


def _layout(parts: _Parts, notices: list[str]) -> str:
    layout = parts.word("EDGE_WEIGHT_FORMAT")
    # The vrplib package makes the same exception.
    if layout == "LOWER_ROW" and "Eilon" in parts.found.get("COMMENT", (0, ""))[1]:
        notices.append(
            f"{parts.path.name} was read as LOWER_COL, since CVRPLIB's Eilon files say LOWER_ROW "
            "by mistake. To read it by rows, take 'Eilon' out of its COMMENT."
        )
        return "LOWER_COL"
    return layout


def _explicit(parts: _Parts, layout: str, size: int, notices: list[str]) -> Floats:
    key = "EDGE_WEIGHT_SECTION"
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        known = ", ".join(("FULL_MATRIX", *_TRIANGLES))
        parts.refuse("EDGE_WEIGHT_FORMAT", f"EDGE_WEIGHT_FORMAT must be one of {known}.")
    values = np.concatenate([np.empty(0), *(numbers for _, numbers in parts.rows(key))])
    indices, offset = _TRIANGLES.get(layout, (None, 0))
    needed = size * (size + 1 - 2 * abs(offset)) // 2 if indices else size * size
    if len(values) != needed:
        parts.refuse(
            key, f"{layout} for {size} nodes is {needed:,} numbers, but there are {len(values):,}."
        )
    if indices:
        time = np.zeros((size, size))
        rows, columns = indices(size, offset)
        time[rows, columns] = time[columns, rows] = values
    else:
        time = values.reshape(size, size)
    diagonal = time.diagonal().copy()
    np.fill_diagonal(time, 0)
    # A tour never stays at a node, and ATSP files say so with a huge number.
    is_huge = (diagonal >= time.max()) & (diagonal > 0)
    if is_huge.any():
        notices.append(f"In {parts.path.name}, the huge numbers on the diagonal were read as 0.")
    np.fill_diagonal(time, np.where(is_huge, 0, diagonal))
    if time.diagonal().any():
        notices.append(f"In {parts.path.name}, the diagonal is not 0, and is used as given.")
    return time


def _degrees(points: Floats) -> Floats:
    """From DDD.MM, degrees and minutes."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _distances(kind: str, points: Floats) -> Floats:
    if kind == "GEO":
        lat, lon = (_PI * _degrees(points) / 180).T[:2]
        q1, q2 = np.cos(lon[:, None] - lon), np.cos(lat[:, None] - lat)
        cosine = ((1 + q1) * q2 - (1 - q1) * np.cos(lat[:, None] + lat)) / 2
        return np.floor(_EARTH_KM * np.arccos(cosine.clip(-1, 1)) + 1)
    gaps = [np.abs(axis[:, None] - axis) for axis in points.T[: 3 if kind.endswith("3D") else 2]]
    if kind.startswith(("MAN", "MAX")):
        return np.floor((np.add if kind.startswith("MAN") else np.maximum).reduce(gaps) + 0.5)
    squares = np.add.reduce(np.square(gaps))
    if kind in ("ATT", "CEIL_2D"):
        return np.ceil(np.sqrt(squares / 10 if kind == "ATT" else squares))
    if kind == "EXACT_2D":
        return np.round(1000 * np.sqrt(squares))
    # Halves go up, where numpy's own rounding takes them to the even number.
    return np.floor(np.sqrt(squares) + (0 if kind == "FLOOR_2D" else 0.5))
