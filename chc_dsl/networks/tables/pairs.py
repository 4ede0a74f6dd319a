"""Tables with a value for each pair of nodes: what is read from one, and filling its gaps."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from chc_dsl.inputs import Table
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.tables.names import Names

# "time", "flow", or a key of `matrices`, whose table is read as one of times is.
Quantity = str


@dataclass(frozen=True)
class Pairs:
    """What a table gives for each pair of nodes, before its gaps are filled."""

    table: Table
    names: Names
    # In the order of `names`; NaN where the table gives nothing.
    values: Floats
    # The line of each pair, or 0.
    lines: NDArray[np.int32]
    # The nodes that have a "row" and a "column". Empty unless the table is a matrix.
    sides: dict[str, frozenset[int]] = field(default_factory=dict)


def describe_pair(names: Names, origin: int, destination: int) -> str:
    """The pair as a message names it."""
    return f"from '{names.names[origin]}' to '{names.names[destination]}'"


def plural(quantity: Quantity) -> str:
    """What a message calls a table's numbers."""
    return f"{quantity}s" if quantity in ("time", "flow") else f"values of {quantity}"


def completed_times(
    pairs: Pairs,
    missing_times: str | None,
    no_sites: NDArray[np.bool_],
    notices: list[str],
    quantity: Quantity = "time",
) -> tuple[Floats, NDArray[np.bool_]]:
    """The times with every gap filled by a stated rule, and the nodes that are only customers.

    Only nodes among `no_sites` can be customers, which need no times between each other.
    """
    time, label = pairs.values, pairs.table.label
    _check_every_node_appears(pairs)
    if quantity != "time" and np.isnan(time.diagonal()).any():
        notices.append(f"In {label}, a missing {quantity} from a node to itself was read as 0.")
    np.fill_diagonal(time, np.where(np.isnan(time.diagonal()), 0.0, time.diagonal()))
    if quantity == "time" and (count := int(np.count_nonzero(time.diagonal()))):
        notices.append(
            f"In {label}, the time from a node to itself is not 0 for {count:,} of the nodes. It "
            "is used as given, and so lengthens the trips of a hub."
        )
    is_one_way = _is_one_way(time)
    if is_one_way:
        notices.append(f"{label} gives each pair of nodes one {quantity}, which is used both ways.")
        _mirror(time)
    customers = _fill_for_customers(time, no_sites)
    if customers.any() and quantity != "time":
        notices.append(
            f"{label} gives the {quantity} between sites and the other nodes. One that is given "
            "one way holds both ways, and between two of the other nodes it is inf."
        )
    elif customers.any():
        notices.append(
            f"{label} gives the times between {len(time) - customers.sum():,} sites and the other "
            "nodes. A time that is given one way holds both ways, and only the sites can be hubs."
        )
    elif not is_one_way:
        _check_rows_and_columns(pairs, " If it is no candidate site, list it under `not_hubs`.")
    if missing_times == "reverse" and (count := _mirror(time)):
        notices.append(
            f"In {label}, missing {plural(quantity)} ({count:,}) were taken from the way back."
        )
    missing = np.isnan(time)
    if missing.any() and missing_times == "no_link":
        meaning = "mean that there is no link" if quantity == "time" else "were read as inf"
        notices.append(f"In {label}, missing {plural(quantity)} ({missing.sum():,}) {meaning}.")
        time[missing] = np.inf
    elif missing.any():
        origin, destination = divmod(int(missing.argmax()), len(time))
        others = f" (one of {missing.sum():,})" if missing.sum() > 1 else ""
        reverse = (
            "" if missing[destination, origin] else " `missing_times: reverse` uses the way back."
        )
        remedy = f"Where there is no link, write inf or set `missing_times: no_link`.{reverse}"
        pairs.table.refuse(
            int(pairs.lines[origin, destination]),
            f"the {quantity} {describe_pair(pairs.names, origin, destination)} is missing{others}. "
            + (remedy if quantity == "time" else "Write a number, or inf."),
        )
    return time, customers


def _fill_for_customers(time: Floats, no_sites: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where the times are those of sites by customers, fills in the rest. Gives the customers."""
    nobody = np.zeros(len(time), dtype=bool)
    if no_sites.all() or not no_sites.any():
        return nobody
    given = ~np.isnan(time)
    np.fill_diagonal(given, False)
    for customers in (~given.any(axis=0), ~given.any(axis=1), no_sites):
        among, outward = np.ix_(customers, customers), np.ix_(customers, ~customers)
        inward = np.ix_(~customers, customers)
        is_one_way = given[outward].any() != given[inward].any()
        is_apart = not given[among].any() and (is_one_way or customers.sum() > 1)
        if is_apart and no_sites[customers].all():
            if is_one_way:
                time[outward] = np.fmin(time[outward], time[inward].T)
                time[inward] = time[outward].T
            time[among] = np.where(np.isnan(time[among]), np.inf, time[among])
            return np.asarray(customers)
    return nobody


def completed_flows(pairs: Pairs, notices: list[str]) -> Floats:
    """The flows, with 0 for the pairs that have none."""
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
    return np.nan_to_num(flow, copy=False, nan=0.0)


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


def _check_rows_and_columns(pairs: Pairs, hint: str = "") -> None:
    for node, name in enumerate(pairs.names.names):
        for kind, present in pairs.sides.items():
            if node not in present:
                pairs.table.refuse(None, f"the {kind} of the node '{name}' is missing.{hint}")
