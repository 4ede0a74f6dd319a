"""Reading an edited model's rows back into an instance: bans, capacities, costs and hub rows.

What is read is always a relaxation of the loaded model. It needs a compact model, where every node
has one open hub.
"""

from dataclasses import replace

import numpy as np

from chc_dsl.methods.core.instance import Instance, ModelArrays
from chc_dsl.methods.core.problem import Problem
from chc_dsl.programs import DERIVED_ROW_SLACK, TOLERANCE, Flags, Floats, Program, Rows


def read_back(problem: Problem, program: Program) -> ModelArrays:
    """`program` is the problem's model without its window."""
    reader = _RowReader(program, problem.instance, problem.recognised.capacity)
    unread = [name for name in problem.recognised.rules if not reader.read(program.rows_of[name])]
    hub_cost = program.values_of("z", program.cost).diagonal().copy()
    only_hubs_cost = np.count_nonzero(hub_cost) == np.count_nonzero(program.cost)
    has_cost = bool(only_hubs_cost and (hub_cost >= 0).all())
    instance = replace(
        problem.instance,
        allowed=reader.allowed & reader.allowed.diagonal(),
        capacity=reader.capacity,
        fixed_cost=hub_cost if has_cost else problem.instance.fixed_cost,
    )
    hub_rows = Rows.stacked(reader.hub_rows, instance.size)
    return ModelArrays(instance, True, hub_rows, has_cost, program.offset, tuple(unread))


class _RowReader:
    def __init__(self, program: Program, instance: Instance, stock_capacity: bool) -> None:
        z = program.columns["z"]
        self.allowed = z >= 0
        self.capacity = instance.capacity if stock_capacity else np.full(instance.size, np.inf)
        self.hub_rows: list[Rows] = []
        self._program, self._outflow, self._size = program, instance.outflow, instance.size
        # By column: the allocation that it stands for, or -1 if it is another variable's.
        self._node, self._hub = np.full((2, program.width), -1)
        self._node[z[z >= 0]], self._hub[z[z >= 0]] = np.nonzero(z >= 0)

    def read(self, positions: np.ndarray) -> bool:
        """Take in what these rows say. True if that is all of it."""
        rows = self._program.rows[positions]
        node, hub = self._node[rows.matrix.indices], self._hub[rows.matrix.indices]
        on_z = _in_every_term(rows, node >= 0)
        on_hubs = on_z & _in_every_term(rows, node == hub)
        on_one_node = on_z & ~on_hubs & _in_every_term(rows, node == _of_first_term(rows, node))
        rest = ~on_hubs & ~on_one_node
        on_one_hub = on_z & rest & _in_every_term(rows, hub == _of_first_term(rows, hub))
        self._read_hub_rows(rows[np.flatnonzero(on_hubs)])
        self._read_bans(rows[np.flatnonzero(on_one_node)])
        is_capacity = self._read_limits(rows[np.flatnonzero(on_one_hub)])
        return is_capacity and not (rest & ~on_one_hub).any()

    def _read_hub_rows(self, rows: Rows) -> None:
        row, hub = rows.row_of_each_term(), self._hub[rows.matrix.indices]
        self.hub_rows.append(
            Rows.of_terms(row, hub, rows.matrix.data, self._size, rows.lower, rows.upper)
        )

    def _read_bans(self, rows: Rows) -> None:
        """A node has one hub, so a row on its allocations is met or broken by each alone."""
        row, columns = rows.row_of_each_term(), rows.matrix.indices
        node, hub = self._node[columns], self._hub[columns]
        slack = TOLERANCE * np.abs(rows.matrix.data)
        broken = (rows.matrix.data > rows.upper[row] + slack) | (
            rows.matrix.data < rows.lower[row] - slack
        )
        self.allowed[node[broken], hub[broken]] = False
        for number in np.flatnonzero((rows.lower > 0) | (rows.upper < 0)):
            terms = slice(*rows.matrix.indptr[number : number + 2])
            self.allowed[node[terms][0]] &= np.isin(np.arange(self._size), hub[terms])

    def _read_limits(self, rows: Rows) -> bool:
        """Rows on one hub's nodes each. True if they only limit the flow, or ban single nodes."""
        matrix = rows.matrix
        is_read = True
        # By the weight of each node, scaled to a greatest of 1: what each hub may take.
        limits: list[tuple[Floats, Floats]] = []
        for number in range(len(rows)):
            terms = slice(*matrix.indptr[number : number + 2])
            nodes, hub = self._node[matrix.indices[terms]], self._hub[matrix.indices[terms][0]]
            for sign, bound in ((1, rows.upper[number]), (-1, -rows.lower[number])):
                if bound < np.inf:
                    weight = np.zeros(self._size)
                    weight[nodes] = sign * matrix.data[terms]
                    # A row that a closed hub breaks says more than a limit does.
                    is_read &= self._read_limit(hub, weight, bound, limits) and bound >= 0
        for weight, limit in limits:
            self._add_cover(weight, limit)
        return bool(is_read)

    def _read_limit(
        self, hub: int, weight: Floats, bound: float, limits: list[tuple[Floats, Floats]]
    ) -> bool:
        """weight @ z[:, hub] <= bound."""
        room, weight[hub] = bound - weight[hub], 0
        others = self.allowed[:, hub] & (np.arange(self._size) != hub)
        used = np.flatnonzero(weight)
        if len(used) == 1 and weight[used[0]] > 0 and room >= 0:
            self.allowed[used, hub] &= weight[used] <= room + TOLERANCE * weight[used]
            return True
        if (scale := _ratio(weight[others], self._outflow[others])) > 0:
            self.capacity = self.capacity.copy()
            self.capacity[hub] = min(self.capacity[hub], max(room / scale + self._outflow[hub], 0))
            self.allowed[hub, hub] &= room >= -TOLERANCE * scale * self._outflow[hub]
            return True
        # The same sum over every hub's nodes, of flow or of nodes, bounds the set of hubs.
        for common in (-self._outflow, np.ones(self._size), -np.ones(self._size)):
            if (scale := _ratio(weight[others], common[others])) > 0:
                known = [limit for other, limit in limits if np.array_equal(other, common)]
                if not known:
                    limits.append((common, np.full(self._size, np.inf)))
                limit = known[0] if known else limits[-1][1]
                limit[hub] = min(limit[hub], room / scale + common[hub])
        return False

    def _add_cover(self, weight: Floats, limit: Floats) -> None:
        """Every node's weight goes to some hub, so the open hubs' limits must add up to it."""
        limit = np.minimum(limit, np.maximum(weight, 0).sum())
        total = weight.sum() - DERIVED_ROW_SLACK * np.abs(weight).sum()
        self.hub_rows.append(
            Rows.of_terms(0, np.arange(self._size), limit, self._size, [total], np.inf)
        )


def _ratio(weight: Floats, other: Floats) -> float:
    """The factor that makes `other` into `weight`, or 0 if there is none."""
    if not other.any():
        return 0.0
    largest = np.abs(other).argmax()
    scale = float(weight[largest] / other[largest])
    return scale if np.allclose(weight, scale * other, rtol=TOLERANCE / 100, atol=0) else 0.0


def _in_every_term(rows: Rows, holds: Flags) -> Flags:
    return np.bincount(rows.row_of_each_term()[~holds], minlength=len(rows)) == 0


def _of_first_term(rows: Rows, values: np.ndarray) -> np.ndarray:
    """For each term, the value at the first term of its row."""
    return values[rows.matrix.indptr[rows.row_of_each_term()]]
