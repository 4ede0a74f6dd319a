import numpy as np
import pytest

from chc_dsl.methods.core.job import Outcome
from chc_dsl.results.design import Design, Trip
from chc_dsl.running.least_window import find_least_window
from tests import brute_force
from tests.jobs import make_job, write_rule
from tests.running.test_frontier import all_designs, at_most_two_nodes
from tests.studies import solve_planned


@pytest.mark.parametrize(
    ("kind", "seed", "rules"),
    [*((kind, 7, []) for kind in brute_force.KINDS), ("plane", 8, ["max_nodes"])],
)
def test_the_least_window_equals_brute_force(kind, seed, rules):
    data = brute_force.random_data(seed, 5, kind) | {"alpha": 0.5, "beta": 0.01}
    parameters = {"most": 2} if rules else {}
    jobs = [
        make_job(data, name, *rules, parameters=parameters) for name in ("search", "four_index")
    ]
    designs = all_designs(data, at_most_two_nodes) if rules else all_designs(data)
    for run in solve_planned(*jobs).runs:
        assert run.status == "infeasible"
        assert run.least_window == (pytest.approx(min(designs)[0], rel=1e-9) if designs else None)


def test_it_is_said_where_no_window_has_a_design():
    data = brute_force.random_data(0, 5) | {"capacity": np.full(5, 0.5)}
    (run,) = solve_planned(make_job(data)).runs
    assert (run.status, run.least_window) == ("infeasible", None)
    assert "No window has a design" in run.notes[-1]


def lazy_solver(trips, asked, seconds):
    """Gives the longest trip that fits, which would make a walk from step to step slow."""

    def first_design(job):
        asked.append(job.beta)
        if fitting := [trip for trip in trips if trip <= job.beta]:
            design = Design([], {}, [], [], Trip(1, 1, 1, 1, max(fitting)))
            return Outcome("time_limit", seconds, 1.0, design=design)
        return Outcome("infeasible", seconds)

    return first_design


def test_it_bisects_rather_than_visit_every_design():
    job, asked = make_job(brute_force.random_data(0) | {"beta": 1.0}), []
    trips = np.linspace(17.3, 120, 5000).tolist()
    assert find_least_window(job, lazy_solver(trips, asked, 0.0)).window == 17.3
    assert len(asked) < 40


def test_out_of_time_it_gives_bounds_and_claims_no_window():
    job = make_job(brute_force.random_data(0) | {"beta": 1.0}, time_limit=1.5)
    least = find_least_window(job, lazy_solver([17.0, 18.0], [], 1.0))
    assert least.window is None
    assert "9.5 has none, and 18 has one" in least.note


@pytest.mark.parametrize("text", ["", "\n@minimize\ndef cost(z):\n    return z.sum()"])
def test_a_rule_that_lengthens_the_times_lengthens_the_least_window(tmp_path, text):
    data = brute_force.random_data(7, 5) | {"alpha": 0.5, "beta": 0.01}
    rule = write_rule(tmp_path, f"@parameter\ndef time(time):\n    return 60 * time{text}")
    (run,) = solve_planned(make_job(data, "search", rule)).runs
    assert run.least_window == pytest.approx(60 * min(all_designs(data))[0], rel=1e-9)
