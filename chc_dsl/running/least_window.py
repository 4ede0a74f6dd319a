"""The least window at which an infeasible instance has a design."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from chc_dsl.methods import DEFAULT_METHOD, METHODS, Job, Outcome
from chc_dsl.programs import ANY_TRIP, just_under
from chc_dsl.results import RunRecord

# For a run that has no time limit of its own.
MOST_SECONDS = 60.0
UNSETTLED = "The least window with a design was not settled"
NO_WINDOW = "No window has a design, however wide it is."


@dataclass(frozen=True)
class LeastWindow:
    """What the search for the narrowest window with a design has established."""

    # Only where it is proven. Otherwise the note says what is known.
    window: float | None = None
    note: str | None = None
    # By an error, not by the run's own limits, so that the search is still to be done.
    cut_short: bool = False


def find_least_window(job: Job, first_design: Callable[[Job], Outcome]) -> LeastWindow:
    """Bisect above `job.beta`, which has no design, within one time limit for all the solves."""
    seconds = job.time_limit if math.isfinite(job.time_limit) else MOST_SECONDS
    probe = replace(job, method=DEFAULT_METHOD, options={})
    without, least, window = job.beta, math.inf, ANY_TRIP
    while window > without and seconds > 0:
        outcome = first_design(replace(probe, beta=window, time_limit=seconds))
        seconds -= outcome.seconds
        if outcome.design and outcome.design.longest_trip:
            least = outcome.design.longest_trip.time
            window = min((without + least) / 2, just_under(least))
        elif outcome.status == "infeasible":
            # Halving alone would take some 40 solves to show that the design in hand is the one.
            without, window = window, min(just_under(least), ANY_TRIP)
        elif outcome.status == "unsupported" and probe is not job and METHODS[job.method].exact:
            probe = job
        else:
            break
    if window > without:
        known = f", and {least:,.12g} has one" if least < math.inf else ""
        cause = outcome.message if outcome.status in ("error", "unsupported") else None
        return LeastWindow(
            note=f"{UNSETTLED}: {without:,.12g} has none{known}."
            f" {cause or 'The search for it met the limits of the run.'}",
            cut_short=outcome.status == "error",
        )
    if least < math.inf:
        return LeastWindow(least)
    return LeastWindow(note=NO_WINDOW)


def with_least_window(run: RunRecord, least: LeastWindow) -> RunRecord:
    """With this answer in place of any earlier one."""
    notes = [note for note in run.notes if not note.startswith((UNSETTLED, NO_WINDOW))]
    return run.model_copy(
        update={
            "least_window": least.window,
            "least_window_pending": least.cut_short,
            "notes": [*notes, *filter(None, [least.note])],
        }
    )
