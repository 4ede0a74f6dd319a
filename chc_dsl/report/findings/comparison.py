"""The methods side by side: the best figure of each kind, and each method's means."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from chc_dsl.programs import exceeds
from chc_dsl.report.findings.cases import Case, Item, grouped, hit_limit, is_proof
from chc_dsl.report.findings.frontiers import Frontier, Sweep
from chc_dsl.report.formatting import (
    format_cost,
    format_gap,
    format_memory,
    format_percent,
    format_run_memory,
    format_seconds,
    gap_of,
    is_estimated,
    is_given,
)
from chc_dsl.results import RunRecord


@dataclass(frozen=True)
class Cell:
    column: str
    text: str
    best: bool = False


@dataclass(frozen=True)
class RunRow:
    run: RunRecord
    cells: list[Cell]


def rows_of(case: Case, one_machine: bool) -> list[RunRow]:
    """Time and memory compete only among the runs with the best result: failing is quick."""
    rivals = case.runs if len(case.runs) > 1 and not case.disputed else ()
    finishers = case.provers or [run for run in rivals if case.has_best_cost(run.primal)]
    is_a_race = rivals and one_machine and len(case.rivals) > 1
    racers = [run for run in finishers if is_a_race and not is_given(run)]
    columns: list[tuple[str, Callable[[RunRecord], str], set[int]]] = [
        ("primal", lambda run: format_cost(run.primal), _least(rivals, _primal_as_cost)),
        ("dual", lambda run: format_cost(run.dual), _least(rivals, _negated_dual)),
        ("gap", format_gap, _least(case.provers if rivals and case.provers else rivals, gap_of)),
        ("time", lambda run: format_seconds(run.seconds), _least(racers, _seconds)),
        ("memory", format_run_memory, _least(racers, _mib)),
    ]
    return [
        RunRow(run, [Cell(column, words(run), id(run) in best) for column, words, best in columns])
        for run in case.runs
    ]


def sweep_cells(frontier: Frontier, sweep: Sweep, one_machine: bool) -> list[Cell]:
    """Time and memory compete only among the methods that proved the whole frontier."""
    racing = one_machine and len(frontier.sweeps) > 1 and not frontier.disputed
    racers = [rival for rival in frontier.sweeps if racing and rival.complete]
    return [
        Cell("steps", f"{len(sweep.steps):,}"),
        Cell("proven", f"{sweep.proven_steps:,}"),
        Cell("time", format_seconds(sweep.seconds), id(sweep) in _least(racers, _seconds)),
        Cell("memory", format_memory(sweep.peak_memory_mib), id(sweep) in _least(racers, _mib)),
    ]


def _seconds(work: RunRecord | Sweep) -> float | None:
    return work.seconds


def _primal_as_cost(run: RunRecord) -> float | None:
    return None if run.primal is None else run.sign * run.primal


def _negated_dual(run: RunRecord) -> float | None:
    return None if run.dual is None else -run.sign * run.dual


def _mib(work: RunRecord | Sweep) -> float | None:
    return None if work.peak_memory_mib is None else round(work.peak_memory_mib)


def _least(rivals: Iterable[Item], figure: Callable[[Item], float | None]) -> set[int]:
    """The `id` of each rival whose figure is the least."""
    known = {id(rival): value for rival in rivals if (value := figure(rival)) is not None}
    return {key for key, value in known.items() if not exceeds(value, min(known.values()))}


def was_measured(run: RunRecord) -> bool:
    """Whether a run's time and memory are those of an attempt, and not of a refusal or a crash."""
    return run.status not in ("unsupported", "error") and not is_estimated(run)


@dataclass(frozen=True)
class Mean:
    value: float | None
    text: str
    runs: int
    at_limit: int


@dataclass(frozen=True)
class Summary:
    method: str
    runs: int
    optima: int
    at_limit: int
    # How the runs that proved no optimum ended, such as "3 at the time limit".
    others: list[str]
    gap: Mean
    distance: Mean
    time: Mean
    memory: Mean

    @property
    def means(self) -> list[Mean]:
        return [self.gap, self.distance, self.time, self.memory]


_ENDINGS = {
    "infeasible": "proven infeasible",
    "feasible": "with an unproven design",
    "no_solution": "with no design found",
    "time_limit": "at the time limit",
    "memory_limit": "at the memory limit",
    "unsupported": "not supported",
    "error": "with an error",
}


def summaries(cases: Sequence[Case]) -> list[Summary]:
    entries = [(run, case) for case in cases for run in case.rivals]
    return [
        _summary(method, own) for method, own in grouped(entries, lambda e: e[0].method).items()
    ]


def _summary(method: str, entries: list[tuple[RunRecord, Case]]) -> Summary:
    endings = Counter(_ending(run, case) for run, case in entries)
    sound = [(run, case) for run, case in entries if not case.disputed]
    gaps = [(run, gap_of(run)) for run, _ in sound]
    all_proven = all(run.status == "optimal" for run, gap in gaps if gap is not None)
    measured = [run for run, _ in entries if was_measured(run)]
    return Summary(
        method,
        runs=len(entries),
        optima=endings.pop("optimal", 0),
        at_limit=sum(hit_limit(run) for run, _ in entries),
        others=[f"{count:,} {words}" for words, count in endings.most_common()],
        gap=_mean(gaps, lambda gap: format_percent(gap, exact_zero=all_proven)),
        distance=_mean([(run, _distance(run, case)) for run, case in sound], format_percent),
        time=_mean([(run, run.seconds) for run in measured], format_seconds),
        memory=_mean([(run, run.peak_memory_mib) for run in measured], format_memory),
    )


def _ending(run: RunRecord, case: Case) -> str:
    if case.disputed and is_proof(run):
        return "disputed"
    if is_estimated(run):
        return "estimated too large for memory"
    return _ENDINGS.get(run.status, run.status)


def _distance(run: RunRecord, case: Case) -> float | None:
    """How far a run's design is from the best one in the report, in per cent."""
    if case.has_best_cost(run.primal):
        return 0.0
    if run.primal is None or not case.cost:
        return None
    return 100 * abs(run.primal - case.cost) / abs(case.cost)


def _mean(
    figures: Sequence[tuple[RunRecord, float | None]], words: Callable[[float | None], str]
) -> Mean:
    known = [(run, figure) for run, figure in figures if figure is not None]
    value = fmean(figure for _, figure in known) if known else None
    return Mean(value, words(value), len(known), sum(hit_limit(run) for run, _ in known))
