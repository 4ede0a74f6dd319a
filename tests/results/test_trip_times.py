import numpy as np
import pytest

from chc_dsl.results.trip_times import PairValues, TripTimes


@pytest.mark.parametrize("kind", ["one", "pairs", "none", "far"])
def test_worst_trips_and_the_spread_agree_with_a_count_of_every_trip(kind):
    rng, size = np.random.default_rng(1), 9
    out, back, hub = rng.uniform(0, 9, size), rng.uniform(0, 9, size), rng.integers(0, 3, size)
    between = rng.uniform(0, 20, (3, 3))
    times = out[:, None] + between[np.ix_(hub, hub)] + back
    # One trip takes exactly the window, and is not late.
    windows = {
        "one": np.sort(times, None)[60],
        "pairs": rng.uniform(15, 40, times.shape),
        "far": 1e6,
    }
    legs = PairValues(hub.tolist(), hub.tolist(), between.tolist())
    trips = TripTimes(out.tolist(), back.tolist(), legs).against(windows.get(kind))
    slack = windows.get(kind, 0) - times
    for node, worst in enumerate(zip(trips.worst_origin, trips.worst_destination, strict=True)):
        assert node in worst
        assert slack[worst] == min(*slack[node], *slack[:, node])
        assert trips.worst_time[node] == pytest.approx(times[worst])
        assert trips.slack[node] == (None if kind == "none" else pytest.approx(slack[worst]))
    spread, late = trips.spread, 0 if kind == "none" else (slack < 0).sum()
    assert (sum(spread.counts), spread.late) == (size**2, late)
    if late:
        starts = np.array(spread.edges[:-1])
        assert np.array(spread.counts)[starts > spread.window - 1e-9].sum() == late


def test_a_missing_link_is_late_and_equal_rows_are_held_once():
    values = np.array([[1, np.inf, 1], [2, 3, 2], [1, np.inf, 1]])
    pairs = PairValues.of(values)
    assert (pairs.as_array() == values).all() and np.shape(pairs.table) == (2, 2)
    trips = TripTimes([], [], pairs).against(5)
    assert (trips.worst_time, trips.spread.late, trips.spread.impossible) == ([None] * 3, 2, 2)
