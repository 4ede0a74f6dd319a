"""The field's own file formats, AP and CAB: a count of nodes, then plain numbers."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.networks.dataset import Floats, make_network
from chc_dsl.networks.geometry import plane_distances
from chc_dsl.networks.limits import check_node_count
from chc_dsl.networks.text import Reading, decode

# Either format may end with a number of hubs and three cost factors, which CHC does not use.
_TRAILING = 4
_FORMATS = (
    "An AP file holds n, n pairs of x and y, and the n × n flows; a CAB file holds n, the flows "
    "and the distances. Tables go under `nodes` and `times`."
)


@dataclass(frozen=True)
class _Numbers:
    path: Path
    values: Floats
    # How many numbers there are up to the end of each line.
    line_ends: list[int]

    def place(self, index: int) -> str:
        return f"{self.path}:{np.searchsorted(self.line_ends, index, side='right') + 1}"

    def amounts(self, start: int, count: int, what: str, infinite: bool = False) -> Floats:
        values = self.values[start : start + count]
        if (bad := np.flatnonzero((values < 0) | (np.isinf(values) & (not infinite)))).size:
            raise InputError(f"{self.place(start + bad[0])}: {what} cannot be {values[bad[0]]:g}.")
        return values


def read_classic(
    reading: Reading,
    file: str,
    fixed_costs: str | None = None,
    capacities: str | None = None,
    **description: Any,
) -> xr.Dataset:
    """An AP or CAB file, with files of one number a node for its costs and capacities."""
    numbers = _read_numbers(reading, file)
    size = _node_count(numbers)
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


def _read_numbers(reading: Reading, file: str) -> _Numbers:
    path = reading.path(file)
    rows, line_ends, count = [np.empty(0)], [], 0
    for number, line in enumerate(decode(reading.content(file), path).split("\n"), 1):
        words = line.partition("#")[0].replace("−", "-").split()
        row = np.array([_number(word) for word in words], dtype=float)
        if np.isnan(row).any():
            word = words[int(np.isnan(row).argmax())][:40]
            raise InputError(
                f"{path}:{number}: '{word}' is not a number such as 1234.5. {_FORMATS}"
            )
        rows.append(row)
        line_ends.append(count := count + len(row))
    return _Numbers(path, np.concatenate(rows), line_ends)


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _node_count(numbers: _Numbers) -> int:
    if not numbers.values.size:
        raise InputError(f"{numbers.path}: the file is empty.")
    if not numbers.values[0].is_integer() or numbers.values[0] < 1:
        raise InputError(f"{numbers.place(0)}: the number of nodes must come first. {_FORMATS}")
    check_node_count(size := int(numbers.values[0]), numbers.place(0))
    return size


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
    reading: Reading, file: str | None, size: int, what: str, infinite: bool = False
) -> Floats | None:
    if file is None:
        return None
    numbers = _read_numbers(reading, file)
    if len(numbers.values) != size:
        raise InputError(
            f"{numbers.path}: there are {len(numbers.values)} numbers for {size} nodes."
        )
    return numbers.amounts(0, size, what, infinite)
