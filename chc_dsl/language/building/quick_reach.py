"""The mask of preprocessing (9), without the n³ sums that the stock files take for it."""

import numpy as np

from chc_dsl.programs import Flags, Floats, fits

# So many rows are taken at a time, which then stay in the processor's cache.
_ROWS = 32


def within_reach(first_leg: Floats, hub_leg: Floats, last_leg: Floats, window: float) -> Flags:
    """[i, k]: exactly what the stock part of that name gives."""
    onward = _greatest_least_sums(hub_leg, last_leg)
    before = _greatest_least_sums(hub_leg.T, first_leg.T)
    kept = np.empty(first_leg.shape, bool)
    for rows in _blocks(len(kept)):
        out, back = first_leg[rows], last_leg[:, rows].copy().T
        kept[rows] = fits(np.maximum(out + np.maximum(back, onward), before + back), window)
    return kept


def _blocks(size: int) -> list[slice]:
    return [slice(start, start + _ROWS) for start in range(0, size, _ROWS)]


def _greatest_least_sums(first: Floats, second: Floats) -> Floats:
    """[k]: max over j of min over m of first[k, m] + second[m, j].

    m = j and m = k bound each minimum from above. On metric times one of them is the minimum, so
    working out the greatest bound's j settles the row.
    """
    greatest, stays = np.empty(len(first)), second.diagonal().copy()
    for rows in _blocks(len(first)):
        ours = first[rows].copy(order="K")
        upper = np.minimum(ours + stays, first.diagonal()[rows, None] + second[rows])
        farthest, place = np.unique(upper.argmax(axis=1), return_inverse=True)
        found = (ours + second.T[farthest][place]).min(axis=1)
        for k in np.flatnonzero(upper.max(axis=1) > found):
            unsettled = second[:, upper[k] > found[k]]
            found[k] = max(found[k], (ours[k, :, None] + unsettled).min(axis=0).max())
        greatest[rows] = found
    return greatest
