"""Branch and bound with transport costs: on the hubs' number, a radius, a hub or an allocation."""

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from time import perf_counter

import numpy as np

from chc_dsl.methods.search.transport.branch import Branch, PackedBranch, Relaxed
from chc_dsl.methods.search.transport.incumbent import Incumbent
from chc_dsl.methods.search.transport.radius_split import radius_split
from chc_dsl.methods.search.transport.tightening import Tightener

# Once the waiting branches take this much memory, further ones are packed. At twice as much, the
# newest goes first, so that they grow no more.
_MOST_BYTES = 200 * 2**20
_BYTES_TO_WAIT = 2000
# An average count of hubs is split on if it is this far from a whole number.
_FRACTIONAL = 0.1
# A doubt about a hub counts this many times the same doubt about its nodes.
_HUBS_FIRST = 10
_REPORT_SECONDS = 0.1


class CostTree:
    """It follows the likelier side of each split to its end, and then takes the lowest bound."""

    def __init__(
        self, whole: Branch, best: Incumbent, on_bound: Callable[[float], None], deadline: float
    ) -> None:
        self._whole, self._best, self._on_bound, self._deadline = whole, best, on_bound, deadline
        self._by_bound: list[tuple[float, int, Branch | PackedBranch]] = []
        self._newest_last: list[tuple[float, int, Branch | PackedBranch]] = []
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
            sides = list(_split(*left)) if left else []
            branch = sides[0] if sides else None
            for other in sides[1:]:
                self._put_off(other)
        return True

    def _report(self, bound: float) -> None:
        # What was dropped holds no design under the limit.
        self._on_bound(min(bound, self._best.limit))
        self._next_report = perf_counter() + _REPORT_SECONDS

    def _put_off(self, branch: Branch) -> None:
        kept = branch.packed(self._whole) if self._bytes + branch.bytes > _MOST_BYTES else branch
        self._bytes += kept.bytes + _BYTES_TO_WAIT
        entry = branch.bound, next(self._numbers), kept
        if self._bytes > 2 * _MOST_BYTES:
            self._newest_last.append(entry)
        else:
            heapq.heappush(self._by_bound, entry)

    def _next(self) -> Branch | None:
        while self._newest_last or self._by_bound:
            newest = self._newest_last
            bound, _, kept = newest.pop() if newest else heapq.heappop(self._by_bound)
            self._bytes -= kept.bytes + _BYTES_TO_WAIT
            if bound < self._best.limit:
                branch = kept if isinstance(kept, Branch) else kept.unpacked()
                if branch:
                    return branch
        return None


def _split(branch: Branch, relaxed: Relaxed) -> Iterator[Branch]:
    """Two sides that hold all of a branch's designs, the likelier first, less any without one."""
    usage, node, scale = relaxed.usage, branch.node, branch.network.scale.of_node
    one, other = np.ones((2, len(usage)), bool)
    hubs = usage[branch.is_own].sum() + len(branch.open_hubs)
    if branch.least < hubs < branch.most and _FRACTIONAL < hubs % 1 < 1 - _FRACTIONAL:
        sides = branch.narrowed(one, most=int(hubs)), branch.narrowed(other, least=int(hubs) + 1)
        return filter(None, sides if hubs % 1 < 0.5 else sides[::-1])
    if radius := radius_split(branch, usage):
        return filter(None, map(branch.narrowed, radius))
    served = np.bincount(branch.choices.hub, usage * scale[node], len(scale))
    # Where nothing is in doubt, an arc that is in use goes before one that is not.
    doubt = (np.minimum(usage, 1 - usage) + 1e-3 * usage) * scale[node]
    arc = np.where(branch.is_own, _HUBS_FIRST * served[node] * (1 - usage) + doubt, doubt).argmax()
    one[node == node[arc]] = False
    one[arc], other[arc] = True, False
    return filter(None, (branch.narrowed(one), branch.narrowed(other)))
