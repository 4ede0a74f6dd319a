import pytest

from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.published import contests, descriptions, headline, rows_after
from tests.report.made_up import network, results, run

INSTANCE = {"network": "ap50LL", "alpha": 0.8, "beta": 60000}


def published(*runs, **record):
    networks = {each.network: network(**{"source": "ap"} | record) for each in runs}
    return Findings(results(*runs, networks=networks)).published


def test_the_papers_row_is_found():
    ((four_index, lagrangean),) = published(run(primal=87736.28, **INSTANCE)).values()
    assert (four_index.primal, four_index.dual, four_index.gap) == (191436.01, 74154.02, 158.2)
    assert (lagrangean.primal, lagrangean.seconds) == (96544.53, 654.8)


def test_the_headline_owns_up_to_worse_designs_too():
    proven = run(primal=87736.28, **INSTANCE)
    dearer = run("hprimal", "feasible", 60000, **INSTANCE | {"alpha": 0.2})
    assert headline(published(proven, dearer)).endswith(
        "is cheaper on 1 and worse on 1. We prove 1 that it leaves open."
    )


@pytest.mark.parametrize(
    ("change", "record"),
    [
        ({"network": "ap50LT"}, {}),
        ({"alpha": 0.81}, {}),
        ({"beta": 60001}, {}),
        ({"edits": ["max_nodes"]}, {}),
        ({"frontier": (30000, 60000)}, {}),
        ({}, {"source": "file"}),
        ({}, {"source": "generated", "stands_in_for": "ap50LL"}),
    ],
)
def test_nothing_is_shown_for_anything_but_the_papers_instance(change, record):
    assert not published(run(primal=87736.28, **INSTANCE | change), **record)


@pytest.mark.parametrize(
    ("ours", "standing"),
    [
        (run("search", primal=87736.28, seconds=0.01), ("better", "better", "better")),
        (run("lagrangean", "feasible", 96544.54, 87528.38, seconds=700), ("same", "same", "worse")),
        (run("lagrangean", "feasible", 96544.53, 40000, seconds=2), ("same", "worse", "")),
        (run("four_index", "time_limit", seconds=30), ("worse", "worse", "")),
        (run("x", "feasible", 1e5, 8e4, algorithm="four_index"), ("better", "better", "better")),
    ],
)
def test_ours_are_better_or_worse_than_the_same_method_in_the_paper(ours, standing):
    (contest,) = contests(published(ours.model_copy(update=INSTANCE)))
    (match,) = contest.matches
    assert (match.primal, match.dual, match.time) == standing


def test_a_published_row_follows_the_last_of_its_like_or_else_comes_last():
    names = ("four_index", "four_index_lazy", "search")
    ((case, theirs),) = published(*(run(name, **INSTANCE) for name in names)).items()
    following = [[row.method for row in rows_after(ours, case, theirs)] for ours in case.runs]
    assert following == [[], ["4-index"], ["Lagrangean"]]


def test_only_the_papers_methods_with_its_settings_are_called_as_printed():
    lines = descriptions(
        [
            run("lagrangean", options={"blocks": "highs", "iterations": 80}),
            run("longer", algorithm="lagrangean", options={"iterations": 500}),
            run("lagrangean_lp"),
            run("of a later release"),
        ]
    )
    assert list(lines) == ["lagrangean", "longer", "lagrangean_lp"]
    assert [name for name, line in lines.items() if "as printed" in line] == ["lagrangean"]
    assert "with other settings" in lines["longer"]
