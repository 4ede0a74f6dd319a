"""What the benchmarks share."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

__all__ = ["CENT", "geometric_mean", "print_table", "reference_rows"]

# The reference costs are rounded to cents.
CENT = 0.0051


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, each row as soon as it is known."""
    print()
    for cells in (header, ["---"] * len(header)):
        print(f"| {' | '.join(cells)} |")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def reference_rows() -> list[dict[str, Any]]:
    """Known optima on the AP networks: network, alpha, beta, cost, hubs and proof."""
    with Path(__file__).with_name("optima.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [row | {key: float(row[key]) for key in ("alpha", "beta", "cost")} for row in rows]
