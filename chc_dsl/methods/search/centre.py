"""The least longest trip, as shortest_window.py asks: by bisection on the window."""

import math
from dataclasses import replace

import numpy as np

from chc_dsl.language import seeks_the_least_window
from chc_dsl.methods.core.instance import Allocation, Trips
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.search.any_design import any_design
from chc_dsl.programs import just_under


def is_solved_for(run: Run) -> bool:
    """Whether that is the objective, and the search can read every other rule."""
    problem = run.problem
    if not (problem.recognised.compact and seeks_the_least_window(problem.model)):
        return False
    return set(run.arrays.unread) <= {"no_trip_is_longer"}


def find_least_window(run: Run) -> None:
    """Give the run ever quicker designs, and as its bound each window that has none."""
    instance, rows = run.arrays.instance, run.arrays.hub_rows
    run.note("The search read shortest_window as the longest trip, and bisected on the window.")
    run.raise_bound(0.0)
    window, solves, threads = instance.trips.window, 0, run.problem.job.options.get("threads", 1)
    while not run.closed:
        run.sizes["windows tried"] = solves = solves + 1
        narrowed = replace(instance, trips=_within(instance.trips, window))
        # A hard window must leave time for easier ones, unless it is the last.
        is_last = run.allocation is None or window == just_under(run.primal)
        allocation, is_certain = any_design(
            narrowed, rows, run.deadline if is_last else run.share_of_time(0.3), threads
        )
        if allocation is not None:
            if not _offer(run, allocation):
                return
            window = min((run.dual + run.primal) / 2, just_under(run.primal))
        elif is_last:
            if is_certain:
                run.raise_bound(math.inf if run.allocation is None else run.primal)
            return
        elif is_certain:
            run.raise_bound(window)
            # Halving alone would take some 40 solves to show that the design in hand is the one.
            window = just_under(run.primal)
        else:
            window = min((window + run.primal) / 2, just_under(run.primal))
            if run.out_of_time:
                return


def _within(trips: Trips, window: float) -> Trips:
    own = None if trips.pair_windows is None else np.minimum(trips.pair_windows, window)
    return replace(trips, window=window, pair_windows=own)


def _offer(run: Run, hub_of: Allocation) -> bool:
    """With the least values of the rule's variables. False unless it is sound, and better."""
    program, trips, before = run.rule_program, run.arrays.instance.trips, run.primal
    if (values := program.solution_for(hub_of)) is None:
        return False
    nodes, hubs, (out, back) = np.arange(len(hub_of)), np.unique(hub_of), np.zeros((2, len(hub_of)))
    np.maximum.at(out, hub_of, trips.first_leg[nodes, hub_of])
    np.maximum.at(back, hub_of, trips.last_leg[hub_of, nodes])
    longest = (out[hubs, None] + trips.hub_leg[np.ix_(hubs, hubs)] + back[hubs]).max()
    found = {"longest_collection": out, "longest_delivery": back, "longest_time": longest}
    for name, value in found.items():
        values[program.columns[name]] = value
    return run.offer(program, values) and run.primal < before
