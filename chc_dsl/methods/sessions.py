"""Solving one model at window after window, as a frontier does, without building it again."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from chc_dsl.language import beta_is_only_the_window, edits_see_masks
from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.core.job import Job
from chc_dsl.methods.core.problem import Problem
from chc_dsl.programs import Flags

if TYPE_CHECKING:
    from chc_dsl.language import Built


class Session:
    """What a process keeps from one solve of a run to the next: the problem as it was checked."""

    def __init__(self) -> None:
        self.checked: Problem | None = None

    def has(self, job: Job) -> bool:
        """Whether the problem that is kept is this job's."""
        if self.checked is None:
            return False
        kept = self.checked.job
        facts = [(j.held_to, j.files, j.alpha, j.method, repr(j.parameters)) for j in (kept, job)]
        return facts[0] == facts[1] and kept.beta == job.beta and kept.network.equals(job.network)


def holds_at_narrower_windows(problem: Problem) -> bool:
    """Whether no edit can tell one window from another, by beta or by what is masked."""
    model, recognised = problem.model, problem.recognised
    if not (recognised.compact and beta_is_only_the_window(model, recognised)):
        return False
    rules = model.reach(model.named(recognised.rules), lambda part: part.name != "z")
    return not any("beta" in part.arguments for part in rules) and not edits_see_masks(model)


class Narrowed(Problem):
    """A problem with the data and the rules of one that `holds_at_narrower_windows`.

    The wider window masks less of z, so its rows hold here too. All that depends on the window
    comes from `load`, which reads the files anew, since their parts may keep state.
    """

    def __init__(self, job: Job, wider: Problem, load: Callable[[], Problem]) -> None:
        super().__init__(job, wider.model)
        self._wider, self._load = wider, load

    @cached_property
    def _own(self) -> Problem:
        own = self._load()
        own.digests.found = self.digests.found
        return own

    @cached_property
    def instance(self) -> Instance:
        wider = self._wider.instance
        return replace(wider, trips=replace(wider.trips, window=self.job.beta))

    @cached_property
    def allocations(self) -> Flags:
        return self._own.allocations

    def build(self, constraints: Iterable[str]) -> Built:
        names = tuple(constraints)
        if names in self._built:
            return self._built[names]
        if list(names) in (self.rule_constraints, self.checking_constraints):
            built = self._wider.build(names)
        else:
            built = self._own.build(names)
            histories = self._own.model.definitions.history, self.model.definitions.history
            ours = dict(zip(*histories, strict=True))
            built = replace(built, expressions={ours[p]: e for p, e in built.expressions.items()})
        return self._built.setdefault(names, built)
