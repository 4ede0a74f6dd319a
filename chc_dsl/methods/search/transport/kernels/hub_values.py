"""The Lagrangean bound on a branch whose arcs each have a cost of their own.

"Each node has one hub" and the rules' rows are priced. Each hub is then a knapsack, and the best
hubs are opened, as many as the branch allows. The bound holds for any prices.
"""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.core.compiled import kernel, subroutine
from chc_dsl.methods.search.transport.kernels.choices import Choices, Columns
from chc_dsl.methods.search.transport.kernels.hub_knapsack import Items, pack
from chc_dsl.programs import LOAD_ROUNDING, Flags, Floats, Positions

# A step aims above the best bound by at most this share of the nodes' scales.
_REACH = 0.05
# How much of its course a step keeps.
_INERTIA = 0.7
# The stride grows with each better bound, and shrinks after this many steps without one.
_LONGER, _SHORTER, _PATIENCE = 1.1, 0.7, 5


class Multipliers(NamedTuple):
    """The prices of a relaxation. Those of rows are from 0 up."""

    of_node: Floats
    # The first n, of the capacities, are set by the knapsacks.
    of_row: Floats


class ByHub(NamedTuple):
    """A branch's arcs in the order of their hubs, with room to work in."""

    # The hubs that are open or may be. The arcs of hubs[s] are start[s] to start[s + 1], and the
    # first of them is its own unless it is open.
    hubs: Positions
    start: Positions
    is_open: Flags
    # By arc: its place in `Choices`, its node, and its cost with the rules' rows priced.
    arc: Positions
    node: Positions
    cost: Floats
    # By hub: what opening it adds to the bound, whether that is exact, and whether it is taken.
    value: Floats
    is_exact: Flags
    is_taken: Flags
    # How much of the value is due to taking whole nodes only.
    waste: Floats
    # By arc of a hub with an exact value: how much of it the knapsack takes.
    amount: Floats
    items: Items


@kernel
def ascend(
    columns: Columns,
    choices: Choices,
    by_hub: ByHub,
    cost: Floats,
    load: Floats,
    scale: Multipliers,
    prices: Multipliers,
    least: int,
    most: int,
    goal: float,
    stride: float,
    steps: int,
    usage: Floats,
) -> tuple[float, float]:
    """Improve `prices` by subgradient steps, until the bound is at `goal`.

    Returns the bound, and the stride that the steps came to. `usage` gets each arc's average in
    the relaxed solutions, and `by_hub` is left with the solution at the best prices.
    """
    size, rows = len(load), len(prices.of_row)
    trial = Multipliers(np.empty(size), np.empty(rows))
    slope, course = np.zeros(size + rows), np.zeros(size + rows)
    _price_rows(columns, by_hub, cost, prices.of_row, size)
    _bring_into_range(by_hub, load, prices, np.empty((3, size)))
    _copy(prices, trial)
    best, idle, memory, reach = -np.inf, 0, 0.0, 0.0
    for node in range(size):
        reach += _REACH * scale.of_node[node]
    for step in range(steps):
        if rows > size:
            _price_rows(columns, by_hub, cost, trial.of_row, size)
        bound = _relax(choices, by_hub, load, trial, least, most, False)
        # Later solutions count for more, since their prices are better.
        weight = (step + 1.0) ** 2
        _find_slope(columns, choices, by_hub, slope, usage, weight)
        memory, idle = memory + weight, idle + 1
        length = _turn(scale, trial, slope, course, _INERTIA if step else 0.0)
        if bound > best:
            best, idle, stride = bound, 0, min(stride * _LONGER, 2.0)
            _copy(trial, prices)
        if best >= goal or length == 0:
            break
        if idle == _PATIENCE:
            stride, idle = stride * _SHORTER, 0
        move = stride * min(goal - best, reach) / length
        for node in choices.free:
            trial.of_node[node] += move * scale.of_node[node] * course[node]
        for row in range(size, rows):
            moved = trial.of_row[row] + move * scale.of_row[row] * course[size + row]
            trial.of_row[row] = max(moved, 0.0)
    for arc in range(len(usage)):
        usage[arc] /= memory
    _price_rows(columns, by_hub, cost, prices.of_row, size)
    return _relax(choices, by_hub, load, prices, least, most, True), stride


@subroutine
def _turn(
    scale: Multipliers, prices: Multipliers, slope: Floats, course: Floats, inertia: float
) -> float:
    """Bend the course toward the slope. Its squared length, or 0 if no prices are better."""
    size, length, of_slope = len(scale.of_node), 0.0, 0.0
    for at in range(len(slope)):
        unit = scale.of_node[at] if at < size else scale.of_row[at - size]
        if at >= size and prices.of_row[at - size] <= 0 and slope[at] < 0:
            slope[at] = course[at] = 0.0
        course[at] = inertia * course[at] + (1 - inertia) * slope[at]
        length += unit * course[at] ** 2
        of_slope += unit * slope[at] ** 2
    # Slopes that cancel would make for a step without end.
    return max(length, 0.1 * of_slope) if of_slope else 0.0


