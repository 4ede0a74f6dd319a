"""What is best, what is proven and what conflicts, where more is better or figures are negative."""

import pytest

from chc_dsl.report.findings.answers import explanation, headline
from chc_dsl.report.findings.cases import cases_of
from chc_dsl.report.findings.comparison import rows_of, summaries
from chc_dsl.report.findings.variants import Change
from chc_dsl.report.findings.wording import about_the_problem
from chc_dsl.results.contradictions import find_contradictions
from chc_dsl.results.design import Objective, gap
from chc_dsl.results.records import RunRecord


def run(method, primal, dual, sense="max", name="flow", variant="base"):
    return RunRecord(
        network="n", alpha=1, beta=1, method=method, status="feasible", primal=primal, dual=dual,
        objective=Objective(name, sense), problem=variant, variant=variant,
    )  # fmt: skip


def test_more_is_better():
    (case,) = cases_of([run("a", 60, 100), run("b", 80, 120)])
    assert explanation(case) == "Found by b. No design has flow above 100.00 (gap 20.00%)."
    marked = [[cell.best for cell in row.cells[:2]] for row in rows_of(case, True)]
    assert marked == [[False, True], [True, False]]
    assert [summary.distance.value for summary in summaries([case])] == [25, 0]


def test_a_design_above_an_upper_bound_is_a_contradiction():
    assert not find_contradictions([run("a", 60, 100), run("b", 100, 120)])
    (conflict,) = find_contradictions([run("a", 60, 100), run("b", 101, 120), run("c", 5, None)])
    assert "no design has flow over 100, but b has one that has flow 101" in conflict


@pytest.mark.parametrize(
    ("primal", "dual", "sign", "percent"),
    [(-90, -100, 1, 10), (-110, -100, -1, 10), (0, 50, -1, 100), (5, -5, 1, None), (5, 0, 1, None)],
)
def test_gaps_around_zero(primal, dual, sign, percent):
    assert gap(primal, dual, "feasible", sign) == percent


def test_only_like_objectives_are_subtracted():
    base, like, unlike = cases_of(
        [run("a", 60, 100), run("a", 70, 75, variant="v"), run("a", 9, 9, "min", "time", "w")]
    )
    assert Change(base, like).price_range == "not proven: between −30.00 and 15.00"
    assert (Change(base, unlike).price, Change(base, unlike).price_range) == (
        "another objective",
        "",
    )


def test_a_total_cost_is_spoken_of_as_a_cost():
    assert "costs 9.00. A cheaper" in headline(cases_of([run("a", 9, 5, "min", "total_cost")]))
    assert "has hours = 9.00. A better" in headline(cases_of([run("a", 9, 5, "min", "hours")]))


def test_no_window_is_claimed_where_there_is_none():
    plain = run("a", 9, 5, "min", "opening_cost")
    assert "must fit the window" in about_the_problem([plain])
    assert "There is no window" in about_the_problem([plain.model_copy(update={"beta": 1e18})])
