"""Times as a routing service answers them in JSON."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chc_dsl.inputs import InputFiles, JsonFile, Table, check_node_count, header_key, shown
from chc_dsl.networks.dataset import Floats
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.pairs import Pairs, Quantity, plural

_TIMES = ("durations", "duration", "time", "times")
_DISTANCES = ("distances", "distance", "distanceMeters")
_OTHERS = ("duration_in_traffic", "staticDuration")


@dataclass(frozen=True)
class _Answer:
    router: str
    # Each measure that the answer holds, as rows of numbers. None is "no route".
    measures: dict[str, list[list[Any]]]
    # What the router calls the origins and the destinations, where it does.
    addresses: tuple[list[str], list[str]] = field(default_factory=lambda: ([], []))


def read_router(
    file: JsonFile,
    chosen: str | None,
    listed: Names | None,
    hub_allowed: NDArray[np.bool_] | None,
    reading: InputFiles,
    quantity: Quantity = "time",
) -> Pairs:
    """The answer's durations, or the measure `chosen`. Where there is no route, the time is inf."""
    table = Table(file.path, file.label, lambda: iter(()), row_word="row")
    try:
        answer = _answer(file.document, table)
    except (AttributeError, LookupError, TypeError):
        answer = None
    if answer is None or not answer.measures:
        table.refuse(
            None,
            "this is not a matrix as OSRM, openrouteservice, Valhalla or Google answer it. It "
            "needs `durations`, `sources_to_targets` or `rows`.",
        )
    measure = _measure(answer, chosen, quantity, table)
    given = _numbers(answer.measures[measure], table)
    check_node_count(max(given.shape), table.place())
    names = listed or Names(map(str, range(1, max(given.shape) + 1)), table.label)
    sides = [_addressed(addresses, names) for addresses in answer.addresses]
    is_addressed = tuple(map(len, sides)) == given.shape
    if not is_addressed:
        sides = [_in_order(count, given.shape, names, hub_allowed, table) for count in given.shape]
    order = (
        "matched to the nodes by address"
        if is_addressed
        else (f"in the order of {names.origin}" if listed else "for nodes 1, 2 and so on")
    )
    unit = "the router's unit of length" if measure in _DISTANCES else "seconds"
    reading.notices.append(
        f"The {plural(quantity)} are `{measure}` of {table.label}, in {unit}, {order}."
    )
    if count := int(np.isinf(given).sum()):
        reading.notices.append(f"In {table.label}, pairs with no route ({count:,}) have no link.")
    if isinstance(file.document, dict) and file.document.get("fallback_speed_cells"):
        reading.notices.append(
            f"In {table.label}, the pairs in `fallback_speed_cells` have no route. OSRM's "
            "estimates for a straight line are used as links."
        )
    reading.understood.append(
        f"{table.label}: an answer of {answer.router}; {quantity} is '{measure}'."
    )
    values = np.full((len(names), len(names)), np.nan)
    values[np.ix_(*sides)] = given
    np.fill_diagonal(values, np.where(np.isinf(values.diagonal()), 0, values.diagonal()))
    present = {"row": frozenset(sides[0]), "column": frozenset(sides[1])}
    return Pairs(table, names, values, np.broadcast_to(np.int32(0), values.shape), present)


def _answer(document: Any, table: Table) -> _Answer | None:
    if isinstance(document, list):
        if isinstance(document[0], list):
            return _Answer("a router", {"durations": document})
        if failure := next((each for each in document if "error" in each), None):
            return _answer(failure, table)
        # Routes API. It may leave out a field that is 0.
        rows = _gridded(document, "originIndex", "destinationIndex", table)
        return _Answer("Google", _measures(rows))
    status = document.get("code", document.get("status", "ok"))
    if document.get("error") or (isinstance(status, str) and status.lower() != "ok"):
        cause = document.get("message") or document.get("error_message") or document.get("error")
        table.refuse(None, f"the router answered with an error: {str(cause or status)[:200]}")
    if "rows" in document:
        rows = [row["elements"] for row in document["rows"]]
        addresses = document.get("origin_addresses", []), document.get("destination_addresses", [])
        return _Answer("Google", _measures(rows), addresses)
    _check_same_places(document, table)
    if isinstance(found := document.get("sources_to_targets", document), dict):
        router = "Valhalla" if found is not document else "OSRM or openrouteservice"
        return _Answer(router, {key: found[key] for key in _TIMES + _DISTANCES if found.get(key)})
    if isinstance(found[0], dict):
        found = _gridded(found, "from_index", "to_index", table)
    return _Answer("Valhalla", _measures(found))


