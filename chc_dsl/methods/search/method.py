"""`search` on the loaded model: as it is, with rules, or by falling back to the MIP."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from chc_dsl.methods.instance import Allocation, Instance
from chc_dsl.methods.run import Run, allocation_in
from chc_dsl.methods.search import engine

warm_up = engine.warm_up

# Rules that turn down more hub sets than this are better left to a solver that sees their rows.
_MOST_REJECTIONS = 150


class _GiveUp(Exception):
    """The search cannot finish this model; the reason reads on from "because"."""


def solve(run: Run) -> None:
    problem = run.problem
    if problem.shape.plain:
        _search(run, problem.instance, run.offer_plain)
        return
    try:
        _search_edited(run)
    except _GiveUp as reason:
        from chc_dsl.methods import mip

        if not run.out_of_time:
            name = "4-index" if "x" in problem.model.parts else "radius"
            run.note(f"The search fell back to the {name} MIP, because {reason}.")
            mip.solve(run)


def _search(
    run: Run,
    instance: Instance,
    offer: Callable[[Allocation], bool],
    offset: float = 0.0,
    **rules: Any,
) -> None:
    def take(allocation: Allocation) -> None:
        if offer(allocation):
            return
        if run.problem.shape.plain:
            raise RuntimeError("A design from the search failed verification.")
        raise _GiveUp("a design met a rule only to within rounding")

    result = engine.search(
        instance,
        deadline=run.deadline,
        on_design=take,
        on_bound=lambda bound: run.raise_bound(bound + offset),
        **rules,
    )
    run.sizes |= result.counts
    run.raise_bound(run.primal if result.proven else result.bound + offset)


def _search_edited(run: Run) -> None:
    from chc_dsl.methods.completion import offer_allocation, open_exactly
    from chc_dsl.methods.reading import read_model

    shape = run.problem.shape
    if not shape.window:
        raise _GiveUp("the constraints of the window or of the allocation are changed")
    if not shape.compact:
        raise _GiveUp(f"an edit uses {' or '.join(sorted(shape.routing_variables))}")
    reading = read_model(run)
    if not reading.has_cost:
        raise _GiveUp("the objective is more than a cost, from 0 up, for each open hub")
    rejections = 0

    def judge(allocation: Allocation) -> Allocation | None:
        nonlocal rejections
        if list(run.judge.columns) == ["z"] and offer_allocation(run, allocation):
            return allocation
        solved = open_exactly(run, np.unique(allocation), run.deadline)
        if solved.values is not None:
            return allocation_in(run.judge, solved.values)
        rejections += 1
        if solved.ending != "infeasible":
            raise _GiveUp("HiGHS could not decide a set of hubs")
        if rejections > _MOST_REJECTIONS:
            names = " and ".join(reading.unread)
            raise _GiveUp(f"{names} turned down over {_MOST_REJECTIONS} sets of hubs")
        return None

    rows = reading.hub_rows
    hub_rows = engine.HubRows(rows.matrix.toarray(), rows.lower, rows.upper) if len(rows) else None
    if reading.unread:
        run.note(f"HiGHS tried each set of hubs against {' and '.join(reading.unread)}.")
        # The judge has offered each design that it accepts.
        _search(
            run, reading.instance, lambda _: True, reading.offset, hub_rows=hub_rows, judge=judge
        )
    else:
        offer = partial(offer_allocation, run)
        _search(run, reading.instance, offer, reading.offset, hub_rows=hub_rows)
