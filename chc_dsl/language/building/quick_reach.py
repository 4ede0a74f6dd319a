"""The mask of preprocessing (9), without the n³ sums that the stock files take for it."""

import numpy as np

from chc_dsl.programs import Flags, Floats, fits


def within_reach(first_leg: Floats, hub_leg: Floats, last_leg: Floats, window: float) -> Flags:
    """[i, k]: exactly what the stock part of that name gives."""
    back = last_leg.T
    outward = first_leg + _greatest_least_sums(hub_leg, last_leg)
    inward = _greatest_least_sums(hub_leg.T, first_leg.T) + back
    kept: Flags = fits(np.maximum(np.maximum(first_leg + back, outward), inward), window)
    return kept


def _greatest_least_sums(first: Floats, second: Floats) -> Floats:
    """[k]: max over j of min over m of first[k, m] + second[m, j].

    m = j and m = k bound each minimum from above. On metric times one of them is the minimum, so
    working out the greatest bound's j settles the row.
    """
    upper = np.minimum(first + second.diagonal(), first.diagonal()[:, None] + second)
    greatest: Floats = (first + second.T[upper.argmax(axis=1)]).min(axis=1)
    for k in np.flatnonzero(upper.max(axis=1) > greatest):
        unsettled = second[:, upper[k] > greatest[k]]
        greatest[k] = max(greatest[k], (first[k, :, None] + unsettled).min(axis=0).max())
    return greatest
