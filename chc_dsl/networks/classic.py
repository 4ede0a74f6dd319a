"""The field's own file formats, AP and CAB: a count of nodes, then plain numbers."""

import math
import re
from array import array
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.inputs import MAX_NODES, InputFiles, check_node_count, decode
from chc_dsl.networks.dataset import Floats, make_network
from chc_dsl.networks.geometry import plane_distances

# Either format may end with a number of hubs and three cost factors, which CHC does not use.
_TRAILING = 4
_FORMATS = (
    "An AP file holds n, n pairs of x and y, and the n × n flows; a CAB file holds n, the flows "
    "and the distances. Tables go under `nodes` and `times`."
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

    def place(self, index: int) -> str:
        return f"{self.path}:{self.lines[bisect_right(self.line_ends, index)]}"

    def amounts(self, start: int, count: int, what: str, infinite: bool = False) -> Floats:
        values = self.values[start : start + count]
        if (bad := np.flatnonzero((values < 0) | (np.isinf(values) & (not infinite)))).size:
            raise InputError(f"{self.place(start + bad[0])}: {what} cannot be {values[bad[0]]:g}.")
        return values


def read_classic(
    reading: InputFiles,
    file: str,
    fixed_costs: str | None = None,
    capacities: str | None = None,
    **description: Any,
) -> xr.Dataset:
    """An AP or CAB file, with files of one number a node for its costs and capacities."""
    numbers = _read_numbers(reading, file)
    size = int(numbers.values[0])
    cells = size * size
    columns = {}
    if _is_ap(numbers, size):
        x, y = numbers.values[1 : 1 + 2 * size].reshape(size, 2).T
        if not np.isfinite([x, y]).all():
            raise InputError(f"{numbers.path}: a position cannot be inf.")
        columns = {"position_x": x, "position_y": y}
        time, flows = plane_distances(x, y), numbers.amounts(1 + 2 * size, cells, "a flow")
    else:
        flows = numbers.amounts(1, cells, "a flow")
        time = numbers.amounts(1 + cells, cells, "a distance", infinite=True).reshape(size, size)
    return make_network(
        time,
        outflow=[math.fsum(row) for row in flows.reshape(size, size)],
        fixed_cost=_one_a_node(reading, fixed_costs, size, "a fixed cost"),
        capacity=_one_a_node(reading, capacities, size, "a capacity", infinite=True),
        columns=columns,
        notices=reading.notices,
        file_checksums=reading.file_checksums,
        **description,
    )


def _read_numbers(reading: InputFiles, file: str, most: int | None = None) -> _Numbers:
    """Stops once there are more than `most`, or than the count of nodes at the top allows."""
    path = reading.path(file)
    numbers = _Numbers(path, array("d"), array("q"), array("q"))
    text = decode(reading.content(file), path).replace("−", "-")
    line, counted_to = 1, 0
    for found in re.finditer(r"#.*|([^\s#][^\n#]*)", text):
        line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
        numbers.lines.append(line)
        for word in (found[1] or "").split():
            if math.isnan(value := _number(word)):
                raise InputError(
                    f"{path}:{line}: '{word[:40]}' is not a number such as 1234.5. {_FORMATS}"
                )
            numbers.read.append(value)
            if most is None:
                most = 2 * (_node_count(value, f"{path}:{line}") + 1) ** 2 + _TRAILING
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
    return fits_ap


def _one_a_node(
    reading: InputFiles, file: str | None, size: int, what: str, infinite: bool = False
) -> Floats | None:
    if file is None:
        return None
    numbers = _read_numbers(reading, file, most=MAX_NODES)
    if len(numbers.values) != size:
        raise InputError(
            f"{numbers.path}: there are {len(numbers.values)} numbers for {size} nodes."
        )
    return numbers.amounts(0, size, what, infinite)
