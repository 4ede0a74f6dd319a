"""A scenario once it is read: every run that it asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from chc_dsl.methods import Job


@dataclass(frozen=True)
class PlannedRun:
    """One method on one instance under one variant."""

    # The method entry's name, and the variant's with any swept parameters: "cap (most=8)".
    name: str
    variant: str
    job: Job
    # The range of windows, if this is a frontier; `job.beta` is then its upper end.
    frontier: tuple[float, float] | None = None
    # "file:line" of the method entry, and of each parameter, for errors found later.
    place: str = ""
    parameter_places: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """The planned runs, with the scenario's own text for the report to show."""

    title: str
    path: Path
    text: str
    # By instance, then variant, then method, each in the scenario's order.
    runs: tuple[PlannedRun, ...]
