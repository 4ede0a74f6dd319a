"""Why an instance has no design: a smallest set of the model's parts that cannot hold together."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from chc_dsl.methods import DEFAULT_METHOD, METHODS, Inspection, Job, Outcome
from chc_dsl.programs import ANY_TRIP
from chc_dsl.results import RunRecord, Violation

# For all the solves together, unless the run's own limit is shorter.
MOST_SECONDS = 60.0
# For each design that comes nearest, which only illustrates what is proven.
_NEAREST_SECONDS = 5.0
_MOST_NEAREST = 3

# Solves a job, and stops at its first design if flagged.
Solve = Callable[[Job, bool], Outcome]


@dataclass(frozen=True)
class Conflict:
    """Parts that are proven not to hold together, and that in words, with numbers."""

    parts: list[str]
    sentences: list[str]


def smallest_conflict(
    parts: Sequence[str], holds: Callable[[frozenset[str]], bool | None]
) -> tuple[list[str], bool]:
    """Of `parts`, which do not hold together. Also whether it is proven that no fewer conflict.

    `holds` answers None where it cannot tell.
    """
    holding: list[frozenset[str]] = []
    answers: dict[frozenset[str], bool | None] = {}

    def conflicts(chosen: frozenset[str]) -> bool:
        if any(chosen <= known for known in holding):
            return False
        if chosen not in answers:
            answers[chosen] = holds(chosen)
            holding.extend([chosen] * bool(answers[chosen]))
        return answers[chosen] is False

    # Dropping one part at a time soon gives a set that has none to spare. Another may be smaller.
    least = frozenset(parts)
    for part in parts:
        if conflicts(least - {part}):
            least -= {part}
    for chosen in (frozenset(c) for size in range(len(least)) for c in combinations(parts, size)):
        if None in answers.values():
            break
        if conflicts(chosen):
            least = chosen
            break
    return [part for part in parts if part in least], None not in answers.values()


def find_conflict(job: Job, inspection: Inspection, solve: Solve) -> Conflict | None:
    """`job` is proven to have no design. None if that is so whichever parts are left out."""
    parts = list(inspection.limiting_parts)
    parts += ["hub_allowed"] * (not job.network["hub_allowed"].values.all())
    seconds = min(job.time_limit, MOST_SECONDS)

    def solved(kept: Collection[str], loosened: str | None = None) -> Outcome:
        nonlocal seconds
        if seconds <= 0:
            return Outcome("time_limit", 0.0)
        probe = _without(job, inspection, [part for part in parts if part not in kept])
        probe = replace(probe, loosened=loosened, time_limit=seconds)
        if loosened:
            probe = replace(probe, is_unedited=False, time_limit=min(seconds, _NEAREST_SECONDS))
        outcome = solve(replace(probe, method=DEFAULT_METHOD, options={}), not loosened)
        if outcome.status == "unsupported" and METHODS[job.method].exact:
            outcome = solve(probe, not loosened)
        seconds -= outcome.seconds
        return outcome

    def holds(kept: frozenset[str]) -> bool | None:
        outcome = solved(kept)
        return True if outcome.design else False if outcome.status == "infeasible" else None

    found, is_smallest = smallest_conflict(parts, holds)
    if not found:
        return None
    words = [_named(found, is_smallest)]
    for part in [p for p in found if p not in ("time_window", "hub_allowed")][:_MOST_NEAREST]:
        nearest = solved(found, part)
        words += [note for note in nearest.notes if "cannot be a hub" in note]
        violations = nearest.design.violations if nearest.design else []
        words += [_nearest(each, len(found) > 1) for each in violations if each.name == part]
    return Conflict(found, words)


def with_conflict(run: RunRecord, conflict: Conflict) -> RunRecord:
    """With the conflict after whatever cause its own method gave."""
    cause = run.message or ""
    message = " ".join([cause, *(new for new in conflict.sentences if new not in cause)]).strip()
    return run.model_copy(update={"conflict": conflict.parts, "message": message})


def _without(job: Job, inspection: Inspection, parts: list[str]) -> Job:
    """By a change of the data where that does the same, since the stock model is the quickest."""
    network, beta, left_out = job.network, job.beta, []
    for part in parts:
        if part == "hub_allowed":
            network = network.assign(hub_allowed=network["hub_allowed"] | True)
        elif part == "hub_capacity" and job.is_unedited:
            network = network.assign(capacity=("k", np.full(network.sizes["k"], math.inf)))
        elif part == "time_window" and inspection.window_is_stock:
            beta = ANY_TRIP
        else:
            left_out.append(part)
    return replace(job, network=network, beta=beta, left_out=tuple(left_out), held_to=None)


def _named(parts: list[str], is_smallest: bool) -> str:
    if len(parts) == 1:
        return f"No design meets {parts[0]}, even with no other limit."
    names = f"{', '.join(parts[:-1])} and {parts[-1]}"
    rest = (
        "No smaller set of parts conflicts." if is_smallest else "A smaller set may conflict too."
    )
    return f"No design meets {names} together. {rest}"


def _nearest(violation: Violation, has_others: bool) -> str:
    row, others = violation.worst[0], violation.rows - 1
    place = f" at {row.place}" if row.place else ""
    how = "" if row.excess is None else f" by {row.excess:,.7g}"
    if row.amount is not None and row.limit is not None:
        how = f", with {row.amount:,.7g} against {row.limit:,.7g}"
    more = f", and in {others:,} more {'place' if others == 1 else 'places'}" * bool(others)
    start = "With the rest met, the" if has_others else "The"
    return f"{start} nearest design found breaks {violation.name}{place}{how}{more}."
