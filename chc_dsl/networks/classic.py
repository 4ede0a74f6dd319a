"""The field's own file formats, AP and CAB: a count of nodes, then plain numbers."""

import math
import re
from array import array
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chc_dsl.errors import InputError
from chc_dsl.inputs import MAX_NODES, InputFiles, check_node_count, decode
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.geometry import plane_distances

# Either format may end with a number of hubs and three cost factors, which CHC does not use.
_TRAILING = 4
_FORMATS = (
    "An AP file holds n, n pairs of x and y, and the n × n flows; a CAB file holds n, the flows "
    "and the distances, as two matrices or as a line for each pair. Tables go "
    "under `nodes` and `times`."
)


@dataclass(frozen=True)
class _Numbers:
    path: Path
    read: "array[float]"
    # Each line that is not empty, and how many numbers there are up to its end.
    lines: "array[int]"
    line_ends: "array[int]"

    @property
    def values(self) -> Floats:
        return np.frombuffer(self.read)

    @property
    def widths(self) -> list[int]:
        """How many numbers each line has, for the lines that have any."""
        return [width for width in np.diff(self.line_ends, prepend=0).tolist() if width]

    def place(self, index: int) -> str:
        return f"{self.path}:{self.lines[bisect_right(self.line_ends, index)]}"

    def amounts(self, start: int, count: int, what: str, infinite: bool = False) -> Floats:
        values = self.values[start : start + count]
        if (bad := np.flatnonzero((values < 0) | (np.isinf(values) & (not infinite)))).size:
            raise InputError(f"{self.place(start + bad[0])}: {what} cannot be {values[bad[0]]:g}.")
        return values


def read_classic(text: str, path: Path, reading: InputFiles) -> dict[str, Any]:
    """The arrays of an AP or CAB file, as arguments of `make_network`."""
    numbers = _read_numbers(text, path)
    columns = {}
    if listed := _listed_pairs(numbers, reading.notices):
        (flows, time), kind = listed, "CAB, with the flow and the distance of a pair on each line"
        size = len(time)
    elif _is_ap(numbers, size := _node_count(numbers.values[0], numbers.place(0))):
        kind = "AP; time is the straight line between positions"
        x, y = numbers.values[1 : 1 + 2 * size].reshape(size, 2).T
        if not np.isfinite([x, y]).all():
            raise InputError(f"{numbers.path}: a position cannot be inf.")
        columns = {"position_x": x, "position_y": y}
        time, flows = plane_distances(x, y), numbers.amounts(1 + 2 * size, size**2, "a flow")
    else:
        kind, cells = "CAB; the first matrix is the flows, and the second the times", size**2
        flows = numbers.amounts(1, cells, "a flow")
        time = numbers.amounts(1 + cells, cells, "a distance", infinite=True).reshape(size, size)
    reading.understood.append(f"{path.name}: {kind}.")
    # A view would keep all the file's numbers in memory.
    flow = flows.reshape(size, size).copy()
    outflow = [math.fsum(row) for row in flow]
    return {"time": time, "outflow": outflow, "flow": flow, "columns": columns}


def _listed_pairs(numbers: _Numbers, notices: list[str]) -> tuple[Floats, Floats] | None:
    """The flows and the distances, if each line is `flow distance` or `i j flow distance`."""
    values, widths, name = numbers.values, numbers.widths, numbers.path.name
    start = int(widths[0] == 1)
    if len(set(widths[start:])) != 1 or len(widths) < 3:
        return None
    width = widths[-1]
    rows = values[start:].reshape(-1, width)
    size = values[0] if start else len(np.unique(rows[:, :2]))
    # Two square matrices have lines of one length too.
    if start and width == size and len(rows) == 2 * size:
        return None
    if start and width == 2 and len(rows) == size**2:
        ends = np.indices((int(size), int(size))).reshape(2, -1).T
    else:
        ends = rows[:, :2] - (rows[:, :2].min() > 0)
        if width < 3 or not ((ends % 1 == 0) & (ends >= 0) & (ends < size)).all():
            return None
        if width != 4:
            raise InputError(
                f"{numbers.path}: each line has two nodes and {width - 2} more, where a flow and a "
                "distance are needed. Give it a header such as `from to time`, and put it under "
                "`times`."
            )
    check_node_count(size := int(size), numbers.path)
    numbers.amounts(start, rows.size, "a flow or a distance", infinite=True)
    at = ends.astype(int) @ [size, 1]
    if len(firsts := np.unique(at, return_index=True)[1]) < len(at):
        again = np.setdiff1d(np.arange(len(at)), firsts)[0]
        raise InputError(f"{numbers.place(start + again * width)}: this pair is repeated.")
    flows, time = both = np.full((2, size, size), np.nan)
    both.reshape(2, -1)[:, at] = rows[:, -2:].T
    notices.append(f"The lines of {name} were read as {'i, j, ' * (width == 4)}flow and distance.")
    given = ~np.isnan(time) & ~np.eye(size, dtype=bool)
    if not (given & given.T).any():
        notices.append(f"{name} gives each pair of nodes once, which is counted both ways.")
        both[:] = np.fmin(both, both.transpose(0, 2, 1))
    for matrix in both:
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
    if (absent := np.argwhere(np.isnan(time)) + 1).size:
        raise InputError(f"{numbers.path}: no line is from node {absent[0, 0]} to {absent[0, 1]}.")
    if time.diagonal().any() and not flows.diagonal().any():
        raise InputError(
            f"{numbers.path}: the distance must be the last number of a line, but the one before "
            "it looks more like one. Swap them, or give the tables under `times` and `flows`."
        )
    return flows, time


