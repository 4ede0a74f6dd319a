"""Branch and bound with transport costs: on the number of hubs, on hubs, and on allocations."""

import heapq
from collections.abc import Callable
from itertools import count
from time import perf_counter
from typing import NamedTuple

import numpy as np

from chc_dsl.methods.search.transport.branch import ANY_COUNT, Branch, Relaxed
from chc_dsl.methods.search.transport.incumbent import Incumbent
from chc_dsl.methods.search.transport.tightening import Tightener
from chc_dsl.programs import Flags

# Once the waiting branches take this much, they lose their shares and the newest goes first.
_MOST_BYTES = 400 * 2**20
# An average count of hubs is split on if it is this far from a whole number.
_FRACTIONAL = 0.1
# A doubt about a hub counts this many times the same doubt about its nodes.
_HUBS_FIRST = 10
_REPORT_SECONDS = 0.1


class _Way(NamedTuple):
    """One side of a split: the arguments of `Branch.narrowed`."""

    keep: Flags
    least: int = 0
    most: int = ANY_COUNT


class CostTree:
    """It follows the likelier side of each split to its end, and then takes the lowest bound."""

    def __init__(
        self, whole: Branch, best: Incumbent, on_bound: Callable[[float], None], deadline: float
    ) -> None:
        self._whole, self._best, self._on_bound, self._deadline = whole, best, on_bound, deadline
        self._by_bound: list[tuple[float, int, Branch, _Way]] = []
        self._newest_last: list[tuple[float, int, Branch, _Way]] = []
        self._numbers, self._bytes, self._next_report = count(), 0, 0.0
        self.nodes = 0

    def search(self) -> bool:
        """Whether the best design is proven by the deadline or, if there is none, that none is."""
        tightener = Tightener(self._best, self._deadline)
        branch = self._whole.narrowed(np.ones(len(self._whole.node), bool))
        while branch := branch or self._next():
            if self.nodes and perf_counter() >= min(self._next_report, self._deadline):
                waiting = [entry[0] for entry in (*self._by_bound[:1], *self._newest_last)]
                self._report(min([branch.bound, *waiting]))
                if perf_counter() >= self._deadline:
                    return False
            self.nodes += 1
            left = tightener.tighten(branch, self._report if self.nodes == 1 else None)
            branch = None
            if left:
                likelier, other = _split(*left)
                branch = left[0].narrowed(*likelier)
                self._put_off(left[0], other)
        return True

    def _report(self, bound: float) -> None:
        # What was dropped holds no design under the limit.
        self._on_bound(min(bound, self._best.limit))
        self._next_report = perf_counter() + _REPORT_SECONDS

    def _put_off(self, parent: Branch, way: _Way) -> None:
        is_full = self._bytes > _MOST_BYTES
        parent = parent.with_shares(
            parent.choices.shares[:0].copy() if is_full else parent.choices.shares
        )
        self._bytes += parent.bytes
        entry = parent.bound, next(self._numbers), parent, way
        if is_full:
            self._newest_last.append(entry)
        else:
            heapq.heappush(self._by_bound, entry)

    def _next(self) -> Branch | None:
        while self._newest_last or self._by_bound:
            newest = self._newest_last
            bound, _, parent, way = newest.pop() if newest else heapq.heappop(self._by_bound)
            self._bytes -= parent.bytes
            if bound < self._best.limit and (branch := parent.narrowed(*way)):
                return branch
        return None


def _split(branch: Branch, relaxed: Relaxed) -> tuple[_Way, _Way]:
    """Two sides that hold all of a branch's designs, the likelier first."""
    usage, node, scale = relaxed.usage, branch.node, branch.network.scale.of_node
    one, other = np.ones((2, len(usage)), bool)
    hubs = usage[branch.is_own].sum() + len(branch.open_hubs)
    if branch.least < hubs < branch.most and _FRACTIONAL < hubs % 1 < 1 - _FRACTIONAL:
        fewer, more = _Way(one, most=int(hubs)), _Way(other, least=int(hubs) + 1)
        return (fewer, more) if hubs % 1 < 0.5 else (more, fewer)
    served = np.bincount(branch.choices.hub, usage * scale[node], len(scale))
    # Where nothing is in doubt, an arc that is in use goes before one that is not.
    doubt = (np.minimum(usage, 1 - usage) + 1e-3 * usage) * scale[node]
    arc = np.where(branch.is_own, _HUBS_FIRST * served[node] * (1 - usage) + doubt, doubt).argmax()
    one[node == node[arc]] = False
    one[arc], other[arc] = True, False
    return _Way(one), _Way(other)
