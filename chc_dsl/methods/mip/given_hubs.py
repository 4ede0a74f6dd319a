"""The MIP that allocates nodes to a few given hubs, with the window as exact rows."""

from collections.abc import Sequence

import numpy as np

from chc_dsl.methods.core.instance import Allocation, HubLimit, Instance, Trips
from chc_dsl.methods.mip.window_rows import window_rows
from chc_dsl.programs import Flags, Program, Rows, Solver

Hubs = Sequence[int] | Allocation


class Undecided(Exception):
    """Time ran out before an allocation was found or ruled out."""


def allocations_to(hubs: Hubs, size: int) -> Flags:
    """By node and hub: where nodes can go if exactly these hubs are open."""
    is_hub = np.isin(np.arange(size), hubs)
    return np.diag(is_hub) | (~is_hub[:, None] & is_hub)


def with_one_hub_each(program: Program) -> Program:
    """A program over z, with n more rows at its end: Σ_k z_ik = 1."""
    z = program.columns["z"]
    node = np.nonzero(z >= 0)[0]
    return program.with_rows(Rows.of_terms(node, z[z >= 0], 1, program.width, 1, np.ones(len(z))))


def with_allocation_rows(program: Program, trips: Trips) -> Program:
    """A program over z, with rows that give each node one hub and make every trip fit."""
    rows = window_rows(trips, program.columns["z"], program.width)
    return with_one_hub_each(program).with_rows(rows)


def allocate(instance: Instance, hubs: Hubs, deadline: float) -> Allocation | None:
    """An allocation that opens exactly `hubs`, or None if there is provably none."""
    node, hub = np.nonzero(allocations_to(hubs, instance.size) & instance.allowed)
    width, z = len(node), np.full(instance.allowed.shape, -1)
    z[node, hub] = np.arange(width)
    groups = []
    limits = [HubLimit(instance.outflow[:, None], instance.capacity), *instance.limits]
    for limit in limits:
        weight = np.broadcast_to(limit.weight, z.shape)[node, hub]
        loads = Rows.of_terms(hub, z[node, hub], weight, width, -np.inf, limit.most)
        loads.matrix.eliminate_zeros()
        groups.append(loads[np.asarray(hubs)])
    program = Program.of_binaries(Rows.stacked(groups, width), columns={"z": z})
    solved = Solver(with_allocation_rows(program, instance.trips)).solve(deadline)
    if solved.values is not None:
        return hub[solved.values[:width] > 0.5]
    if solved.ending == "infeasible":
        return None
    raise Undecided