@subroutine
def _copy(source: Multipliers, target: Multipliers) -> None:
    for node in range(len(source.of_node)):
        target.of_node[node] = source.of_node[node]
    for row in range(len(source.of_row)):
        target.of_row[row] = source.of_row[row]


@subroutine
def _price_rows(columns: Columns, by_hub: ByHub, cost: Floats, price: Floats, size: int) -> None:
    for s in range(len(by_hub.hubs)):
        for e in range(by_hub.start[s], by_hub.start[s + 1]):
            by_hub.cost[e], place = cost[by_hub.arc[e]], by_hub.node[e] * size + by_hub.hubs[s]
            if len(price) > size:
                for entry in range(columns.start[place], columns.start[place + 1]):
                    if columns.row[entry] >= size:
                        term = price[columns.row[entry]] * columns.coefficient[entry]
                        by_hub.cost[e] += term - LOAD_ROUNDING * abs(term)


@subroutine
def _bring_into_range(by_hub: ByHub, load: Floats, prices: Multipliers, work: Floats) -> None:
    """Price a node where some hub would take it, and at most one open hub. Steps would be slow."""
    for node in range(len(load)):
        work[0, node] = work[1, node] = work[2, node] = np.inf
    cheapest, first_open, second_open = work[0], work[1], work[2]
    for s in range(len(by_hub.hubs)):
        for e in range(by_hub.start[s] + (not by_hub.is_open[s]), by_hub.start[s + 1]):
            node = by_hub.node[e]
            cost = by_hub.cost[e] + prices.of_row[by_hub.hubs[s]] * load[node]
            cheapest[node] = min(cheapest[node], cost)
            if by_hub.is_open[s]:
                second_open[node] = min(second_open[node], max(first_open[node], cost))
                first_open[node] = min(first_open[node], cost)
    for s in range(len(by_hub.hubs)):
        if not by_hub.is_open[s]:
            node = by_hub.hubs[s]
            cheapest[node] = min(cheapest[node], by_hub.cost[by_hub.start[s]])
    for node in range(len(load)):
        if cheapest[node] < np.inf:
            prices.of_node[node] = min(max(prices.of_node[node], cheapest[node]), second_open[node])


@subroutine
def _relax(
    choices: Choices,
    by_hub: ByHub,
    load: Floats,
    prices: Multipliers,
    least: int,
    most: int,
    all_exact: bool,
) -> float:
    """The bound at these prices. Only a hub that may be taken needs its knapsack solved."""
    bound = magnitude = 0.0
    for node in choices.free:
        bound += prices.of_node[node]
        magnitude += abs(prices.of_node[node])
    for row in range(len(load), len(prices.of_row)):
        bound -= prices.of_row[row] * choices.spare[row]
        magnitude += abs(prices.of_row[row] * choices.spare[row])
    taken = 0
    for s in range(len(by_hub.hubs)):
        by_hub.is_taken[s] = by_hub.is_open[s]
        by_hub.is_exact[s] = all_exact or by_hub.is_open[s]
        _evaluate(choices, by_hub, load, prices, s)
        taken += by_hub.is_open[s]
    while taken < most:
        cheapest, value = -1, np.inf
        for s in range(len(by_hub.hubs)):
            if by_hub.value[s] < value and not by_hub.is_taken[s]:
                cheapest, value = s, by_hub.value[s]
        if cheapest < 0 or (value >= 0 and taken >= least):
            break
        if by_hub.is_exact[cheapest]:
            by_hub.is_taken[cheapest], taken = True, taken + 1
        else:
            by_hub.is_exact[cheapest] = True
            _evaluate(choices, by_hub, load, prices, cheapest)
    for s in range(len(by_hub.hubs)):
        if by_hub.is_taken[s]:
            bound += by_hub.value[s]
            magnitude += abs(by_hub.value[s])
    return bound - LOAD_ROUNDING * magnitude


@subroutine
def _evaluate(choices: Choices, by_hub: ByHub, load: Floats, prices: Multipliers, s: int) -> None:
    """A hub's value at its capacity's price: the best price if it is to be exact, or the last."""
    hub, first, end, value = by_hub.hubs[s], by_hub.start[s], by_hub.start[s + 1], 0.0
    room = choices.spare[hub]
    if not by_hub.is_open[s]:
        value, by_hub.amount[first] = by_hub.cost[first] - prices.of_node[hub], 1.0
        first += 1
    by_hub.waste[s] = 0.0
    if by_hub.is_exact[s]:
        items, count, total = by_hub.items, 0, 0.0
        for e in range(first, end):
            node = by_hub.node[e]
            gain = prices.of_node[node] - by_hub.cost[e]
            by_hub.amount[e] = gain > 0
            if gain > 0 and load[node] > 0:
                items.arc[count], items.weight[count] = e, load[node]
                items.ratio[count] = gain / load[node]
                count, total = count + 1, total + load[node]
        prices.of_row[hub] = 0.0
        if total > room:
            prices.of_row[hub], by_hub.waste[s] = pack(items, count, room, by_hub.amount)
    price = prices.of_row[hub]
    for e in range(first, end):
        node = by_hub.node[e]
        value += min(by_hub.cost[e] - prices.of_node[node] + price * load[node], 0.0)
    by_hub.value[s] = value - price * room + by_hub.waste[s]


