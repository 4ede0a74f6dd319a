"""What an edited model asks beyond one load and one window, in the form that the kernels read."""

from typing import NamedTuple

import numpy as np

from chc_dsl.methods.search.kernels.structures.bitsets import WORD, Integers, Singles
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.programs import Floats


@by_reference
class Extras(NamedTuple):
    """Further limits on each hub, and a window for each pair.

    Nodes are in the problem's order, padded to whole words. Without any, the kernels get None, and
    are compiled without the code for them.
    """

    # [limit, hub, node] and [limit, hub]: an open hub's nodes weigh at most `most` together.
    # Weights have either sign, a mean size of 1, and are 0 for the hub itself. If there is any
    # limit or window here, the problem's own load is among the limits.
    weight: Floats
    most: Floats
    # [limit, hub]: the sum of the sizes of those numbers, which their rounding is a share of.
    extent: Floats
    # [load, node] and [load, hub]: the limits that a maximum flow can test, as further capacities.
    load: Floats
    capacity: Floats
    # [side, node, other]: the window of the trip from `other` to `node` (0), or back (1).
    due: Floats


@by_reference
class Bins(NamedTuple):
    """Working space for sharing the nodes among a few hubs under the extras."""

    # [bin]: its hub, and how far that is open.
    hub: Integers
    share: Floats
    # [limit, bin]
    price: Floats
    step: Floats
    excess: Floats
    # [bin, node]: what the node costs there at the prices, and how often it was cheapest there.
    cost: Floats
    taken: Floats
    # [node]: what its last part cost, in the latest round.
    marginal: Floats
    # The prices that showed the greatest overload: [node], and [limit, hub].
    node_price: Floats
    hub_price: Floats
    # [bin, node]: how many of the node's trips would be late there.
    late: Singles
    # [node]
    bin_of: Integers


def make_bins(extras: Extras, size: int, words: int) -> Bins:
    """Room for as many bins as there are nodes."""
    price, step, excess, hub_price = np.empty((4, len(extras.most), size))
    cost, taken = np.empty((2, size, words * WORD))
    marginal, node_price = np.zeros((2, words * WORD))
    hub, bin_of = np.empty((2, size), np.int64)
    late = np.empty((size, words * WORD), np.float32)
    share = np.empty(size)
    return Bins(
        hub, share, price, step, excess, cost, taken, marginal, node_price, hub_price, late, bin_of
    )
