"""The window as exact rows on z, for a few candidate hubs.

Each hub gets a chain of binaries, "its radius is at least this". Two radii that are too long
together exclude each other. All coefficients are 1, so no solver's tolerance can bend the window.
"""

from itertools import product

import numpy as np

from chc_dsl.methods.core.instance import Trips
from chc_dsl.programs import Floats, Positions, Rows, fits


class _Radius:
    """The lengths that one hub's longest leg, in one direction, can have."""

    def __init__(self, legs: Floats, columns: Positions, first_id: int) -> None:
        self.columns = columns[columns >= 0]
        self.lengths, levels = np.unique(legs[columns >= 0], return_inverse=True)
        self.ids = first_id + np.arange(len(self.lengths))
        self.member_ids = self.ids[levels]


def window_rows(trips: Trips, z_columns: Positions, width: int) -> Rows:
    """`z_columns` is -1 where an allocation does not exist. New binaries start at `width`."""
    first, last, size = trips.first_leg, trips.last_leg, len(z_columns)
    hubs = np.flatnonzero((z_columns >= 0).any(axis=0)).tolist()
    outward = {k: _Radius(first[:, k], z_columns[:, k], k * size) for k in hubs}
    symmetric = np.array_equal(first[:, hubs], last[hubs].T)
    inward = (
        {} if symmetric else {k: _Radius(last[k], z_columns[:, k], (size + k) * size) for k in hubs}
    )
    clashes = [
        _clashes(outward[k], trips.hub_leg[k, m], (inward or outward)[m], trips.window)
        for k, m in product(hubs, hubs)
    ]
    pairs = np.unique(np.sort(np.concatenate([np.empty((0, 2), int), *clashes])), axis=0)
    needed = np.unique(pairs)
    implications = [
        _implications(radius, needed, width) for radius in (*outward.values(), *inward.values())
    ]
    implied = np.concatenate([np.empty((0, 2), int), *implications])
    exclusive = width + np.searchsorted(needed, pairs)
    width += len(needed)
    groups = [
        Rows.of_terms(
            np.arange(len(ends))[:, None], ends, signs, width, -np.inf, np.full(len(ends), limit)
        )
        for ends, signs, limit in ((implied, [1, -1], 0), (exclusive, [1, 1], 1))
    ]
    if trips.pair_windows is not None:
        groups += [_pair_rows(trips, z_columns, np.array(hubs), k, width) for k in hubs]
    return Rows.stacked(groups, width)


def _pair_rows(trips: Trips, z_columns: Positions, hubs: Positions, k: int, width: int) -> Rows:
    """If i uses k, then j uses no hub by which their trip fits the widest window only."""
    times = trips.first_leg[:, k, None, None] + trips.hub_leg[k, hubs] + trips.last_leg[hubs].T
    late = fits(times, trips.window) & ~fits(times, np.expand_dims(trips.windows, -1))
    late &= (z_columns[:, k, None, None] >= 0) & (z_columns[:, hubs] >= 0)
    origin, destination = np.nonzero(late.any(axis=2))
    row, second = np.nonzero(late[origin, destination])
    rows = np.concatenate([np.arange(len(origin)), row])
    columns = np.concatenate([z_columns[origin, k], z_columns[destination[row], hubs[second]]])
    return Rows.of_terms(rows, columns, 1, width, -np.inf, np.ones(len(origin)))


def _clashes(outward: _Radius, hub_leg: float, inward: _Radius, beta: float) -> Positions:
    """The least pairs of radii that break the window."""
    fitting = fits(outward.lengths[:, None] + hub_leg + inward.lengths, beta).sum(axis=1)
    drops = np.diff(fitting, prepend=len(inward.lengths)) < 0
    return np.column_stack([outward.ids[drops], inward.ids[fitting[drops]]])


def _implications(radius: _Radius, needed: Positions, width: int) -> Positions:
    """Pairs of columns where the first implies the second: a member its radius, that a shorter."""
    ids = radius.ids[np.isin(radius.ids, needed)]
    chain = width + np.searchsorted(needed, ids)
    link = np.searchsorted(ids, radius.member_ids, side="right") - 1
    members = np.column_stack([radius.columns[link >= 0], chain[link[link >= 0]]])
    return np.concatenate([members, np.column_stack([chain[1:], chain[:-1]])])
