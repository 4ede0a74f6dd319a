import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chc_dsl.results.design import Trip
from chc_dsl.results.records import RunRecord
from chc_dsl.running import frontier_walk
from tests import brute_force
from tests.jobs import make_job
from tests.studies import (
    INSTANCE,
    Recorder,
    depots_optimum,
    run,
    solve_planned,
    stored,
    write_rule,
    write_scenario,
)


def steps_of(designs, low, high):
    """From (longest trip, cost) pairs: each cost that is least somewhere in the range."""
    steps = []
    for trip, cost in sorted(designs):
        if trip <= high and (not steps or cost < steps[-1][1] - 1e-9):
            if trip <= low:
                steps.clear()
            steps.append((trip, cost))
    return steps[::-1]


def all_designs(data, rule=lambda hub_of: True):
    return [
        (float(f"{trip:.11g}"), data["fixed_cost"][np.unique(hub_of)].sum())
        for hub_of in brute_force.allocations(len(data["outflow"]))
        if np.isfinite(trip := brute_force.longest_trip(data, hub_of))
        and brute_force.is_feasible(data | {"beta": trip}, hub_of)
        and rule(hub_of)
    ]


def at_most_two_nodes(hub_of):
    return np.bincount(hub_of).max() <= 2


@pytest.mark.parametrize(
    ("kind", "seed", "method", "rules"),
    [
        *((kind, seed, "search", []) for kind in brute_force.KINDS for seed in range(3)),
        ("plane", 3, "search", ["max_nodes"]),
        ("ties", 4, "search", ["max_nodes"]),
        ("asymmetric", 5, "radius", []),
        ("plane", 6, "four_index", []),
    ],
)
def test_the_frontier_equals_brute_force(kind, seed, method, rules):
    data = brute_force.random_data(seed, 5, kind)
    low, high = data["beta"] * (seed % 2) * 0.8, data["beta"] * 2.001
    parameters = {"most": 2} if rules else {}
    job = make_job(data | {"beta": high}, method, *rules, parameters=parameters)
    results = solve_planned(job, frontier=(low, high))
    designs = all_designs(data, at_most_two_nodes) if rules else all_designs(data)
    expected = steps_of(designs, low, high)
    assert not results.contradictions
    statuses = ["optimal"] * len(expected) or ["infeasible"]
    assert [step.status for step in results.runs] == statuses
    found = [(step.beta, step.primal) for step in results.runs if step.primal is not None]
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-9)


def test_the_frontier_of_cab25_passes_through_the_p_hub_centre_optima(tmp_path, data_folder):
    network = {"file": str(data_folder / "cab" / "CAB25.txt")}
    instance = {"network": network, "alpha": 0.4, "beta": {"frontier": [1900, 3000]}}
    steps = run(write_scenario(tmp_path, instances=[instance])).results.runs
    assert [(step.primal, round(step.beta, 2), step.status) for step in steps] == [
        (2, 2402.55, "optimal"),
        (3, 2100.47, "optimal"),
        (4, 1884.84, "optimal"),
    ]


FRONTIER = INSTANCE | {"beta": {"frontier": [0, 100]}}


def test_each_variant_has_its_own_frontier(tmp_path):
    variants = {"base": {}, "small": {"rules": ["max_nodes"], "parameters": {"most": 2}}}
    steps = run(write_scenario(tmp_path, instances=[FRONTIER], variants=variants)).results.runs
    for variant, rule in (("base", lambda hub_of: True), ("small", at_most_two_nodes)):
        own = [step for step in steps if step.variant == variant]
        assert own[0].primal == depots_optimum(beta=100, rule=rule)
        for step, following in itertools.zip_longest(own, own[1:]):
            assert step.primal == depots_optimum(beta=step.beta, rule=rule)
            tighter = depots_optimum(beta=step.beta - 1e-6, rule=rule)
            assert tighter == (following and following.primal)
        assert own[-1].least_window == own[-1].beta


def test_an_interrupted_frontier_goes_on_from_where_it_was(tmp_path):
    stop = tmp_path / "stop"
    stop.touch()
    # It finds the window on the stack, since a rule that took `beta` would be refused.
    code = f"""
        frames = [frame for frame, _ in traceback.walk_stack(sys._getframe())]
        job = next(frame.f_locals["job"] for frame in frames if "job" in frame.f_locals)
        while job.beta < 40 and os.path.exists({str(stop)!r}):
            time.sleep(0.02)
    """
    write_rule(tmp_path, "slow", code)
    scenario = write_scenario(tmp_path, instances=[FRONTIER], rules=["slow.py"])

    class Impatient(Recorder):
        def progress(self, planned, progress):
            runs = stored(tmp_path)["runs"]
            if runs and runs[-1]["next_window"] < 40:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(scenario, Impatient())
    before = stored(tmp_path)
    assert (before["pending"], before["runs"][-1]["status"]) == (1, "feasible")
    stop.unlink()
    resumed = run(scenario).results.runs
    assert len(resumed) > len(before["runs"]) > 1
    assert stored(tmp_path)["runs"][0] == before["runs"][0]
    whole = run(write_scenario(tmp_path / "whole", instances=[FRONTIER])).results.runs
    assert [(s.beta, s.primal, s.status) for s in resumed] == [
        (s.beta, s.primal, "optimal") for s in whole
    ]


@settings(max_examples=400)
@given(
    designs=st.lists(st.tuples(st.integers(0, 30), st.integers(1, 8)), max_size=12),
    low=st.integers(0, 30),
    limits=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_a_step_is_called_optimal_only_if_it_is_whatever_the_limits(designs, low, limits, random):
    steps, window, limited = [], 30.0, False
    while window is not None:
        fitting = [design for design in designs if design[0] <= window]
        least = min((cost for _, cost in fitting), default=None)
        if limits and random.random() < 0.3:
            limited, status = True, "time_limit"
            design, dual = random.choice([None, *fitting]), random.randint(0, least or 9)
        elif fitting:
            status, dual = "optimal", least
            design = random.choice([design for design in fitting if design[1] == least])
        else:
            status, design, dual = "infeasible", None, None
        found = design and {"primal": design[1], "longest_trip": Trip(1, 1, 1, 1, design[0])}
        labels = {"network": "n", "alpha": 1, "method": "m", "frontier": (low, 30)}
        solve = RunRecord(beta=window, status=status, dual=dual, **labels, **found or {})
        steps = frontier_walk.extended(steps, solve)
        window = steps[-1].next_window

    found = [(step.beta, step.primal) for step in steps if step.primal is not None]
    assert set(found) <= set(designs)
    assert all(a[0] > b[0] and a[1] < b[1] for a, b in itertools.pairwise(found))
    proven = [(step.beta, step.primal) for step in steps if step.status == "optimal"]
    assert set(proven) <= set(steps_of(designs, 0, 30))
    if all(step.status == "optimal" for step in steps) or not limited:
        assert proven == steps_of(designs, low, 30)
