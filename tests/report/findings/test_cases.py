import pytest

from chc_dsl.report.findings import answers
from chc_dsl.report.findings.cases import cases_of
from chc_dsl.report.findings.notices import notices
from chc_dsl.report.findings.overview import Findings
from tests.report.made_up import machine, network, results, run


@pytest.mark.parametrize(
    ("runs", "verdict"),
    [
        ([run("a", "feasible", 120, 90), run("b", primal=100)], "optimal"),
        ([run("a", "no_solution"), run("b", "infeasible")], "infeasible"),
        ([run("a", "feasible", 100), run("b", "time_limit", None, 100)], "unproven"),
        ([run("a", "no_solution"), run("b", "time_limit", None, 80)], "unknown"),
        ([run("a", primal=100), run("b", primal=101)], "disputed"),
        ([run("a", "feasible", 100), run("b", "time_limit", None, 100.01)], "disputed"),
        ([run("a", "feasible", 100), run("b", "infeasible")], "disputed"),
        ([run("a", primal=100), run("b", "error", 90)], "disputed"),
        ([run("a", "infeasible", least_window=100)], "disputed"),
        ([run("a", primal=100), run("b", primal=100 + 1e-11)], "optimal"),
    ],
)
def test_verdicts(runs, verdict):
    (case,) = cases_of(runs)
    assert case.verdict == verdict


def test_a_proof_for_one_model_says_nothing_of_another():
    stock, own = cases_of(
        [
            run("search", primal=100, problem="stock"),
            run("mine", "time_limit", 80, 70, problem="other", edits=["hub_capacity"]),
            run("crashed", "error"),
        ]
    )
    assert (stock.verdict, stock.cost, stock.qualifier) == ("optimal", 100, "")
    assert (own.verdict, own.cost, own.qualifier) == ("unproven", 80, "model of mine")
    assert [each.method for each in stock.runs] == ["search", "crashed"]


def test_an_unproven_answer_takes_the_best_design_and_the_best_sound_bound():
    (case,) = cases_of(
        [
            run("a", "feasible", 110, 50),
            run("b", "time_limit", 130, 100),
            run("c", "error", dual=105),
        ]
    )
    assert answers.explanation(case) == "Found by a. No design costs less than 100.00 (gap 10.00%)."


def test_an_infeasible_answer_gives_the_cause_and_the_least_window():
    (case,) = cases_of(
        [
            run("a", "infeasible", message="No route joins York and Hull"),
            run("b", "infeasible", least_window=123.451),
        ]
    )
    assert "No route joins York and Hull." in answers.explanation(case)
    assert "least window that has a design is 123.46" in answers.explanation(case)


def test_the_headline_counts_every_verdict():
    cases = cases_of([run(primal=1), run(status="infeasible", beta=5), run(status="error", beta=6)])
    assert answers.headline(cases) == (
        "3 instances: 1 with a proven optimal design, 1 proven to have no design "
        "and 1 with no design found."
    )


def said(made):
    return " ".join(f"{each.heading} {' '.join(each.lines)}" for each in notices(Findings(made)))


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (results(run(primal=1), pending=3), "incomplete"),
        (results(run(status="error", message="It broke")), "search: It broke."),
        (results(run("a", primal=2), run("b", primal=1)), "a says that no design costs under 2"),
        (results(contradictions=["As stored"]), "As stored."),
        (results(networks={"g": network(stands_in_for="ap50LL")}), "stand-in for ap50LL"),
        (results(networks={"g": network(notices=["Each hub costs 1"])}), "Each hub costs 1."),
        (results(run(primal=1, edits=["max_nodes"])), "max_nodes"),
        (
            results(
                run("a", primal=1, problem="p"), run("b", primal=2, problem="q", edits=["cap"])
            ),
            "same problem. Their models differ, so their costs and proofs are kept apart. "
            "a: the stock model. b: cap.",
        ),
        (
            results(
                run("a", primal=1, machine="1"),
                run("b", primal=1, machine="2"),
                machines={"1": machine("north"), "2": machine("south")},
            ),
            "different machines",
        ),
    ],
)
def test_notices(made, words):
    assert words in said(made)


def test_a_plain_study_has_no_notice():
    same_computer = {"1": machine("north"), "2": machine("north")}
    runs = run("a", primal=1, machine="1"), run("b", primal=1, machine="2")
    assert said(results(*runs, machines=same_computer)) == ""
