import pytest

from chc_dsl.report.findings.cases import cases_of
from chc_dsl.report.findings.comparison import rows_of, summaries
from tests.report.made_up import run


def marked(*runs, one_machine=True):
    (case,) = cases_of(runs)
    return {
        row.run.method: {cell.column for cell in row.cells if cell.best}
        for row in rows_of(case, one_machine)
    }


def test_failing_quickly_earns_no_mark():
    assert marked(
        run("slow", primal=100, seconds=9, peak_memory_mib=300),
        run("quick", primal=100, seconds=5, peak_memory_mib=400),
        run("lucky", "feasible", 100, 90, seconds=1, peak_memory_mib=100),
        run("crash", "error", seconds=0.1, peak_memory_mib=50),
    ) == {
        "slow": {"primal", "dual", "gap", "memory"},
        "quick": {"primal", "dual", "gap", "time"},
        "lucky": {"primal"},
        "crash": set(),
    }


def test_without_a_proof_the_best_designs_compete_for_time():
    assert marked(
        run("cheap", "time_limit", 100, 50, seconds=30), run("dear", "feasible", 110, 99, seconds=1)
    ) == {"cheap": {"primal", "time", "memory"}, "dear": {"dual", "gap"}}


@pytest.mark.parametrize(
    "runs",
    [
        [run("alone", primal=100)],
        [run("a", primal=100), run("b", primal=90)],
        [run("a", "no_solution"), run("b", "memory_limit")],
    ],
)
def test_no_marks_without_a_sound_contest(runs):
    assert not any(marked(*runs).values())


def test_times_from_two_machines_are_not_ranked():
    marks = marked(run("a", primal=1, seconds=1), run("b", primal=1, seconds=2), one_machine=False)
    assert marks["a"] == {"primal", "dual", "gap"}


def test_means_say_what_they_cover_and_keep_runs_at_a_limit():
    mine = [
        run("m", primal=100, beta=1, seconds=2, peak_memory_mib=100),
        run("m", "time_limit", 120, 80, beta=2, seconds=30, peak_memory_mib=300),
        run("m", "time_limit", beta=3, seconds=31, peak_memory_mib=500),
        run("m", "feasible", 110, -4, beta=4, seconds=1, peak_memory_mib=100),
        run("m", "memory_limit", beta=5, seconds=0.1, estimated_memory_mib=1e5),
        run("m", "unsupported", beta=6, seconds=0.1),
    ]
    summary, _ = summaries(cases_of(mine + [run(primal=100, beta=each.beta) for each in mine]))
    assert (summary.runs, summary.optima, summary.at_limit) == (6, 1, 3)
    assert [(mean.value, mean.runs, mean.at_limit) for mean in summary.means] == [
        (25, 2, 1),
        (10, 3, 1),
        (16, 4, 2),
        (250, 4, 2),
    ]
    assert sum(int(words.split()[0]) for words in summary.others) == 5


def test_a_disputed_proof_is_not_counted():
    first, _ = summaries(cases_of([run("a", primal=100), run("b", "feasible", 90)]))
    assert (first.optima, first.others, first.gap.runs) == (0, ["1 disputed"], 0)


def test_a_mean_gap_is_zero_only_if_all_its_runs_are_proven():
    (summary,) = summaries(cases_of([run(primal=5), run("search", "time_limit", 5, 5, beta=7)]))
    assert summary.gap.text == "<0.01%"
