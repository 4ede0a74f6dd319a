"""What a run finds: a status, a design, and the gap between its cost and its bound."""

import math
from dataclasses import dataclass
from typing import Literal

Status = Literal[
    "optimal",
    "feasible",
    "no_solution",
    "infeasible",
    "time_limit",
    "memory_limit",
    "unsupported",
    "error",
]
Node = int | str


@dataclass(frozen=True)
class Trip:
    """The way from one node to another, through their hubs, and how long it takes."""

    origin: Node
    first_hub: Node
    second_hub: Node
    destination: Node
    time: float


@dataclass(frozen=True)
class Design:
    """A verified design. `loads` and `capacities` follow the order of `hubs`."""

    hubs: list[Node]
    # Lacks a node only where an edited model lets it go without a hub.
    allocation: dict[Node, Node]
    loads: list[float]
    # None where a hub is unlimited, or where the model replaces the stock capacity rule.
    capacities: list[float | None]
    longest_trip: Trip


def gap(primal: float | None, dual: float | None, status: Status) -> float | None:
    """In per cent of the dual, which must be positive for that to mean anything."""
    if status == "optimal":
        return 0.0
    if primal is None or dual is None or dual <= 0:
        return None
    percent = max(0.0, 100 * (primal - dual) / dual)
    return percent if math.isfinite(percent) else None
