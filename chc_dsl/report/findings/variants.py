"""Each variant against the first: what it costs, and what happens to the hubs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TypeVar

from chc_dsl.programs import exceeds, fits
from chc_dsl.report.findings.cases import Case, grouped
from chc_dsl.report.findings.frontiers import Frontier, distinct_windows
from chc_dsl.report.formatting import UNKNOWN, format_cost, format_percent
from chc_dsl.results import Node, RunRecord

# More lines than these and the first variant's cannot be told apart.
_VARIANTS_A_CHART = 4
Compared = TypeVar("Compared", Case, Frontier)


def cost_change(before: float, after: float) -> str:
    if not exceeds(after, before) and not exceeds(before, after):
        return "no change"
    sign = "+" if after > before else "−"
    change = abs(after - before)
    amount = f"{sign}{format_cost(change)}"
    return f"{amount} ({sign}{format_percent(100 * change / before)})" if before > 0 else amount


def _loads(run: RunRecord | None) -> dict[Node, float | None]:
    return dict(zip_longest(run.hubs, run.loads or ())) if run and run.hubs else {}


def are_alike(one: Case | Frontier, other: Case | Frontier) -> bool:
    """Whether two objectives measure the same: one sense, and a name or a term in common."""

    def names(subject: Case | Frontier) -> set[str]:
        objectives = [run.objective for run in subject.runs if run.objective]
        return {n for each in objectives for n in (each.name, *each.terms)} or {"opening_cost"}

    return one.sign == other.sign and not names(one).isdisjoint(names(other))


@dataclass(frozen=True)
class Change:
    """How one case's best design differs from another's."""

    before: Case
    after: Case

    @property
    def comparable(self) -> bool:
        return self.before.best is not None and self.after.best is not None

    @property
    def price(self) -> str:
        if self.before.cost is None or self.after.cost is None:
            return UNKNOWN
        if not are_alike(self.before, self.after):
            return "another objective"
        return cost_change(self.before.cost, self.after.cost)

    @property
    def price_range(self) -> str:
        """What the price may really be, where either design is unproven."""
        before, after = self.before, self.after
        if before.cost is None or after.cost is None:
            return ""
        if before.verdict == after.verdict == "optimal" or not are_alike(before, after):
            return ""
        if before.bound is None or after.bound is None:
            return "not proven"
        least, most = (
            format_cost(change).replace("-", "−")
            for change in sorted((after.bound - before.cost, after.cost - before.bound))
        )
        return f"not proven: between {least} and {most}"

    @property
    def opened(self) -> list[Node]:
        before = _loads(self.before.best)
        return [hub for hub in _loads(self.after.best) if hub not in before]

    @property
    def closed(self) -> list[Node]:
        return Change(self.after, self.before).opened

    @property
    def has_loads(self) -> bool:
        """Whether both models define them."""
        return all(case.best and case.best.loads is not None for case in (self.before, self.after))

    @property
    def reloaded(self) -> list[tuple[Node, float, float]]:
        """The hubs that both designs open, with different loads."""
        before = _loads(self.before.best)
        return [
            (hub, old, new)
            for hub, new in _loads(self.after.best).items()
            if new is not None and (old := before.get(hub)) is not None
            if exceeds(old, new) or exceeds(new, old)
        ]


def _families(subjects: Sequence[Compared], first_variant: str) -> list[list[Compared]]:
    """For each instance, the first variant followed by the others that are measured from it."""
    families = []
    for instance in grouped(subjects, lambda subject: subject.instance).values():
        bases = {subject: [subject] for subject in instance if subject.variant == first_variant}
        for subject in instance:
            if bases and subject.variant != first_variant:
                bases[_base_of(subject, list(bases))].append(subject)
        families += [family for family in bases.values() if len(family) > 1]
    return families


def _base_of(subject: Compared, bases: list[Compared]) -> Compared:
    """Where methods have models of their own, a variant is measured from the same method's."""
    methods = {run.method for run in subject.runs}
    return max(bases, key=lambda base: len(methods & {run.method for run in base.runs}))


def variant_changes(cases: Sequence[Case], first_variant: str) -> list[list[Change]]:
    return [
        [Change(base, other) for other in others]
        for base, *others in _families(cases, first_variant)
    ]


@dataclass(frozen=True, eq=False)
class FrontierFamily:
    """The frontiers of one instance's variants, the first variant first."""

    frontiers: list[Frontier]

    @property
    def rows(self) -> list[tuple[float, str, list[Case | None]]]:
        """Each window at which some variant's cost changes, and every variant's step there."""
        lowest = self.frontiers[0].windows[0]
        steps = (step for frontier in self.frontiers for step in frontier.steps)
        windows: list[float] = []
        for window in sorted((max(step.window, lowest) for step in steps), reverse=True):
            if not windows or not fits(windows[-1], window):
                windows.append(window)
        words = distinct_windows(windows)
        return [
            (window, words[window], [frontier.step_at(window) for frontier in self.frontiers])
            for window in windows
        ]


def frontier_families(frontiers: Sequence[Frontier], first_variant: str) -> list[FrontierFamily]:
    return [
        FrontierFamily([base, *others[start : start + _VARIANTS_A_CHART]])
        for base, *others in _families(frontiers, first_variant)
        for start in range(0, len(others), _VARIANTS_A_CHART)
    ]


def definition(runs: Sequence[RunRecord]) -> str:
    """How the model of some runs differs from the stock one, and its parameters."""
    edits = [edit for run in runs for edit in run.edits] or ["the stock model"]
    parameters = [f"{name}={value}" for run in runs for name, value in run.parameters.items()]
    return "; ".join(dict.fromkeys(edits + parameters))
