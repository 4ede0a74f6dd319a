"""Limits on each hub's nodes, with any weights: what they rule out, and prices that prove it.

Put a price on each limit, and let every node go where it then costs least. If the nodes cost more
than the limits allow for, no allocation fits, whatever the prices were.
"""

import numpy as np

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.flow import Flow
from chc_dsl.methods.search.kernels.propagation import Coverage
from chc_dsl.methods.search.kernels.structures.bitsets import (
    WORD,
    Bits,
    add_scaled,
    at_most,
    has,
    lowest,
    sum_where,
    without_lowest,
)
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras
from chc_dsl.methods.search.kernels.structures.state import Level, close, reserve
from chc_dsl.programs import COVER_VIOLATION, DERIVED_ROW_SLACK

_PRICE_ROUNDS = 30
_LINE_SEARCH_STEPS = 6


@subroutine
def drop_by_limits(extras: Extras, level: Level, coverage: Coverage) -> bool:
    """Drop the nodes that a hub cannot take, and give it those that it needs. Whether any were."""
    changed = False
    for limit in range(len(extras.most)):
        for slot in range(level.frame.count):
            hub, reach = level.hub[slot], level.reach[slot]
            weight, spare = extras.weight[limit, hub], extras.most[limit, hub]
            for w in range(len(reach)):
                # At its lightest, a hub has the nodes that it must, and all that weigh below 0.
                spare -= sum_where(
                    weight, w, reach[w] & (at_most(weight, w, 0.0) | ~coverage.shared[w])
                )
            if spare < 0:
                close(level, slot)
                changed = True
                continue
            for w in range(len(reach)):
                free = reach[w] & coverage.shared[w]
                heavy = free & ~at_most(weight, w, spare)
                needed = free & at_most(weight, w, np.nextafter(-spare, -np.inf))
                needed *= slot < level.frame.opened
                reach[w] &= ~heavy
                changed |= (heavy | needed) != 0
                while needed:
                    reserve(level, slot, WORD * w + lowest(needed))
                    needed = without_lowest(needed)
    return changed


@subroutine
def is_overloaded(extras: Extras, bins: Bins, flow: Flow, count: int, patient: bool) -> bool:
    """Whether prices show that `count` bins, each with its `flow.reach` and share, are too few.

    That is a proof where the shares are 1. A `patient` call goes on for better prices, and leaves
    them in `node_price` and `hub_price`. Otherwise `taken` is left near an allocation that fits.
    """
    limits, size, best = len(extras.most), len(bins.hub), DERIVED_ROW_SLACK
    for position in range(count):
        bins.taken[position] = 0.0
        for limit in range(limits):
            bins.price[limit, position], bins.step[limit, position] = 1.0, 0.0
    for turn in range(_PRICE_ROUNDS if limits else 0):
        overload = _share_out(extras, bins, flow, count, (turn + 1.0) ** 2)
        if overload > best:
            if not patient:
                return True
            best = overload
            bins.hub_price[:] = 0.0
            for node in range(size):
                bins.node_price[node] = bins.marginal[node]
            for limit in range(limits):
                for position in range(count):
                    bins.hub_price[limit, bins.hub[position]] = bins.price[limit, position]
        if not _move_prices(bins, limits, count):
            break
    return best > DERIVED_ROW_SLACK


