"""Tables with a value for each pair of nodes: what is read from one, and filling its gaps."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from chc_dsl.inputs import Table
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.tables.names import Names

Quantity = Literal["time", "flow"]


@dataclass(frozen=True)
class Pairs:
    table: Table
    names: Names
    # In the order of `names`; NaN where the table gives nothing.
    values: Floats
    # The line of each pair, or 0.
    lines: NDArray[np.int32]
    # The nodes that have a "row" and a "column". Empty unless the table is a matrix.
    sides: dict[str, frozenset[int]] = field(default_factory=dict)


def describe_pair(names: Names, origin: int, destination: int) -> str:
    return f"from '{names.names[origin]}' to '{names.names[destination]}'"


def completed_times(pairs: Pairs, missing_times: str | None, notices: list[str]) -> Floats:
    """A node is no time from itself. Every other gap is filled by a stated rule, or refused."""
    time, label = pairs.values, pairs.table.label
    _check_every_node_appears(pairs)
    np.fill_diagonal(time, np.where(np.isnan(time.diagonal()), 0.0, time.diagonal()))
    if _is_one_way(time):
        notices.append(f"{label} gives each pair of nodes one time, which is used both ways.")
        _mirror(time)
    else:
        _check_rows_and_columns(pairs)
    if missing_times == "reverse" and (count := _mirror(time)):
        notices.append(f"In {label}, missing times ({count:,}) were taken from the way back.")
    missing = np.isnan(time)
    if missing.any() and missing_times == "no_link":
        notices.append(f"In {label}, missing times ({missing.sum():,}) mean that there is no link.")
        time[missing] = np.inf
    elif missing.any():
        origin, destination = divmod(int(missing.argmax()), len(time))
        others = f" (one of {missing.sum():,})" if missing.sum() > 1 else ""
        reverse = (
            "" if missing[destination, origin] else " `missing_times: reverse` uses the way back."
        )
        pairs.table.refuse(
            int(pairs.lines[origin, destination]),
            f"the time {describe_pair(pairs.names, origin, destination)} is missing{others}. "
            f"Where there is no link, write inf or set `missing_times: no_link`.{reverse}",
        )
    return time


def completed_flows(pairs: Pairs, notices: list[str]) -> Floats:
    flow, label = pairs.values, pairs.table.label
    off_diagonal = ~np.eye(len(flow), dtype=bool)
    given = ~np.isnan(flow)
    if not given.any():
        pairs.table.refuse(None, "there are no flows.")
    is_half = len(flow) > 1 and bool((given != given.T)[off_diagonal].all())
    if pairs.sides and is_half:
        notices.append(f"{label} gives each pair of nodes one flow, which is counted both ways.")
        _mirror(flow)
    elif pairs.sides:
        _check_every_node_appears(pairs)
        _check_rows_and_columns(pairs)
    if count := int(np.isnan(flow[off_diagonal]).sum()):
        notices.append(f"In {label}, pairs with no flow given ({count:,}) count as 0.")
    return np.nan_to_num(flow, nan=0.0)


def _is_one_way(time: Floats) -> bool:
    given = ~np.isnan(time)
    return int((given & given.T).sum()) == len(time) < int(given.sum())


def _mirror(values: Floats) -> int:
    fillable = np.isnan(values) & ~np.isnan(values.T)
    values[fillable] = values.T[fillable]
    return int(fillable.sum())


def _check_every_node_appears(pairs: Pairs) -> None:
    given = ~np.isnan(pairs.values)
    appears = np.array((given | given.T).any(axis=0))
    appears[[node for side in pairs.sides.values() for node in side]] = True
    if len(appears) > 1 and not appears.all():
        name = pairs.names.names[int(appears.argmin())]
        pairs.table.refuse(None, f"the node '{name}' of {pairs.names.origin} is missing.")


def _check_rows_and_columns(pairs: Pairs) -> None:
    for node, name in enumerate(pairs.names.names):
        for kind, present in pairs.sides.items():
            if node not in present:
                pairs.table.refuse(None, f"the {kind} of the node '{name}' is missing.")
