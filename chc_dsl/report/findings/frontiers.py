"""The steps of cost against window: as each method found them, and as they stand together."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from chc_dsl.programs import exceeds, fits
from chc_dsl.report.findings.cases import (
    Case,
    Subject,
    disputed_runs,
    grouped,
    is_proof,
    names_variants,
    split_by_problem,
)
from chc_dsl.report.formatting import format_number, format_window, with_unit
from chc_dsl.results import RunRecord, Units


def _is_tightest(run: RunRecord) -> bool:
    """Whether a run shows that no window tighter than its own has a design."""
    return run.status == "infeasible" or run.least_window == run.beta


@dataclass(frozen=True)
class Sweep:
    """One method's way along a frontier, from the widest window to the tightest."""

    method: str
    runs: list[RunRecord]
    lowest_window: float

    @property
    def steps(self) -> list[RunRecord]:
        return [run for run in self.runs if run.primal is not None]

    @property
    def proven_steps(self) -> int:
        return sum(run.status == "optimal" for run in self.runs)

    @property
    def seconds(self) -> float:
        return sum(run.seconds or 0.0 for run in self.runs)

    @property
    def peak_memory_mib(self) -> float | None:
        return max(filter(None, (run.peak_memory_mib for run in self.runs)), default=None)

    @property
    def reaches_the_end(self) -> bool:
        last = self.runs[-1]
        closed = last.primal is not None and last.next_window is None
        return _is_tightest(last) or (closed and last.beta <= self.lowest_window)

    def proves(self, window: float) -> bool:
        run = next((run for run in self.runs if fits(run.beta, window)), None)
        return run is not None and run.status == "optimal"

    @property
    def complete(self) -> bool:
        return self.reaches_the_end and all(map(is_proof, self.runs))


@dataclass(frozen=True, eq=False)
class Frontier(Subject):
    windows: tuple[float, float]

    @property
    def instance(self) -> tuple[str, float, tuple[float, float]]:
        return self.network, self.runs[0].alpha, self.windows

    @property
    def settings(self) -> str:
        lowest, highest = map(format_number, self.windows)
        windows = with_unit(f"{lowest} to {highest}", self.units.time)
        return f"α = {format_number(self.runs[0].alpha)}, β from {windows}"

    @cached_property
    def sweeps(self) -> list[Sweep]:
        return [
            Sweep(method, sorted(runs, key=lambda run: -run.beta), self.windows[0])
            for method, runs in grouped(self.runs, lambda run: run.method).items()
        ]

    @cached_property
    def steps(self) -> list[Case]:
        """The designs that no other beats in both cost and window, the widest window first."""
        designs = [
            (run.beta, run.sign * run.primal, run) for run in self.runs if run.primal is not None
        ]
        steps: list[list[RunRecord]] = []
        window, cost = 0.0, math.inf
        for beta, primal, run in sorted(designs, key=lambda design: design[:2]):
            if not steps or exceeds(cost, primal):
                if steps and fits(beta, window):
                    steps.pop()
                steps.append([run])
                window, cost = beta, primal
            elif fits(beta, window) and not exceeds(primal, cost):
                steps[-1].append(run)
        return [
            Case(tuple(runs), self.qualifier, self.disputed, units=self.units)
            for runs in reversed(steps)
        ]

    @cached_property
    def refutation(self) -> RunRecord | None:
        """The proof that no window below the last step has a design, if there is one."""
        tightest = self.steps[-1].window if self.steps else 0.0
        proofs = (run for run in self.runs if _is_tightest(run) and not exceeds(tightest, run.beta))
        return None if self.disputed else next(proofs, None)

    def proves(self, window: float) -> bool:
        """Whether the cost at a window is proven, which a proven step for a tighter one is not."""
        return not self.disputed and any(sweep.proves(window) for sweep in self.sweeps)

    @property
    def has_unproven_windows(self) -> bool:
        return not all(self.proves(run.beta) for run in self.runs if run.primal is not None)

    def step_at(self, window: float) -> Case | None:
        """The cheapest design that keeps a window."""
        return next((step for step in self.steps if fits(step.window, window)), None)


def frontiers_of(
    runs: Sequence[RunRecord], units: Mapping[str, Units] | None = None
) -> list[Frontier]:
    named, disputed = names_variants(runs), disputed_runs(runs)
    instances = grouped(runs, lambda run: (run.network, run.alpha, run.frontier))
    return [
        Frontier(
            tuple(group),
            qualifier,
            not disputed.isdisjoint(map(id, group)),
            windows,
            units=(units or {}).get(network, Units()),
        )
        for (network, _, windows), instance in instances.items()
        if windows is not None
        for variant in grouped(instance, lambda run: run.variant).values()
        for qualifier, group in split_by_problem(variant, named)
    ]


def distinct_windows(windows: Iterable[float]) -> dict[float, str]:
    """Each window in words, with as many decimals as it takes to tell them apart."""
    different = set(windows)
    for decimals in range(2, 10):
        words = {window: format_window(window, decimals) for window in different}
        if len(set(words.values())) == len(different):
            break
    return words
