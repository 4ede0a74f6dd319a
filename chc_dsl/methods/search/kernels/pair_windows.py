"""Windows of single pairs. The radii see only the widest, so these are held node by node."""

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.propagation import Coverage, count_options
from chc_dsl.methods.search.kernels.structures.bitsets import add_where, has, sum_at_most
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem
from chc_dsl.methods.search.kernels.structures.state import Level


@subroutine
def drop_by_pairs(
    problem: SearchProblem, extras: Extras, level: Level, coverage: Coverage, work: float
) -> bool:
    """Drop a node from a hub if a trip with some other node is late by all of that one's hubs.

    Only the other nodes with few hubs are tried, so that about `work` sums are taken. Returns
    whether any was dropped.
    """
    if len(extras.due) == 0:
        return False
    size, count, options = len(problem.cost), level.frame.count, coverage.slots
    scarce, changed = max(4.0, work / (size * count)), False
    count_options(level, coverage, problem.everyone)
    for node in range(size):
        if coverage.options[node] > scarce:
            continue
        found = 0
        for slot in range(count):
            options[np.uint64(found)] = level.hub[slot]
            found += has(level.reach[slot], node)
        for side in range(len(extras.due)):
            opposite, rest, due = len(extras.due) - 1 - side, coverage.caps, extras.due[side, node]
            rest[:count] = np.inf
            for option in options[:found]:
                access, legs = problem.time[opposite, option, node], problem.leg[side, option]
                for slot in range(count):
                    rest[slot] = min(rest[slot], access + legs[np.uint64(level.hub[slot])])
            for slot in range(count):
                times, reach = problem.time[side, level.hub[slot]], level.reach[slot]
                for w in range(len(reach)):
                    late = reach[w] & ~sum_at_most(times, due, w, rest[slot])
                    reach[w] &= ~late
                    changed |= late != 0
    return changed


@subroutine
def count_late_trips(
    problem: SearchProblem, extras: Extras, bins: Bins, count: int, node: int, change: float
) -> None:
    """Add `change` to `bins.late` for each other node and bin with a late trip with `node`."""
    home = bins.hub[bins.bin_of[node]]
    for side in range(len(extras.due)):
        access = problem.time[len(extras.due) - 1 - side, home, node]
        for position in range(count):
            hub, late = bins.hub[position], bins.late[position]
            rest, own = access + problem.leg[side, home, hub], late[node]
            for w in range(len(problem.everyone)):
                on_time = sum_at_most(problem.time[side, hub], extras.due[side, node], w, rest)
                add_where(late, w, ~on_time, np.float32(change))
            late[node] = own
