import pytest
from hypothesis import given
from hypothesis import strategies as st

from chc_dsl.programs.tolerances import fits
from chc_dsl.report import formatting
from chc_dsl.running.least_window import NO_WINDOW, UNSETTLED
from tests.report.made_up import run


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (run(primal=100), "0.00%"),
        (run(primal=0), "0.00%"),
        (run(status="feasible", primal=110, dual=100), "10.00%"),
        (run(status="time_limit", primal=100.000001, dual=100), "<0.01%"),
        (run(status="time_limit", primal=100, dual=100), "<0.01%"),
        (run(status="feasible", primal=100, dual=0), "–"),
        (run(status="feasible", primal=100, dual=-5), "–"),
        (run(status="feasible", primal=100), "–"),
    ],
)
def test_only_a_proof_shows_no_gap(made, words):
    assert formatting.format_gap(made) == words


@given(st.floats(1e-9, 1e15))
def test_a_least_window_as_printed_still_has_its_design(window):
    printed = float(formatting.format_window(window).replace(",", ""))
    assert fits(window, printed)
    assert printed == pytest.approx(window, rel=0.011)


def test_floating_point_noise_does_not_round_a_window_up():
    assert formatting.format_window(0.1 + 0.2 + 480) == "480.30"


@pytest.mark.parametrize(
    ("words", "figure", "expected"),
    [
        (formatting.format_cost, 87736.2849, "87,736.28"),
        (formatting.format_cost, -0.0, "0.00"),
        (formatting.format_cost, 0.0012344, "0.001234"),
        (formatting.format_seconds, 0.00123, "1.2 ms"),
        (formatting.format_seconds, 0.9999, "1.0 s"),
        (formatting.format_seconds, 10800.4, "10,800 s"),
        (formatting.format_memory, 1023.9, "1.0 GiB"),
        (formatting.format_memory, None, "–"),
    ],
)
def test_figures_in_words(words, figure, expected):
    assert words(figure) == expected


def test_estimated_memory_is_never_shown_as_measured():
    refused = run(status="memory_limit", estimated_memory_mib=20480)
    assert formatting.format_run_memory(refused) == "20.0 GiB (estimate)"
    assert formatting.format_run_memory(run(status="memory_limit")) == "200 MiB"


def test_a_list_that_is_cut_short_counts_the_rest():
    assert formatting.listed(range(1, 8), most=3) == "1, 2 and 5 more"
    assert formatting.listed([0]) == "0"


def test_names_with_commas_are_told_apart():
    assert formatting.listed(["Salem, OR", "Reno", "Elko"]) == "Salem, OR; Reno and Elko"


def test_only_a_note_on_windows_follows_the_cause():
    def note(text, *conflict):
        made = run(status="infeasible", notes=[text], conflict=list(conflict))
        return formatting.note_on_wider_windows(made)

    assert note("The search fell back, because time_window is changed.") == ""
    assert note(NO_WINDOW, "max_hubs") == NO_WINDOW and note(UNSETTLED) == UNSETTLED
    assert note(NO_WINDOW, "time_window").startswith("The other limits cannot be met either: no w")
