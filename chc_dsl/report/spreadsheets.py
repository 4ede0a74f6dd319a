"""The CSV files: every run's figures, and each design's allocation and further values."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

from chc_dsl.report.file_names import FileNames, instance_parts
from chc_dsl.results import Objective, Results, RunRecord

_FIELDS = (
    "network", "alpha", "beta", "variant", "method", "status", "primal", "dual", "gap", "seconds",
    "peak_memory_mib", "hubs", "algorithm", "estimated_memory_mib", "least_window", "message",
)  # fmt: skip
_DERIVED = ("nodes", "longest_trip", "frontier_from", "frontier_to", "machine", "allocation_file")
_OF_OBJECTIVE = ("objective", "sense", "terms")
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
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def allocation_files(runs: Sequence[RunRecord]) -> dict[int, str]:
    """The path of each design's file, by the `id` of its run."""
    names = FileNames()
    return {
        id(run): f"allocations/{names.stem('design', *instance_parts(run), run.method)}.csv"
        for run in runs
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
    """A row for each hub of each node, and one with no hub for a node that has none."""
    hubs = [str(hub) for hub in run.hubs or ()]
    loads = dict(zip(hubs, run.loads or (), strict=False))
    capacities = dict(zip(hubs, run.capacities or (), strict=False))
    rows = []
    for node, own in run.hubs_by_node.items():
        for hub in own or [""]:
            # A hub's figures stand once, so that a column can be summed.
            has_figures = hub == (run.allocation or {}).get(node, "")
            figures = (loads.get(node), capacities.get(node)) if has_figures else (None, None)
            rows.append((node, hub, int(node in hubs), *figures))
    return _for_excel(_csv(("node", "hub", "is_hub", "hub_load", "hub_capacity"), rows))


def _for_excel(text: str) -> bytes:
    # Without the mark, Excel reads the letters of names such as São Paulo wrongly.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _of_objective(objective: Objective | None) -> tuple[object, ...]:
    if objective is None:
        return None, None, None
    terms = [f"{name}={value!r}" for name, value in objective.terms.items()]
    return objective.name, objective.sense, terms


def results_csv(results: Results, allocations: Mapping[int, str]) -> bytes:
    def row(run: RunRecord) -> list[object]:
        network, machine = results.networks.get(run.network), results.machines.get(run.machine)
        return [
            *(getattr(run, field) for field in _FIELDS),
            network and len(network.nodes),
            run.longest_trip and run.longest_trip.time,
            *(run.frontier or (None, None)),
            machine and machine.host,
            allocations.get(id(run)),
            *_of_objective(run.objective),
        ]

    return _csv((*_FIELDS, *_DERIVED, *_OF_OBJECTIVE), map(row, results.runs)).encode(
        errors="replace"
    )