@subroutine
def _share_out(extras: Extras, bins: Bins, flow: Flow, count: int, tally: float) -> float:
    """Send each node to its cheapest bins. The priced excess, as a share of all that is priced."""
    limits, size, extent = len(extras.most), len(bins.hub), 0.0
    for position in range(count):
        hub, share = bins.hub[position], bins.share[position]
        bins.cost[position] = 0.0
        for limit in range(limits):
            price = bins.price[limit, position]
            add_scaled(bins.cost[position], extras.weight[limit, hub], price, size)
            bins.excess[limit, position] = -share * extras.most[limit, hub]
            extent += price * share * extras.extent[limit, hub]
    for node in range(size):
        missing = 1.0
        while missing > COVER_VIOLATION:
            cheapest, least = -1, np.inf
            for position in range(count):
                if bins.cost[position, node] < least and has(flow.reach[position], node):
                    cheapest, least = position, bins.cost[position, node]
            if cheapest < 0:
                break
            part, hub = min(missing, bins.share[cheapest]), bins.hub[cheapest]
            missing -= part
            bins.marginal[node], bins.cost[cheapest, node] = least, np.inf
            bins.taken[cheapest, node] += tally * part
            for limit in range(limits):
                bins.excess[limit, cheapest] += part * extras.weight[limit, hub, node]
    overload = 0.0
    for limit in range(limits):
        for position in range(count):
            overload += bins.price[limit, position] * bins.excess[limit, position]
    return overload / extent if extent > 0 else 0.0


@subroutine
def _move_prices(bins: Bins, limits: int, count: int) -> bool:
    """Raise the broken limits' prices and lower the others. False if none is broken.

    A price moves faster while it keeps its direction, and slower each time that it turns.
    """
    is_broken = False
    for limit in range(limits):
        for position in range(count):
            rises, last = bins.excess[limit, position] > 0, bins.step[limit, position]
            step = min(abs(last) * (1.3 if rises == (last > 0) else 0.5), 3.0) if last else 0.3
            bins.step[limit, position] = step if rises else -step
            bins.price[limit, position] *= 1 + step if rises else 1 / (1 + step)
            is_broken |= rises
    return is_broken


@subroutine
def most_earned(extras: Extras, bins: Bins, hub: int, reach: Bits, typical: float) -> float:
    """At least the sum of `node_price` over any nodes that `hub` can serve together.

    Any prices on its limits give such a figure, so they are improved one by one, from `hub_price`.
    `typical` is the size of a node's price.
    """
    limits, size, profit = len(extras.most), len(bins.hub), bins.marginal
    for node in range(size):
        profit[node] = bins.node_price[node]
    profit[hub], allowance, extent = 0.0, bins.node_price[hub], 0.0
    for limit in range(limits):
        add_scaled(profit, extras.weight[limit, hub], -bins.hub_price[limit, hub], size)
        allowance += bins.hub_price[limit, hub] * extras.most[limit, hub]
    best = np.inf
    for limit in range(limits):
        weight, most = extras.weight[limit, hub], extras.most[limit, hub]
        price = best_price = highest = bins.hub_price[limit, hub]
        # The figure is convex in the price. These are its last tangents on either side.
        falling = falling_at_0 = rising = rising_at_0 = 0.0
        for step in range(_LINE_SEARCH_STEPS + 1):
            earned, slope = allowance, most
            for w in range(len(reach)):
                wanted = reach[w] & ~at_most(profit, w, 0.0)
                earned += sum_where(profit, w, wanted)
                slope -= sum_where(weight, w, wanted)
            if earned < best:
                best, best_price = earned, price
            if slope < 0:
                falling, falling_at_0 = slope, earned - slope * price
            else:
                rising, rising_at_0 = slope, earned - slope * price
            is_last = step == _LINE_SEARCH_STEPS or slope == 0 or (slope > 0 and price == 0)
            if is_last:
                wanted_price = best_price
            elif falling == 0:
                wanted_price = 0.0
            elif rising == 0:
                wanted_price = max(4 * price, typical)
            else:
                wanted_price = max((falling_at_0 - rising_at_0) / (rising - falling), 0.0)
            add_scaled(profit, weight, price - wanted_price, size)
            allowance += (wanted_price - price) * most
            price, highest = wanted_price, max(highest, wanted_price)
            if is_last:
                break
        extent += highest * extras.extent[limit, hub]
    return best + DERIVED_ROW_SLACK * (extent + typical * size)