@subroutine
def _find_slope(
    columns: Columns, choices: Choices, by_hub: ByHub, slope: Floats, usage: Floats, weight: float
) -> None:
    """By how much the relaxed solution misses each node's row, and then each rule's."""
    size = len(choices.hub_of)
    for node in range(size):
        slope[node] = choices.hub_of[node] < 0
    for row in range(size, len(choices.spare)):
        slope[size + row] = -choices.spare[row]
    for s in range(len(by_hub.hubs)):
        for e in range(by_hub.start[s], by_hub.start[s + 1] if by_hub.is_taken[s] else 0):
            amount, place = by_hub.amount[e], by_hub.node[e] * size + by_hub.hubs[s]
            if amount > 0:
                slope[by_hub.node[e]] -= amount
                usage[by_hub.arc[e]] += weight * amount
                if len(choices.spare) > size:
                    for entry in range(columns.start[place], columns.start[place + 1]):
                        if columns.row[entry] >= size:
                            slope[size + columns.row[entry]] += amount * columns.coefficient[entry]


@kernel
def appraise(
    by_hub: ByHub,
    load: Floats,
    node_scale: Floats,
    prices: Multipliers,
    least: int,
    most: int,
    rise: Floats,
    slack: Floats,
) -> None:
    """After `ascend`: for each arc, how far choosing it raises the bound, and its slack.

    The slacks split the same relaxation among the nodes alone. They only steer the links' shares.
    """
    size, taken, last_in, first_out = len(load), 0, -np.inf, np.inf
    for s in range(len(by_hub.hubs)):
        taken += by_hub.is_taken[s]
        if not by_hub.is_taken[s]:
            first_out = min(first_out, by_hub.value[s])
        elif not by_hub.is_open[s]:
            last_in = max(last_in, by_hub.value[s])
    # What a hub that opens would push out, and what would come in for one that closes.
    pushed_out = last_in if taken == most else max(last_in, 0.0)
    let_in = first_out if taken == least else min(first_out, 0.0)
    threshold = 0.5 * (pushed_out + let_in) if abs(pushed_out + let_in) < np.inf else 0.0
    closing, leaving = np.zeros(size), np.zeros(size)
    for s in range(len(by_hub.hubs)):
        hub, first, end = by_hub.hubs[s], by_hub.start[s], by_hub.start[s + 1]
        is_open, gains, members = by_hub.is_open[s], 0.0, node_scale[hub]
        if by_hub.is_taken[s] and not is_open:
            closing[hub] = let_in - by_hub.value[s]
        for e in range(first + (not is_open), end):
            node = by_hub.node[e]
            reduced = by_hub.cost[e] - prices.of_node[node] + prices.of_row[hub] * load[node]
            # Packing against the fractional choice costs at least this much more than the waste.
            against = max(abs(reduced) - by_hub.waste[s], 0.0)
            rise[by_hub.arc[e]] = against if reduced > 0 else -against
            slack[by_hub.arc[e]] = reduced
            if reduced < 0:
                gains, members = gains - reduced, members + node_scale[node]
                leaving[node] += against if is_open else 0.0
        if is_open:
            continue
        surplus = own = by_hub.value[s] - threshold
        for e in range(first + 1, end):
            arc = by_hub.arc[e]
            if slack[arc] < 0:
                if surplus > 0:
                    slack[arc] = surplus * node_scale[by_hub.node[e]] / members
                else:
                    slack[arc] *= min(-surplus * (1 - node_scale[hub] / members) / gains, 1.0)
                own -= slack[arc]
        rise[by_hub.arc[first]], slack[by_hub.arc[first]] = 0.0, own
    for s in range(len(by_hub.hubs)):
        opening = 0.0 if by_hub.is_taken[s] else by_hub.value[s] - pushed_out
        for e in range(by_hub.start[s], by_hub.start[s + 1]):
            arc, node = by_hub.arc[e], by_hub.node[e]
            reduced = rise[arc] if by_hub.is_open[s] else max(rise[arc], 0.0)
            moved = opening if node == by_hub.hubs[s] else max(opening, closing[node])
            rise[arc] = reduced + leaving[node] + moved
