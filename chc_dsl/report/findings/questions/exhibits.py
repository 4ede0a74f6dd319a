"""The designs that a report can show: each case's best, those given, and the alternatives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from chc_dsl.report.file_names import instance_parts
from chc_dsl.report.findings.cases import Case
from chc_dsl.report.findings.frontiers import Frontier
from chc_dsl.report.findings.variants import cost_change
from chc_dsl.report.formatting import UNKNOWN, is_given
from chc_dsl.results import Node, RunRecord

VERDICT_WORDS = {
    "optimal": "Proven optimal",
    "infeasible": "No design exists",
    "unproven": "Not proven",
    "unknown": "No design found",
    "unsupported": "Model not supported",
    "disputed": "Disputed",
    "next": "Proven next best",
    "sound": "Meets the model",
    "broken": "Breaks the model",
}


@dataclass(frozen=True, eq=False)
class Exhibit:
    """One design, with the case that it is measured in."""

    case: Case
    # For an alternative: its run, as if that had found it.
    run: RunRecord
    role: Literal["best", "as given", "alternative"]
    # A key of VERDICT_WORDS.
    verdict: str
    # Of an alternative, from 1.
    number: int = 0

    @property
    def name(self) -> str:
        """What tells it from the best design of its case."""
        if self.role != "alternative":
            return self.run.method if self.role == "as given" else ""
        is_alone = sum(bool(run.alternatives) for run in self.case.runs) == 1
        return f"alternative {self.number}{'' if is_alone else f' of {self.run.method}'}"

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.case.title, self.name)))

    @property
    def file_parts(self) -> list[str]:
        return [*instance_parts(self.run), self.name]

    @property
    def cost(self) -> float | None:
        return self.run.cost_as_given if self.run.violations else self.run.primal

    @property
    def extra(self) -> str:
        """Its cost against that of the case's best design."""
        if self.cost is None or self.case.cost is None:
            return UNKNOWN
        return cost_change(self.case.cost, self.cost)

    def hubs_beyond(self, other: RunRecord) -> list[Node]:
        """Those that it opens and the other does not."""
        return [hub for hub in self.run.hubs or () if hub not in (other.hubs or ())]

    def hubs_short_of(self, other: RunRecord) -> list[Node]:
        """Those that the other opens and it does not."""
        return [hub for hub in other.hubs or () if hub not in (self.run.hubs or ())]

    def moves_to(self, other: RunRecord) -> list[tuple[str, list[Node], list[Node]]]:
        """Each node that the other design allocates differently, with its hubs here and there."""
        here, there = self.run.hubs_by_node, other.hubs_by_node
        both = [(node, here.get(node, []), there.get(node, [])) for node in here | there]
        return [move for move in both if move[1] != move[2]]


def exhibits_of(cases: Sequence[Case], frontiers: Sequence[Frontier]) -> list[Exhibit]:
    """In the scenario's order, and a frontier's steps from the widest window."""
    steps = [step for frontier in frontiers for step in frontier.steps]
    return [exhibit for case in (*cases, *steps) for exhibit in _of_case(case)]


def _of_case(case: Case) -> Iterator[Exhibit]:
    if case.best and not is_given(case.best):
        yield Exhibit(case, case.best, "best", case.verdict)
    for run in case.runs:
        if is_given(run) and run.allocation is not None:
            yield Exhibit(case, run, "as given", "broken" if run.violations else "sound")
    for run in case.runs:
        for number, other in enumerate(run.alternatives, start=1):
            verdict = "disputed" if case.disputed else "next" if other.proven else "unproven"
            yield Exhibit(case, run.with_design(other), "alternative", verdict, number)


def shared_hubs(run: RunRecord) -> list[Node]:
    """Those that a run's design and all of its alternatives open."""
    return [hub for hub in run.hubs or () if all(hub in each.hubs for each in run.alternatives)]
