"""What the runs establish, in plain words."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from chc_dsl.programs import fits
from chc_dsl.report.findings.cases import Case, grouped
from chc_dsl.report.findings.frontiers import Frontier, Sweep
from chc_dsl.report.formatting import (
    counted,
    format_cost,
    format_number,
    format_percent,
    format_status,
    format_window,
    listed,
    sentence,
)
from chc_dsl.results import RunRecord, Trip

VERDICT_WORDS = {
    "optimal": "Proven optimal",
    "infeasible": "No design exists",
    "unproven": "Not proven",
    "unknown": "No design found",
    "disputed": "Disputed",
}
_IN_HEADLINE = {
    "optimal": "with a proven optimal design",
    "infeasible": "proven to have no design",
    "unproven": "with a design that is not proven optimal",
    "unknown": "with no design found",
    "disputed": "where the methods contradict each other",
}


def headline(cases: Sequence[Case]) -> str:
    if len(cases) == 1:
        return _single_headline(cases[0])
    count = len(cases)
    instances, variants = {case.instance for case in cases}, {case.variant for case in cases}
    noun = "instances" if len(instances) == count else "cases"
    if len(instances) == 1 and len(variants) == count:
        noun = "variants"
    verdicts = Counter[str](case.verdict for case in cases)
    if verdicts["optimal"] == count:
        return f"{_all(count)} {noun} have a design that is proven to be the cheapest."
    if verdicts["infeasible"] == count:
        return f"{_all(count)} {noun} are proven to have no design."
    parts = [
        f"{verdicts[verdict]:,} {words}"
        for verdict, words in _IN_HEADLINE.items()
        if verdict in verdicts
    ]
    return f"{count:,} {noun}: {listed(parts)}."


def _all(count: int) -> str:
    return "Both" if count == 2 else f"All {count:,}"


def _single_headline(case: Case) -> str:
    if case.verdict == "infeasible":
        return f"No design exists. {_least_window(case.provers)}".strip()
    if case.verdict == "disputed":
        return "The methods contradict each other, so nothing is proven."
    if case.best is None:
        return "No design was found, and none is ruled out."
    design = f"opens {counted(len(case.best.hubs or ()), 'hub')} and costs {format_cost(case.cost)}"
    if case.verdict == "optimal":
        return f"The cheapest design {design}. No cheaper one exists."
    return f"The best design found {design}. A cheaper one may exist."


def explanation(case: Case) -> str:
    """What stands behind a case's verdict."""
    provers = listed((run.method for run in case.provers), most=4)
    if case.verdict == "optimal":
        return f"by {provers}"
    if case.verdict == "infeasible":
        return " ".join(filter(None, (_why_infeasible(case.provers), f"Proven by {provers}.")))
    if case.verdict == "disputed":
        return "The methods contradict each other. Do not rely on this result."
    if case.best is None or case.cost is None:
        return f"One may still exist. {_endings(case.runs)}"
    found = f"Found by {case.best.method}."
    if case.bound is None or case.bound <= 0:
        return f"{found} How far it is from the optimum is not known."
    gap = format_percent(100 * (case.cost - case.bound) / case.bound, exact_zero=False)
    return f"{found} No design costs less than {format_cost(case.bound)} (gap {gap})."


def _why_infeasible(proofs: Sequence[RunRecord]) -> str:
    cause = next((sentence(run.message) for run in proofs if run.message), "")
    return f"{cause} {_least_window(proofs)}".strip()


def _least_window(proofs: Sequence[RunRecord]) -> str:
    window = next((run.least_window for run in proofs if run.least_window is not None), None)
    if window is not None:
        return f"The least window that has a design is {format_window(window)}."
    # Where the least window is not known, or there is none, the last note says so.
    notes = (note for run in proofs for note in run.notes[-1:] if "window" in note)
    return next(notes, "")


def _endings(runs: Sequence[RunRecord]) -> str:
    return " ".join(
        f"{status.capitalize()}: {listed(run.method for run in ended)}."
        for status, ended in grouped(runs, format_status).items()
    )


def limits(runs: Sequence[RunRecord]) -> str:
    seconds = sorted({run.time_limit for run in runs if run.time_limit})
    if not seconds:
        return ""
    if all(run.time_limit == seconds[0] for run in runs):
        return f"Our time limit was {format_number(seconds[0])} s a run."
    return f"Our runs had different time limits, the least {format_number(seconds[0])} s."


def route(trip: Trip) -> str:
    stops = (trip.origin, trip.first_hub, trip.second_hub, trip.destination)
    return " → ".join(str(stop) for stop, _ in groupby(stops))


def trip_against_window(trip: Trip, run: RunRecord) -> str:
    takes = f"takes {format_window(trip.time)}"
    if run.frontier:
        return takes
    if fits(trip.time, run.beta):
        return f"{takes} of the {format_number(run.beta)} that the window allows"
    # An edited model may drop the window.
    return f"{takes}, more than β"


def frontier_headline(frontier: Frontier) -> list[str]:
    """Sentences, the main one first."""
    steps = frontier.steps
    if frontier.disputed:
        return ["The methods contradict each other, so no step counts as proven."]
    if not steps:
        if frontier.refutation:
            return ["No window in this range has a design.", _why_infeasible([frontier.refutation])]
        return ["No design was found, and none is ruled out.", _endings(frontier.runs)]
    widest, tightest = steps[0], steps[-1]
    lowest, highest = frontier.windows
    window = format_window(tightest.window) if tightest.window > lowest else format_number(lowest)
    if len(steps) == 1:
        words = [
            f"Every window from {window} to {format_number(highest)} "
            f"has a design that costs {format_cost(widest.cost)}."
        ]
    else:
        words = [
            f"As the window tightens from {format_number(highest)} to {window}, the cost rises "
            f"from {format_cost(widest.cost)} to {format_cost(tightest.cost)}."
        ]
    if unproven := sum(step.verdict != "optimal" for step in steps):
        words.append(f"Not proven: {unproven:,} of {counted(len(steps), 'step')}.")
    elif frontier.has_unproven_windows:
        words.append("Some windows were not proven, so cheaper steps may be missing.")
    elif len(steps) > 1:
        words.append(f"{_all(len(steps))} steps are proven.")
    else:
        words.append("That cost is proven optimal.")
    if frontier.refutation:
        words.append("No tighter window has a design.")
    elif not any(sweep.reaches_the_end for sweep in frontier.sweeps):
        words.append("Tighter windows were not solved, and may have designs.")
    return words


def sweep_ending(sweep: Sweep) -> str:
    last = sweep.runs[-1]
    if sweep.reaches_the_end:
        return "whole range, all proven" if sweep.complete else "whole range, not all proven"
    unfinished = last.status == "optimal" or last.next_window is not None
    reason = "interrupted" if unfinished else format_status(last)
    return f"stopped at β = {format_window(last.beta)}: {reason}"
