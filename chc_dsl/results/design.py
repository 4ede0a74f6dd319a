"""What a run finds: a status, a design, and the gap between its cost and its bound."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from chc_dsl.results.trip_times import TripTimes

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
Sense = Literal["min", "max"]
# One entry of a variable or expression: its label along each dimension, and "value".
ValueEntry = dict[str, Any]


@dataclass(frozen=True)
class Trip:
    """The way from one node to another, through their hubs, and how long it takes."""

    origin: Node
    first_hub: Node
    second_hub: Node
    destination: Node
    time: float


@dataclass(frozen=True)
class Objective:
    """What a model minimises or maximises."""

    name: str
    sense: Sense
    # At the design: the one-number expressions that it takes or, if there are none, itself.
    terms: dict[str, float] = field(default_factory=dict)
    description: str = ""


@dataclass(frozen=True)
class Quantity:
    """A variable or an expression that an edit added."""

    kind: str
    description: str
    # By dimension, in the order in which the entries run.
    labels: dict[str, list[Any]]
    # How many entries are not 0. Where that is very many, only the first are stored.
    nonzero: int


@dataclass(frozen=True)
class RuleEffect:
    """What an added or changed constraint comes to on one instance."""

    name: str
    description: str
    dimensions: list[str]
    rows: int
    # One row, with its variables by name.
    example: str | None
    # False only where it is certain that every design meets every row.
    breakable: bool
    # How many rows the design meets with nothing to spare.
    tight: int | None = None

    @property
    def notice(self) -> str | None:
        """Why the rule forbids nothing, which may be a slip."""
        if not self.rows:
            return f"{self.name} has no rows, so it forbids nothing."
        if not self.breakable:
            return f"No design could break {self.name}, so it forbids nothing."
        return None


@dataclass(frozen=True)
class BrokenRow:
    """One row of a constraint that a design breaks."""

    # Its label along each dimension.
    at: dict[str, Any]
    # By how much. None where that is infinite, as over a missing link, or is no number.
    excess: float | None
    # What the design has there, and what the row asks, where the row can be put so.
    amount: float | None = None
    limit: float | None = None

    @property
    def place(self) -> str:
        """Its labels in words. That is empty for a constraint of one row."""
        if list(self.at) == ["i", "j"]:
            return " → ".join(map(str, self.at.values()))
        if list(self.at) == ["i", "k"]:
            return f"{self.at['i']} at the hub {self.at['k']}"
        nodes = ("i", "j", "k", "m")
        return ", ".join(str(at) if dim in nodes else f"{dim} {at}" for dim, at in self.at.items())


@dataclass(frozen=True)
class Violation:
    """A part of the model that a given design breaks."""

    name: str
    description: str
    # How many of its rows are broken, and the worst of them, in order.
    rows: int
    worst: list[BrokenRow]


@dataclass(frozen=True)
class Design:
    """A design, as the solved model has it. What that does not define is None.

    It is verified, unless it was given and has `violations`.
    """

    hubs: list[Node]
    # Lacks a node that has no hub. Of several hubs, it has the node itself or else the first.
    allocation: dict[Node, Node]
    # In the order of `hubs`. A capacity is None where a hub is unlimited, too.
    loads: list[float] | None
    capacities: list[float | None]
    longest_trip: Trip | None
    # The time that every trip must fit.
    window: float | None = None
    # Every node's hubs, where some node has several or none.
    allocations: dict[Node, list[Node]] | None = None
    objective: Objective | None = None
    values: dict[str, list[ValueEntry]] = field(default_factory=dict)
    quantities: dict[str, Quantity] = field(default_factory=dict)
    rules: list[RuleEffect] = field(default_factory=list)
    trips: TripTimes | None = None
    # Where the model has transport costs: the flow from each hub to each, in the order of `hubs`.
    hub_flows: list[list[float]] | None = None
    violations: list[Violation] = field(default_factory=list)
    # The objective's value at a design that has violations, and so no primal.
    cost_as_given: float | None = None


def gap(primal: float | None, dual: float | None, status: Status, sign: int = 1) -> float | None:
    """In per cent of the dual, which means nothing if that is 0 or across 0 from the primal.

    `sign` is -1 where the objective is maximised.
    """
    if status == "optimal":
        return 0.0
    if primal is None or not dual or min(primal, dual) < 0 < max(primal, dual):
        return None
    percent = max(0.0, 100 * sign * (primal - dual) / abs(dual))
    return percent if math.isfinite(percent) else None
