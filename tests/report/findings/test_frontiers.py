from hypothesis import given
from hypothesis import strategies as st

from chc_dsl.report.findings.answers import frontier_headline as sentences
from chc_dsl.report.findings.frontiers import distinct_windows, frontiers_of
from chc_dsl.report.findings.overview import Findings
from tests.report.made_up import results, step


def frontier(*runs):
    (only,) = frontiers_of(runs)
    return only


def frontier_headline(found):
    return " ".join(sentences(found))


def corners(found):
    return [(each.window, each.cost, each.verdict) for each in found.steps]


def test_methods_share_one_frontier():
    findings = Findings(
        results(
            step(90, 10),
            step(70, 20, seconds=2, least_window=70),
            step(90, 10, method="radius", seconds=3),
            step(75, 25, "time_limit", method="radius", seconds=30),
        )
    )
    (found,) = findings.frontiers
    assert not findings.cases
    assert corners(found) == [(90, 10, "optimal"), (70, 20, "optimal")]
    assert [(sweep.complete, sweep.seconds) for sweep in found.sweeps] == [(True, 3), (False, 33)]
    assert "Both steps are proven. No tighter window has a design." in frontier_headline(found)


def test_an_unproven_step_and_an_unfinished_range_are_said():
    found = frontier(step(90, 10), step(70, 20, "time_limit"))
    assert corners(found)[1] == (70, 20, "unproven")
    assert "Not proven: 1 of 2 steps" in frontier_headline(found)
    assert "Tighter windows were not solved" in frontier_headline(found)


def test_a_proof_for_tight_windows_does_not_cover_a_wide_one_that_hit_a_limit():
    found = frontier(step(90, 30, "time_limit"), step(45, 20))
    assert (found.proves(95), found.proves(60)) == (False, True)
    assert "cheaper steps may be missing" in frontier_headline(found)


def test_a_cheaper_design_for_a_tighter_window_refutes_a_step():
    found = frontier(step(90, 20), step(80, 15, "time_limit", method="radius"))
    assert {each.verdict for each in found.steps} == {"disputed"}


@given(st.lists(st.tuples(st.integers(50, 60), st.integers(1, 8)), min_size=1, max_size=12))
def test_each_window_gets_the_cheapest_design_that_keeps_it(designs):
    found = frontier(*(step(window, cost, "time_limit") for window, cost in designs))
    for window in range(50, 61):
        cheapest = min((cost for least, cost in designs if least <= window), default=None)
        assert getattr(found.step_at(window), "cost", None) == cheapest
    assert len({each.cost for each in found.steps}) == len(found.steps)


def test_close_windows_are_told_apart():
    assert list(distinct_windows([90.0011]).values()) == ["90.01"]
    assert sorted(distinct_windows([90.0011, 90.0012]).values()) == ["90.0011", "90.0012"]
