"""Table 2 of the paper, set beside our runs. It is for display: no method reads it."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

from chc_dsl.methods import METHODS
from chc_dsl.report.findings.cases import Case, grouped
from chc_dsl.report.findings.comparison import Cell
from chc_dsl.report.formatting import UNKNOWN, counted, format_cost, listed
from chc_dsl.results import NetworkRecord, RunRecord

AUTHORS = "Samora, Usberti and Lyra (2018)"
PAPER = "Relaxação Lagrangeana Aplicada ao Problema de Cobertura por Hubs"
HARDWARE = "Gurobi 6.5 on a 4-core Intel i7-4790 with 32 GB, and a limit of 3 hours"
_TIME_LIMIT = 10800
# The paper's costs can be one off in the last cent, and its times have one decimal.
_COST_ROUNDING, _TIME_ROUNDING = 0.015, 0.05

Standing = Literal["better", "same", "worse", ""]


@dataclass(frozen=True)
class PublishedRun:
    method: str
    primal: float
    dual: float | None
    gap: float | None
    seconds: float

    @property
    def spread(self) -> float:
        if self.dual is None:
            return float("inf")
        return 0.0 if self.primal - self.dual <= _COST_ROUNDING else self.primal - self.dual

    @property
    def status(self) -> str:
        return "published, time limit" if self.seconds >= _TIME_LIMIT else "published"

    @property
    def time(self) -> str:
        return f"{self.seconds:,.1f} s"

    @property
    def cells(self) -> list[Cell]:
        return [
            Cell("primal", format_cost(self.primal)),
            Cell("dual", format_cost(self.dual)),
            Cell("gap", UNKNOWN if self.gap is None else f"{self.gap:.1f}%"),
            Cell("time", self.time),
            Cell("memory", UNKNOWN),
        ]


@cache
def published_table() -> dict[tuple[str, float, float], tuple[PublishedRun, ...]]:
    def run(row: Mapping[str, str], prefix: str, method: str) -> PublishedRun:
        dual, gap = (row[f"{prefix}{column}"] for column in ("dual", "gap_pct"))
        return PublishedRun(
            method,
            primal=float(row[f"{prefix}primal"]),
            dual=float(dual) if dual else None,
            gap=float(gap) if gap else None,
            seconds=float(row[f"{prefix}seconds"]),
        )

    text = (files("chc_dsl.report.findings") / "published-2018.csv").read_text(encoding="utf-8")
    return {
        (row["network"], float(row["alpha"]), float(row["beta"])): (
            run(row, "four_index_", "4-index"),
            run(row, "lagrangean_", "Lagrangean"),
        )
        for row in csv.DictReader(text.splitlines())
    }


def published_runs(case: Case, networks: Mapping[str, NetworkRecord]) -> tuple[PublishedRun, ...]:
    """The paper's runs, if this is exactly one of its instances under the unedited model."""
    name, alpha, beta = case.instance
    record = networks.get(name)
    if record is None or record.source != "ap" or record.stands_in_for:
        return ()
    # A run that failed before its model was known has no `edits`, whatever its files say.
    if any(run.edits for run in case.runs) or all(run.status == "error" for run in case.runs):
        return ()
    loose = re.match(r"ap(\d+LL)\b", name)
    return published_table().get((loose[1], alpha, beta), ()) if loose else ()


@dataclass(frozen=True)
class Match:
    """One of our runs, and its counterpart in the paper."""

    case: Case
    ours: RunRecord
    theirs: PublishedRun

    @property
    def primal(self) -> Standing:
        return _standing(self.ours.primal, self.theirs.primal, _COST_ROUNDING)

    @property
    def dual(self) -> Standing:
        if self.case.disputed:
            return ""
        ours, theirs = (
            None if dual is None else -dual for dual in (self.ours.dual, self.theirs.dual)
        )
        return _standing(ours, theirs, _COST_ROUNDING)

    @property
    def time(self) -> Standing:
        """Stopping sooner with a worse result is not being quicker."""
        standing = _standing(self.ours.seconds, self.theirs.seconds, _TIME_ROUNDING)
        earned = "worse" not in (self.primal, self.dual) and not self.case.disputed
        return standing if earned or standing == "worse" else ""


def _standing(ours: float | None, theirs: float | None, rounding: float) -> Standing:
    """Lower is better, and any figure is better than none."""
    if ours is None or theirs is None:
        return "same" if ours is theirs else "worse" if ours is None else "better"
    if abs(ours - theirs) <= rounding:
        return "same"
    return "better" if ours < theirs else "worse"


@dataclass(frozen=True)
class Contest:
    """One of our methods against the paper, over all the instances that they share."""

    method: str
    counterpart: str
    matches: list[Match]

    def tally(self, figure: Literal["primal", "dual", "time"]) -> list[tuple[Standing, int]]:
        counts = Counter(getattr(match, figure) for match in self.matches)
        order: tuple[Standing, ...] = ("better", "same", "worse", "")
        return [(standing, counts[standing]) for standing in order if counts[standing]]


def contests(published: Mapping[Case, Sequence[PublishedRun]]) -> list[Contest]:
    matches = [
        Match(case, run, _counterpart(run, theirs))
        for case, theirs in published.items()
        for run in case.runs
    ]
    return [
        Contest(method, _family(own[0].ours) or "better method", own)
        for method, own in grouped(matches, lambda match: match.ours.method).items()
    ]


def headline(published: Mapping[Case, Sequence[PublishedRun]]) -> str:
    """The best of all our runs against the best of theirs."""
    costs = Counter(
        _standing(case.cost, min(run.primal for run in theirs), _COST_ROUNDING)
        for case, theirs in published.items()
    )
    words: dict[Standing, str] = {"better": "cheaper", "same": "as cheap", "worse": "worse"}
    counts = listed(f"{word} on {costs[key]}" for key, word in words.items() if costs[key])
    shared = counted(len(published), "instance")
    designs = f"Of {shared} shared with the paper, our best design is {counts}."
    closed = sum(
        case.verdict == "optimal" and all(run.gap != 0 for run in theirs)
        for case, theirs in published.items()
    )
    return f"{designs} We prove {closed} that it leaves open." if closed else designs


def rows_after(run: RunRecord, case: Case, theirs: Sequence[PublishedRun]) -> list[PublishedRun]:
    """The published rows that follow a run's: each stands after the last of its like."""
    last_of = {_family(ours): ours for ours in case.runs}
    return [other for other in theirs if last_of.get(other.method, case.runs[-1]) is run]


def descriptions(runs: Sequence[RunRecord]) -> dict[str, str]:
    """By its name in the scenario: what each method is, and whether it is the paper's."""
    lines = {}
    for name, own in grouped(runs, lambda run: run.method).items():
        if registered := METHODS.get(own[0].algorithm or name):
            lines[name] = registered.summary
            if registered.as_printed:
                # The solver of a block is no part of the method.
                printed = registered.options().model_dump(exclude={"blocks"}).items()
                is_same = all(run.options.get(k, v) == v for run in own for k, v in printed)
                origin = "as printed" if is_same else "with other settings"
                lines[name] += f" This is the 2018 paper's, {origin}."
    return lines


def _family(run: RunRecord) -> str | None:
    registered = METHODS.get(run.algorithm or run.method)
    return registered.in_the_paper if registered else None


def _counterpart(run: RunRecord, theirs: Sequence[PublishedRun]) -> PublishedRun:
    """The paper's run of the same method or, where it has none, its better run."""
    candidates = [other for other in theirs if _family(run) in (other.method, None)]
    return min(candidates, key=lambda other: (other.spread, other.seconds))
