"""The CSV files: every run's figures, and each design's allocation and further values."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from chc_dsl.report.file_names import FileNames, instance_parts
from chc_dsl.report.findings.questions.slack import node_trips
from chc_dsl.results import Objective, Results, RunRecord

_FIELDS = (
    "network", "alpha", "beta", "variant", "method", "status", "primal", "dual", "gap", "seconds",
    "peak_memory_mib", "hubs", "algorithm", "estimated_memory_mib", "least_window", "message",
)  # fmt: skip
_DERIVED = ("nodes", "longest_trip", "frontier_from", "frontier_to", "machine", "allocation_file")
_OF_OBJECTIVE = ("objective", "sense", "terms")
_OF_GIVEN = ("violations", "cost_as_given")
RUN_COLUMNS = (*_FIELDS, *_DERIVED, *_OF_OBJECTIVE, *_OF_GIVEN)
ALLOCATION_COLUMNS = (
    "node", "hub", "is_hub", "hub_load", "hub_capacity",
    "time_to_hub", "time_from_hub", "worst_trip_from", "worst_trip_to", "worst_trip_time", "slack",
)  # fmt: skip
_PLAIN = frozenset({int, float, type(None)})
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, list):
        value = " | ".join(map(str, value))
    if isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def _csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows([v if type(v) in _PLAIN else _cell(v) for v in row] for row in rows)
    return text.getvalue()


def allocation_files(designs: Iterable[tuple[RunRecord, str]]) -> dict[int, str]:
    """The path of each design's file, by the `id` of its run. Each run comes with a name."""
    names = FileNames()
    return {
        id(run): f"allocations/{names.stem('design', *instance_parts(run), name)}.csv"
        for run, name in designs
        if run.allocation is not None
    }


def value_files(runs: Sequence[RunRecord]) -> dict[tuple[int, str], str]:
    """The path of each added variable's or expression's file, by its run's `id` and its name."""
    names = FileNames()
    return {
        (id(run), name): f"values/{names.stem(name, *instance_parts(run), run.method)}.csv"
        for run in runs
        for name in run.quantities
    }


def values_csv(run: RunRecord, name: str) -> bytes:
    quantity, entries = run.quantities[name], run.values[name]
    header = [*quantity.labels, "value"]
    rows = [[entry[key] for key in header] for entry in entries]
    if more := quantity.nonzero - len(entries):
        rows.append([f"{more} more entries are not stored", *[None] * len(quantity.labels)])
    return _for_excel(_csv(header, rows))


def allocation_csv(run: RunRecord) -> bytes:
    return _for_excel(_csv(ALLOCATION_COLUMNS, allocation_rows(run)))


def allocation_rows(run: RunRecord) -> Iterator[tuple[object, ...]]:
    """A row for each hub of each node, and one with no hub for a node that has none."""
    hubs = [str(hub) for hub in run.hubs or ()]
    loads = dict(zip(hubs, run.loads or (), strict=False))
    capacities = dict(zip(hubs, run.capacities or (), strict=False))
    trips = {
        row.node: (row.to_hub, row.from_hub, row.origin, row.destination, row.time, row.slack)
        for row in node_trips(run)
    }
    for node, own in run.hubs_by_node.items():
        for hub in own or [""]:
            # A hub's figures stand once, so that a column can be summed.
            has_figures = hub == (run.allocation or {}).get(node, "")
            figures = (loads.get(node), capacities.get(node)) if has_figures else (None, None)
            yield node, hub, int(node in hubs), *figures, *trips.get(node, [None] * 6)


def _for_excel(text: str) -> bytes:
    # Without the mark, Excel reads the letters of names such as São Paulo wrongly.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _of_objective(objective: Objective | None) -> tuple[object, ...]:
    if objective is None:
        return None, None, None
    terms = [f"{name}={value!r}" for name, value in objective.terms.items()]
    return objective.name, objective.sense, terms


def results_csv(results: Results, allocations: Mapping[int, str]) -> bytes:
    return _csv(RUN_COLUMNS, run_rows(results, allocations)).encode(errors="replace")


def run_rows(results: Results, allocations: Mapping[int, str]) -> Iterator[list[object]]:
    """Every run's figures, unrounded, under `RUN_COLUMNS`."""
    for run in results.runs:
        network, machine = results.networks.get(run.network), results.machines.get(run.machine)
        yield [
            *(getattr(run, field) for field in _FIELDS),
            network and len(network.nodes),
            run.longest_trip and run.longest_trip.time,
            *(run.frontier or (None, None)),
            machine and machine.host,
            allocations.get(id(run)),
            *_of_objective(run.objective),
            [violation.name for violation in run.violations],
            run.cost_as_given,
        ]
