"""The CSV files: every run's figures, and each design's allocation."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

from chc_dsl.report.file_names import FileNames, instance_parts
from chc_dsl.results import Results, RunRecord

_FIELDS = (
    "network", "alpha", "beta", "variant", "method", "status", "primal", "dual", "gap", "seconds",
    "peak_memory_mib", "hubs", "algorithm", "estimated_memory_mib", "least_window", "message",
)  # fmt: skip
_DERIVED = ("nodes", "longest_trip", "frontier_from", "frontier_to", "machine", "allocation_file")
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
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def allocation_files(runs: Sequence[RunRecord]) -> dict[int, str]:
    """The path of each design's file, by the `id` of its run."""
    names = FileNames()
    return {
        id(run): f"allocations/{names.stem('design', *instance_parts(run), run.method)}.csv"
        for run in runs
        if run.allocation
    }


def allocation_csv(run: RunRecord) -> bytes:
    hubs = run.hubs or []
    loads = dict(zip(map(str, hubs), run.loads or (), strict=False))
    capacities = dict(zip(map(str, hubs), run.capacities or (), strict=False))
    text = _csv(
        ("node", "hub", "is_hub", "hub_load", "hub_capacity"),
        (
            (node, hub, int(node == str(hub)), loads.get(node), capacities.get(node))
            for node, hub in (run.allocation or {}).items()
        ),
    )
    # Without the mark, Excel reads the letters of names such as São Paulo wrongly.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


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
        ]

    return _csv((*_FIELDS, *_DERIVED), map(row, results.runs)).encode(errors="replace")
