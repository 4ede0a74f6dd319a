"""The times of a design's trips, in a few numbers for each node, and how near the window they are.

Nodes are known by their places in the design's `allocation`. None stands for a missing link.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from chc_dsl.programs import ANY_TRIP, Floats, fits

_BARS = 20


@dataclass(frozen=True)
class PairValues:
    """A number for each pair of nodes: that of (i, j) is table[rows[i]][columns[j]]."""

    rows: list[int]
    columns: list[int]
    table: list[list[float | None]]

    @classmethod
    def of(cls, values: Floats) -> "PairValues":
        """With equal rows, and equal columns, held once."""
        table, rows = np.unique(values, axis=0, return_inverse=True)
        table, columns = np.unique(table, axis=1, return_inverse=True)
        return cls(rows.ravel().tolist(), columns.ravel().tolist(), list(map(storable, table)))

    def as_array(self) -> Floats:
        """[i, j]"""
        return _with_infinities(self.table)[self.rows][:, self.columns]


@dataclass(frozen=True)
class Spread:
    """How many trips fall between each two edges. No bar holds both timely and late ones."""

    edges: list[float]
    counts: list[int]
    # In the unit of the edges, which is per cent of each pair's own window where those differ.
    window: float | None
    is_in_per_cent: bool
    median: float | None
    late: int
    # Trips over a missing link, which are in no bar.
    impossible: int


@dataclass(frozen=True)
class TripTimes:
    """The trip from i to j takes to_hub[i] + between[i, j] + from_hub[j]."""

    # Both are empty where the model's trips are no sum of legs. `between` then has it all.
    to_hub: list[float | None]
    from_hub: list[float | None]
    between: PairValues
    # Each pair's own window, where they differ and take little room.
    windows: PairValues | None = None
    # For each node: of the trips from it and to it, the one with the least slack.
    worst_origin: list[int] = field(default_factory=list)
    worst_destination: list[int] = field(default_factory=list)
    worst_time: list[float | None] = field(default_factory=list)
    # That trip's window less its time. None without a window, too.
    slack: list[float | None] = field(default_factory=list)
    spread: Spread | None = None

    def as_array(self) -> Floats:
        """[i, j]: the time of every trip."""
        times = self.between.as_array()
        if self.to_hub:
            times += _with_infinities(self.to_hub)[:, None]
            times += _with_infinities(self.from_hub)
        return times

    def against(self, windows: Floats | float | None) -> "TripTimes":
        """With each node's worst trip and the spread, for one window, one for each pair or none."""
        times = self.as_array()
        limits = np.asarray(ANY_TRIP if windows is None else windows, float).clip(max=ANY_TRIP)
        has_window, nodes = limits < ANY_TRIP, np.arange(len(times))
        # Beside a window of 1e18 all times are alike, so those without one are ranked after it.
        ceiling = 2 * (limits[has_window].max(initial=0) + times[times < np.inf].max(initial=0))
        urgency = times - np.where(has_window, limits, ceiling)
        to, away = urgency.argmax(axis=0), urgency.argmax(axis=1)
        is_outward = urgency[nodes, away] >= urgency[to, nodes]
        worst = np.where(is_outward, nodes, to), np.where(is_outward, away, nodes)
        own = np.broadcast_to(limits, times.shape)[worst]
        slack = np.where(fits(times[worst], own), (own - times[worst]).clip(0), own - times[worst])
        return replace(
            self,
            worst_origin=worst[0].tolist(),
            worst_destination=worst[1].tolist(),
            worst_time=storable(times[worst]),
            slack=storable(np.where(own < ANY_TRIP, slack, np.inf)),
            spread=_spread(times, limits),
        )


def storable(values: Floats) -> list[float | None]:
    """JSON has no infinity."""
    if np.isfinite(values).all():
        return list(values.tolist())
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _with_infinities(values: list) -> Floats:
    array = np.array(values, float)
    return np.where(np.isnan(array), np.inf, array)


def _spread(times: Floats, limits: Floats) -> Spread:
    is_late, exists = ~fits(times, limits), times < np.inf
    window = float(limits.max()) if limits.max() < ANY_TRIP else None
    values, is_in_per_cent = times, bool(limits.min() < limits.max())
    if is_in_per_cent:
        shares = np.divide(times, limits, out=2.0 * is_late, where=limits > 0)
        values, window = 100 * shares, 100.0
    values = values[exists]
    longest = float(values.max(initial=0))
    if window and window <= 2 * longest:
        timely = max(1, min(_BARS, int(2 * _BARS * window / longest)))
        width = window / timely
        bar = np.ceil(values / width).clip(1, 2 * _BARS).astype(int) - 1
        bar = np.where(is_late[exists], bar.clip(timely), bar.clip(max=timely - 1))
        counts = np.bincount(bar, minlength=timely)
    else:
        width = (longest or 1) / _BARS
        counts = np.bincount(np.ceil(values / width).clip(1, _BARS).astype(int) - 1)
    edges = width * np.arange(len(counts) + 1)
    edges[-1] = max(edges[-1], longest)
    return Spread(
        edges.tolist(),
        counts.tolist(),
        window,
        is_in_per_cent,
        float(np.median(values)) if len(values) else None,
        late=int(is_late.sum()),
        impossible=int((~exists).sum()),
    )