def _read_numbers(text: str, path: Path, most: int | None = None) -> _Numbers:
    """Stops once there are more than `most`, or than the count of nodes at the top allows."""
    numbers = _Numbers(path, array("d"), array("q"), array("q"))
    text = text.replace("−", "-")
    line, counted_to = 1, 0
    for found in re.finditer(r"#.*|([^\s#][^\n#]*)", text):
        line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
        numbers.lines.append(line)
        for word in (words := (found[1] or "").split()):
            if math.isnan(value := _number(word)):
                raise InputError(
                    f"{path}:{line}: '{word[:40]}' is not a number such as 1234.5. {_FORMATS}"
                )
            numbers.read.append(value)
            if most is None:
                # A list of pairs may begin with its first pair, and not with a count.
                size = MAX_NODES if len(words) == 4 else _node_count(value, f"{path}:{line}")
                most = 4 * (size + 1) ** 2
        numbers.line_ends.append(len(numbers.read))
        if most is not None and len(numbers.read) > most:
            raise InputError(f"{path}:{line}: there are too many numbers for the nodes. {_FORMATS}")
    if not numbers.read:
        raise InputError(f"{path}: the file is empty.")
    return numbers


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _node_count(first: float, place: str) -> int:
    if not first.is_integer() or first < 1:
        raise InputError(f"{place}: the number of nodes must come first. {_FORMATS}")
    check_node_count(int(first), place)
    return int(first)


def _is_ap(numbers: _Numbers, size: int) -> bool:
    found, as_ap, as_cab = len(numbers.values), 1 + 2 * size + size**2, 1 + 2 * size**2
    # Only those exact counts: with any slack, one number too many would shift the rest unseen.
    fits_ap, fits_cab = (found - needed in (0, _TRAILING) for needed in (as_ap, as_cab))
    if not (fits_ap or fits_cab):
        raise InputError(
            f"{numbers.path}: for {size} nodes, an AP file has {as_ap:,} numbers and a CAB file "
            f"{as_cab:,}, or {_TRAILING} more at the end, but this has {found:,}. {_FORMATS}"
        )
    if fits_ap and fits_cab:
        # Two nodes. A matrix of distances begins and ends with 0.
        return bool(numbers.values[[5, 8]].any())
    # A count can fit by chance, so the first part must also end where a line does.
    widths, first_part = numbers.widths, 1 + (2 * size if fits_ap else size**2)
    is_stream = widths[0] > 1 and len(set(widths[:-1])) < 2
    if first_part not in numbers.line_ends and not is_stream:
        raise InputError(
            f"{numbers.place(first_part)}: the count of numbers is that of "
            f"{'an AP' if fits_ap else 'a CAB'} file, but the "
            f"{'positions' if fits_ap else 'flows'} would end in the middle of this line. "
            f"{_FORMATS}"
        )
    return fits_ap


def read_plain_list(reading: InputFiles, file: str, size: int, role: str) -> Floats:
    """The fixed_cost or the capacity of each node, from a file of bare numbers as AP has them."""
    path = reading.path(file)
    numbers = _read_numbers(decode(reading.content(file), path), path, most=MAX_NODES)
    if len(numbers.values) != size:
        raise InputError(
            f"{numbers.path}: there are {len(numbers.values)} numbers for {size} nodes."
        )
    return numbers.amounts(0, size, f"a {role.replace('_', ' ')}", role == "capacity")
