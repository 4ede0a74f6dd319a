"""Deciding with HiGHS whether a set of hubs has an allocation."""

from collections.abc import Sequence

import numpy as np

from chc_dsl.language.program import Program, Rows
from chc_dsl.methods.highs import Solver
from chc_dsl.methods.instance import Allocation, Instance
from chc_dsl.methods.window_rows import window_rows


class Undecided(Exception):
    """Time ran out before an allocation was found or ruled out."""


def allocate(
    instance: Instance, hubs: Sequence[int] | Allocation, deadline: float
) -> Allocation | None:
    """An allocation that opens exactly `hubs`, or None if there is provably none."""
    hubs = np.asarray(hubs)
    possible = np.zeros_like(instance.allowed)
    possible[:, hubs] = True
    possible[hubs] = False
    possible[hubs, hubs] = True
    possible &= instance.allowed
    node, hub = np.nonzero(possible)
    width, column = len(node), np.arange(len(node))
    z_columns = np.full(possible.shape, -1)
    z_columns[node, hub] = column

    one_hub = Rows.of_terms(node, column, 1, width, 1, np.ones(instance.size))
    capacity = Rows.of_terms(hub, column, instance.outflow[node], width, -np.inf, instance.capacity)
    capacity.matrix.eliminate_zeros()
    program = Program.of_binaries(Rows.stacked([one_hub, capacity[hubs]], width))
    solved = Solver(program.with_rows(window_rows(instance, z_columns, width))).solve(deadline)
    if solved.values is not None:
        return hub[solved.values[:width] > 0.5]
    if solved.ending == "infeasible":
        return None
    raise Undecided