def _check_same_places(document: dict[str, Any], table: Table) -> None:
    sides = document.get("sources"), document.get("destinations") or document.get("targets")
    first, second = (
        [
            place.get("location") or (place.get("lon"), place.get("lat"))
            for place in side or ()
            if isinstance(place, dict)
        ]
        for side in sides
    )
    if len(first) == len(second) and first != second:
        table.refuse(
            None,
            "the sources and the destinations are not the same places in the same order. Ask the "
            "router for all the nodes against all the nodes.",
        )


def _gridded(elements: list[Any], origin: str, destination: str, table: Table) -> list[list[Any]]:
    by_pair = {(each.get(origin, 0), each.get(destination, 0)): each for each in elements}
    if len(by_pair) < len(elements):
        table.refuse(
            None,
            f"each element needs its own pair of `{origin}` and `{destination}`. Ask the router "
            "for both fields, and do not join answers that each count from 0.",
        )
    height, width = (max(pair[side] for pair in by_pair) + 1 for side in (0, 1))
    check_node_count(max(height, width), table.place())
    return [[by_pair.get((i, k)) for k in range(width)] for i in range(height)]


def _measures(rows: list[list[Any]]) -> dict[str, list[list[Any]]]:
    held = {key for row in rows for element in row for key in element or ()}
    keys = [key for key in _TIMES + _OTHERS + _DISTANCES if key in held]
    return {key: [[_value(element, key) for element in row] for row in rows] for key in keys}


def _value(element: dict[str, Any] | None, key: str) -> Any:
    """None where there is no route, and NaN where the router failed or was not asked."""
    if element is None:
        return math.nan
    if isinstance(status := element.get("status"), dict) and status.get("code"):
        return math.nan
    if status == "ZERO_RESULTS" or element.get("condition") == "ROUTE_NOT_FOUND":
        return None
    # `condition` is there only if it was asked for.
    is_zero = element.get("condition") == "ROUTE_EXISTS" or (
        key == "distanceMeters" and "duration" in element
    )
    value = element.get(key, 0 if is_zero else math.nan)
    if isinstance(value, str) and value.removesuffix("s").replace(".", "", 1).isdecimal():
        return float(value.removesuffix("s"))
    return value["value"] if isinstance(value, dict) else value


def _measure(answer: _Answer, chosen: str | None, quantity: Quantity, table: Table) -> str:
    if quantity != "time":
        chosen = chosen or quantity
    for key in answer.measures:
        if not chosen or header_key(key).rstrip("s") == header_key(chosen).rstrip("s"):
            return key
    if quantity != "time":
        table.refuse(
            None,
            f"the answer has no '{chosen}', only {', '.join(answer.measures)}. Choose one with "
            f"`{quantity}: {{file: ..., column: ...}}`.",
        )
    table.refuse(
        None,
        f"`columns` says that time is '{chosen}', but the answer has only "
        f"{', '.join(answer.measures)}.",
    )


def _numbers(rows: Any, table: Table) -> Floats:
    if not isinstance(rows, list) or not all(isinstance(row, list) and row for row in rows):
        table.refuse(None, "the matrix must be a list of rows, each a list of numbers.")
    for line, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            table.refuse(line, f"there are {len(row)} numbers, and {len(rows[0])} in row 1.")
        for column, value in enumerate(row, 1):
            if value is not None and (
                type(value) not in (int, float) or value < 0 or value > 1e300
            ):
                table.refuse(line, f"value {column} is {shown(str(value))}, which is not a time.")
    return np.array(
        [[math.inf if value is None else value for value in row] for row in rows], float
    )


def _addressed(addresses: Any, names: Names) -> list[int]:
    """The nodes, if each address begins with the name of another."""
    texts = addresses if isinstance(addresses, list) else []
    found = (
        names.find(text) if names.has(text) else names.find(text.split(",")[0])
        for text in map(str, texts)
    )
    nodes = [node for node in found if node is not None]
    return nodes if len(set(nodes)) == len(texts) else []


def _in_order(
    count: int,
    shape: tuple[int, ...],
    names: Names,
    hub_allowed: NDArray[np.bool_] | None,
    table: Table,
) -> list[int]:
    if count == len(names):
        return list(range(count))
    if hub_allowed is None or count != hub_allowed.sum() or len(names) not in shape:
        table.refuse(
            None,
            f"the answer has {shape[0]} origins and {shape[1]} destinations, and there are "
            f"{len(names)} nodes in {names.origin}. One side must be all the nodes, and the other "
            "all of them too, or those that `hub_allowed` lets be hubs.",
        )
    return np.flatnonzero(hub_allowed).tolist()
