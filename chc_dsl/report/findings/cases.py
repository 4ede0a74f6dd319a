"""Runs grouped by the problem that they solve, and what they establish together."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeVar

from chc_dsl.programs import ANY_TRIP, exceeds
from chc_dsl.report.findings.wording import Wording
from chc_dsl.report.formatting import format_number, format_window, is_given, listed, with_unit
from chc_dsl.results import RunRecord, Units, find_contradictions

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
Verdict = Literal["optimal", "infeasible", "unproven", "unknown", "unsupported", "disputed"]


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def is_proof(run: RunRecord) -> bool:
    return run.status in ("optimal", "infeasible")


def hit_limit(run: RunRecord) -> bool:
    return run.status in ("time_limit", "memory_limit")


def contradictions(runs: Iterable[RunRecord]) -> list[str]:
    """Each conflict between a proof and a design, among all that the report would show."""

    def as_shown(run: RunRecord) -> RunRecord:
        if run.problem and run.status != "error":
            return run
        # A run that failed proves nothing, but a design that it found before was verified.
        failed = {"status": "feasible", "dual": None} if run.status == "error" else {}
        return run.model_copy(update={"problem": _problem(run), **failed})

    return find_contradictions(map(as_shown, runs))


def _problem(run: RunRecord) -> str:
    return run.problem or f"unknown, of {run.variant}"


def disputed_runs(runs: Sequence[RunRecord]) -> set[int]:
    """The `id` of each run that shares an instance or a frontier with a contradiction."""
    steps = [run for run in runs if run.frontier]
    groups = [
        *grouped(runs, lambda run: (run.network, run.alpha, _problem(run), run.beta)).values(),
        *grouped(steps, lambda run: (run.network, run.alpha, _problem(run))).values(),
    ]
    return {id(run) for group in groups if contradictions(group) for run in group}


@dataclass(frozen=True, eq=False)
class Subject(ABC):
    """Runs under one model that may be compared with each other."""

    runs: tuple[RunRecord, ...]
    # What tells it from the others of its instance: a variant, or one method's own model.
    qualifier: str
    disputed: bool
    units: Units = field(default_factory=Units, kw_only=True)

    @cached_property
    def wording(self) -> Wording:
        return Wording.of(self.runs, self.units.cost)

    @property
    def rivals(self) -> list[RunRecord]:
        """The runs that sought a design, and did not only judge a given one."""
        return [run for run in self.runs if not is_given(run)]

    @property
    def network(self) -> str:
        return self.runs[0].network

    @property
    def variant(self) -> str:
        return self.runs[0].variant

    @property
    def stated(self) -> RunRecord:
        """A run that speaks for the model: one that failed early may not know the objective."""
        return next((run for run in self.runs if run.objective), self.runs[0])

    @property
    def sign(self) -> int:
        """-1 where the objective is maximised, and otherwise 1."""
        return self.stated.sign

    @property
    @abstractmethod
    def settings(self) -> str: ...

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.network, self.settings, self.qualifier)))


class Case(Subject):
    """One instance, or one step of a frontier."""

    @property
    def window(self) -> float:
        return self.runs[0].beta

    @property
    def instance(self) -> tuple[str, float, float]:
        return self.network, self.runs[0].alpha, self.window

    @property
    def settings(self) -> str:
        run = self.runs[0]
        if run.beta == ANY_TRIP:
            return f"α = {format_number(run.alpha)}, no window"
        beta = format_window(run.beta) if run.frontier else format_number(run.beta)
        return f"α = {format_number(run.alpha)}, β = {with_unit(beta, self.units.time)}"

    @cached_property
    def best(self) -> RunRecord | None:
        """The run with the best design; among equals, one that proves it."""
        costs = [self.sign * run.primal for run in self.runs if run.primal is not None]
        cheapest = [
            run for run in self.runs
            if run.primal is not None and not exceeds(self.sign * run.primal, min(costs))
        ]  # fmt: skip
        return min(cheapest, key=lambda run: (run.status != "optimal", is_given(run)), default=None)

    @property
    def cost(self) -> float | None:
        return self.best.primal if self.best else None

    @cached_property
    def bound(self) -> float | None:
        if self.disputed:
            return None
        if self.verdict == "optimal":
            return self.cost
        duals = (run.dual for run in self.runs if run.status != "error")
        known = [dual for dual in duals if dual is not None]
        return max(known, key=lambda dual: self.sign * dual, default=None)

    @cached_property
    def provers(self) -> list[RunRecord]:
        return [] if self.disputed else [run for run in self.runs if is_proof(run)]

    @property
    def verdict(self) -> Verdict:
        if self.disputed:
            return "disputed"
        if self.provers:
            return "optimal" if self.best else "infeasible"
        if all(run.status == "unsupported" for run in self.runs):
            return "unsupported"
        return "unproven" if self.best else "unknown"

    def has_best_cost(self, primal: float | None) -> bool:
        if primal is None or self.cost is None:
            return False
        return not exceeds(self.sign * primal, self.sign * self.cost)


def split_by_problem(
    runs: Sequence[RunRecord], name_variant: bool
) -> list[tuple[str, list[RunRecord]]]:
    """The runs of one instance and variant, by the problem they solve, each with its qualifier."""
    stated = next((run.problem for run in runs if run.problem), "")

    def problem(run: RunRecord) -> str:
        # A run that failed before its model was known claims nothing, so it can stand anywhere.
        claims = is_proof(run) or run.primal is not None or run.dual is not None
        return run.problem or ("" if claims else stated)

    groups = list(grouped(runs, problem).values())
    usual = min(groups, key=lambda group: len(group[0].edits))
    variant = runs[0].variant if name_variant else ""
    qualified = []
    for group in groups:
        methods = listed(dict.fromkeys(run.method for run in group), most=3)
        own_model = "" if group is usual else f"model of {methods}"
        qualified.append((", ".join(filter(None, (variant, own_model))), group))
    return qualified


def names_variants(runs: Sequence[RunRecord]) -> bool:
    return any(run.variant != "base" for run in runs)


def cases_of(runs: Sequence[RunRecord], units: Mapping[str, Units] | None = None) -> list[Case]:
    """The cases of the runs that have a fixed window, in the scenario's order."""
    named, disputed = names_variants(runs), disputed_runs(runs)
    fixed = [run for run in runs if run.frontier is None]
    return [
        Case(
            tuple(group),
            qualifier,
            not disputed.isdisjoint(map(id, group)),
            units=(units or {}).get(group[0].network, Units()),
        )
        for instance in grouped(fixed, lambda run: (run.network, run.alpha, run.beta)).values()
        for variant in grouped(instance, lambda run: run.variant).values()
        for qualifier, group in split_by_problem(variant, named)
    ]
