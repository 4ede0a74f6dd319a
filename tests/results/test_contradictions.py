import pytest

from chc_dsl.results.contradictions import find_contradictions
from chc_dsl.results.records import RunRecord


def run(status, **fields):
    labels = {"network": "n", "alpha": 0.5, "beta": 10, "method": status, "problem": "p"}
    return RunRecord(status=status, **labels | fields)


DESIGN = run("feasible", primal=100)
RANGE = {"frontier": (0, 20)}


@pytest.mark.parametrize(
    "runs",
    [
        [DESIGN, run("time_limit", dual=100.001)],
        [DESIGN, run("infeasible")],
        [DESIGN, run("optimal", primal=101, dual=101, variant="renamed")],
        [run("optimal", primal=100, dual=101)],
        [run("infeasible", least_window=9)],
        [run("feasible", primal=100, beta=8, **RANGE), run("time_limit", dual=101, **RANGE)],
    ],
)
def test_a_proof_that_a_design_refutes_is_reported_once(runs):
    (words,) = find_contradictions(runs)
    assert runs[-1].method in words


@pytest.mark.parametrize(
    "other",
    [
        run("optimal", primal=100 + 1e-10, dual=100 + 1e-10),
        run("no_solution"),
        run("infeasible", problem="another"),
        run("infeasible", alpha=0.6),
        run("infeasible", beta=9, least_window=9.5),
        run("infeasible", network="another"),
    ],
)
def test_rounding_and_other_problems_are_no_contradiction(other):
    assert find_contradictions([DESIGN, other]) == []
