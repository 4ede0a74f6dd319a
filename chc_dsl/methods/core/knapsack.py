"""The 0-1 knapsack with real weights, by branch and bound. Nothing is rounded."""

import numpy as np

from chc_dsl.methods.core.compiled import kernel
from chc_dsl.programs import Flags, Floats


def knapsack(profit: Floats, weight: Floats, room: float, most_steps: int) -> tuple[Flags, float]:
    """The best items found, and an upper bound that is their profit unless the steps ran out."""
    items = np.flatnonzero((profit > 0) & (weight <= room))
    chosen = np.zeros(len(profit), bool)
    if weight[items].sum() <= room:
        chosen[items] = True
        return chosen, float(profit[items].sum())
    # By profit for weight; the heavier first among equals, which fills the room sooner.
    items = items[np.lexsort((-weight[items], weight[items] / profit[items]))]
    chosen[items], bound = _branch_and_bound(profit[items], weight[items], float(room), most_steps)
    return chosen, bound


def warm_up() -> None:
    """Load or compile the kernel, so that no run's time holds that."""
    knapsack(np.ones(2), np.ones(2), 1.0, 10)


@kernel
def _branch_and_bound(
    profit: Floats, weight: Floats, room: float, most_steps: int
) -> tuple[Flags, float]:
    count = len(profit)
    taken, best_taken = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    # Kept by depth, since adding a weight back would not restore the room exactly.
    room_at, profit_at = np.zeros(count + 1), np.zeros(count + 1)
    room_at[0] = room
    best, root_bound, depth = 0.0, 0.0, 0
    for step in range(most_steps):
        # Fill greedily up to the first item that does not fit; a fraction of that gives the bound.
        branch = depth
        while depth < count and weight[depth] <= room_at[depth]:
            taken[depth] = True
            room_at[depth + 1] = room_at[depth] - weight[depth]
            profit_at[depth + 1] = profit_at[depth] + profit[depth]
            depth += 1
        bound = profit_at[depth]
        if bound > best:
            best = bound
            for item in range(count):
                best_taken[item] = item < depth and taken[item]
        if depth < count:
            bound += room_at[depth] * profit[depth] / weight[depth]
        if step == 0:
            root_bound = bound
        if bound <= best:
            # The bound holds for all of this branch, so the items just filled in need no retrial.
            depth = branch - 1
            while depth >= 0 and not taken[depth]:
                depth -= 1
            if depth < 0:
                return best_taken, best
        taken[depth] = False
        room_at[depth + 1], profit_at[depth + 1] = room_at[depth], profit_at[depth]
        depth += 1
    return best_taken, root_bound
