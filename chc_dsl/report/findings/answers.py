"""What the runs establish, in plain words."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from chc_dsl.programs import fits
from chc_dsl.report.findings.cases import Case, grouped
from chc_dsl.report.findings.frontiers import Frontier, Sweep
from chc_dsl.report.findings.wording import Wording
from chc_dsl.report.formatting import (
    counted,
    format_cost,
    format_number,
    format_percent,
    format_status,
    format_window,
    is_given,
    listed,
    note_on_wider_windows,
    sentence,
    with_unit,
)
from chc_dsl.results import RunRecord, Trip, gap

_IN_HEADLINE = {
    "optimal": "with a proven optimal design",
    "infeasible": "proven to have no design",
    "unproven": "with a design that is not proven optimal",
    "unknown": "with no design found",
    "unsupported": "whose model no chosen method supports",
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
        best = Wording.of(case.stated for case in cases).best
        return f"{_all(count)} {noun} have a design that is proven to be the {best}."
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
        return f"No design exists. {_why_infeasible(case.provers, case.units.time)}".strip()
    if case.verdict == "disputed":
        return "The methods contradict each other, so nothing is proven."
    if case.best is None:
        broken = [violation.name for run in case.runs for violation in run.violations]
        if broken and not case.rivals:
            return f"The given design breaks {listed(dict.fromkeys(broken))}."
        return _nothing_found(case.runs)
    words = case.wording
    design = f"opens {counted(len(case.best.hubs or ()), 'hub')} and {words.has(case.cost)}"
    if case.verdict == "optimal":
        return f"The {words.best} design {design}. No {words.better} one exists."
    if is_given(case.best):
        return f"The given design meets the model. It {design}. A {words.better} one may exist."
    return f"The best design found {design}. A {words.better} one may exist."


def _nothing_found(runs: Sequence[RunRecord]) -> str:
    if all(run.status == "unsupported" for run in runs):
        return "Nothing was solved, as no chosen method supports this model."
    return "No design was found, and none is ruled out."


def explanation(case: Case) -> str:
    """What stands behind a case's verdict."""
    provers = listed((run.method for run in case.provers), most=4)
    if case.verdict == "optimal":
        return f"by {provers}"
    if case.verdict == "infeasible":
        return f"{_why_infeasible(case.provers, case.units.time)} Proven by {provers}.".strip()
    if case.verdict == "disputed":
        return "The methods contradict each other. Do not rely on this result."
    if case.verdict == "unsupported":
        return _endings(case.runs)
    if case.best is None or case.cost is None:
        return f"One may still exist. {_endings(case.runs)}"
    found = f"{'Given as' if is_given(case.best) else 'Found by'} {case.best.method}."
    words, percent = case.wording, gap(case.cost, case.bound, "feasible", case.sign)
    # That no design costs less than nothing is no news.
    if case.bound is None or (percent is None and words.is_cost):
        return f"{found} How far it is from the optimum is not known."
    within = "" if percent is None else f" (gap {format_percent(percent, exact_zero=False)})"
    return f"{found} {words.none_beyond(case.bound)}{within}."


def _why_infeasible(proofs: Sequence[RunRecord], unit: str) -> str:
    cause = next((sentence(run.message) for run in proofs if run.message), "")
    return f"{cause} {_least_window(proofs, unit)}".strip()


def _least_window(proofs: Sequence[RunRecord], unit: str) -> str:
    window = next((run.least_window for run in proofs if run.least_window is not None), None)
    if window is not None:
        return f"The least window that has a design is {with_unit(format_window(window), unit)}."
    return next(filter(None, map(note_on_wider_windows, proofs)), "")


def _endings(runs: Sequence[RunRecord]) -> str:
    def ending(run: RunRecord) -> tuple[str, str]:
        reason = run.message if run.status == "unsupported" else None
        return format_status(run).capitalize(), f" {sentence(reason)}" if reason else ""

    # Where nothing else happened, the verdict beside this has said that much.
    alone = all(run.status == "unsupported" and run.message for run in runs)
    return " ".join(
        f"{methods}:{reason}" if alone else f"{status}: {methods}.{reason}"
        for (status, reason), ended in grouped(runs, ending).items()
        if (methods := listed(run.method for run in ended))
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


def trip_against_window(trip: Trip, run: RunRecord, unit: str = "") -> str:
    takes = f"takes {with_unit(format_window(trip.time), unit)}"
    # Results from before objectives were stored have no window of their own.
    window = run.window if run.objective else run.beta
    if window is None:
        return f"takes {with_unit(format_cost(trip.time), unit)}"
    if run.frontier:
        return takes
    if fits(trip.time, window):
        return f"{takes} of the {with_unit(format_number(window), unit)} that the window allows"
    if run.objective:
        return f"{takes}, and the window is {with_unit(format_number(window), unit)}"
    # Such results may come from an edited model that drops the window.
    return f"{takes}, more than β"


def frontier_headline(frontier: Frontier) -> list[str]:
    """Sentences, the main one first."""
    steps = frontier.steps
    if frontier.disputed:
        return ["The methods contradict each other, so no step counts as proven."]
    if not steps:
        if frontier.refutation:
            cause = _why_infeasible([frontier.refutation], frontier.units.time)
            return ["No window in this range has a design.", cause]
        return [_nothing_found(frontier.runs), _endings(frontier.runs)]
    widest, tightest, wording = steps[0], steps[-1], frontier.wording
    lowest, highest = frontier.windows
    window = format_window(tightest.window) if tightest.window > lowest else format_number(lowest)
    unit = frontier.units.time
    if len(steps) == 1:
        words = [
            f"Every window from {window} to {with_unit(format_number(highest), unit)} "
            f"has a design that {wording.has(widest.cost)}."
        ]
    else:
        words = [
            f"As the window tightens from {format_number(highest)} to {with_unit(window, unit)}, "
            f"{'the cost' if wording.is_cost else wording.axis} "
            f"{'rises' if frontier.sign > 0 else 'falls'} "
            f"from {wording.priced(format_cost(widest.cost))} "
            f"to {wording.priced(format_cost(tightest.cost))}."
        ]
    if unproven := sum(step.verdict != "optimal" for step in steps):
        words.append(f"Not proven: {unproven:,} of {counted(len(steps), 'step')}.")
    elif frontier.has_unproven_windows:
        words.append(f"Some windows were not proven, so {wording.better} steps may be missing.")
    elif len(steps) > 1:
        words.append(f"{_all(len(steps))} steps are proven.")
    else:
        words.append(f"That {wording.noun} is proven optimal.")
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
