"""Cost against window, exactly: solve, tighten the window to under the longest trip, repeat.

The steps so far, widest window first, are the whole state of the walk. The last is open, and has
a `next_window`, until a solve shows that no tighter window has a design as cheap. A
maximised objective is walked as a cost, with its sign turned.
"""

from itertools import takewhile

from chc_dsl.programs import exceeds, just_under
from chc_dsl.results import RunRecord, gap

# Unproven designs can shorten their trips by next to nothing, each at the price of a whole time
# limit. After one, the window shrinks by at least this part of the range.
LEAST_UNPROVEN_STRIDE = 1 / 20
LIMITS = ("time_limit", "memory_limit")

OPEN = "The frontier was interrupted here: a tighter window may have a design at this cost."
COST_UNPROVEN = "This cost is not proven to be the least at this window."
WINDOW_UNPROVEN = "A tighter window may have a design at this cost."
LAST = "No tighter window has a design."
CUT_SHORT = "The frontier ends here: tighter windows were not tried."


def extended(steps: list[RunRecord], solve: RunRecord) -> list[RunRecord]:
    """The steps after one more solve, which was at the last step's `next_window`."""
    digests_at = [*(steps[-1].digests_at if steps else []), *solve.digests_at]
    *earlier, last = _extended(steps, solve)
    return [
        *(step.model_copy(update={"digests_at": []}) for step in earlier),
        last.model_copy(update={"digests_at": digests_at}),
    ]


def _extended(steps: list[RunRecord], solve: RunRecord) -> list[RunRecord]:
    assert solve.frontier
    low, high = solve.frontier
    if solve.status == "error":
        # It shows nothing, so the step before it stays open.
        return [*steps, solve]
    if steps and solve.primal is not None and not exceeds(_cost(solve), _cost(steps[-1])):
        # A cheaper design at a tighter window also does away with the unproven steps before it.
        step, earlier = solve, steps[:]
        while earlier and not exceeds(_cost(solve), _cost(earlier[-1])):
            step = _merged(earlier.pop(), step)
    else:
        step, earlier = solve, [*steps[:-1], _closed(steps[-1], solve)] if steps else []
        # The step that holds `low` is followed to its end, but no further step is begun.
        beyond = steps and (steps[-1].beta <= low or solve.status == "infeasible")
        if beyond:
            return earlier
    if solve.longest_trip is None:
        notes = [*step.notes, *([CUT_SHORT] if solve.status in (*LIMITS, "no_solution") else [])]
        return [*earlier, step.model_copy(update={"notes": notes})]

    beta = solve.longest_trip.time
    following = just_under(beta)
    if solve.status != "optimal":
        following = max(0.0, min(following, solve.beta - LEAST_UNPROVEN_STRIDE * (high - low)))
    step = _opened(step.model_copy(update={"beta": beta}), following)
    if beta == 0 or (solve.status != "optimal" and beta <= low):
        step = _closed(step, None)
    return [*earlier, step]


def resumable(steps: list[RunRecord]) -> list[RunRecord]:
    """The steps before the first that an error or a shortage of memory cut short."""
    sound = list(takewhile(lambda step: step.key, steps))
    if sound and len(sound) < len(steps) and sound[-1].next_window is None:
        sound[-1] = _opened(sound[-1], just_under(sound[-1].beta))
    if sound:
        sound[-1] = sound[-1].model_copy(update={"digests_at": steps[-1].digests_at})
    return sound


def _opened(step: RunRecord, following: float) -> RunRecord:
    status = step.status if step.status in LIMITS else "feasible"
    message = _worded(OPEN, step)
    return step.model_copy(update={"next_window": following, "status": status, "message": message})


def _worded(message: str, step: RunRecord) -> str:
    if step.objective_is_cost:
        return message
    return message.replace("cost", "value").replace("the least", "the best")


def _cost(step: RunRecord) -> float:
    assert step.primal is not None
    return step.sign * step.primal


def _merged(step: RunRecord, solve: RunRecord) -> RunRecord:
    """The later design, with the effort of both. A bound also holds for every tighter window."""
    duals = [run.dual for run in (step, solve) if run.dual is not None]
    dual = max(duals, key=lambda dual: solve.sign * dual, default=None)
    status = step.status if step.status in LIMITS else solve.status
    return solve.model_copy(
        update=_effort(step, solve) | {"dual": dual, "status": status, "history": step.history}
    )


def _closed(step: RunRecord, following: RunRecord | None) -> RunRecord:
    """`following` is the solve that found nothing as cheap, if there was one."""
    cost = _cost(step)
    update: dict[str, object] = {"next_window": None}
    status, is_least = step.status, step.beta == 0
    if following:
        dearer = following.dual is not None and exceeds(step.sign * following.dual, cost)
        is_least = following.beta == just_under(step.beta) and (
            following.status in ("infeasible", "optimal") or dearer
        )
        if not is_least and following.status in LIMITS:
            status = following.status
        if is_least and following.status == "infeasible":
            update |= _effort(step, following)
            update |= {"least_window": step.beta, "notes": [*step.notes, LAST]}
        if not following.key:
            update["key"] = ""
    is_cheapest = step.dual is not None and not exceeds(cost, step.sign * step.dual)
    if is_cheapest and is_least and status not in LIMITS:
        status = "optimal"
    unproven = [COST_UNPROVEN] * (not is_cheapest) + [WINDOW_UNPROVEN] * (not is_least)
    update |= {"status": status, "gap": gap(step.primal, step.dual, status, step.sign)}
    return step.model_copy(update=update | {"message": _worded(" ".join(unproven), step) or None})


def _effort(step: RunRecord, solve: RunRecord) -> dict[str, object]:
    return {
        "seconds": (step.seconds or 0.0) + (solve.seconds or 0.0),
        "peak_memory_mib": max(step.peak_memory_mib or 0.0, solve.peak_memory_mib or 0.0) or None,
        "files_read": step.files_read | solve.files_read,
        "key": step.key and solve.key,
    }
