import numpy as np
import pytest

from chc_dsl.methods.core import verifier
from chc_dsl.methods.search import engine
from tests import brute_force
from tests.jobs import roomy_data, solve
from tests.methods.mip.test_given_hubs import instance_of


@pytest.mark.parametrize("kind", brute_force.KINDS)
def test_it_passes_exactly_the_feasible_designs(kind):
    for seed in range(3):
        data = brute_force.random_data(seed, 5, kind)
        for design in brute_force.allocations(5):
            fault = verifier.fault(instance_of(data), design, window=True, capacity=True)
            assert (fault is None) == brute_force.is_feasible(data, design)


def test_a_node_must_go_to_an_open_hub():
    instance = instance_of(roomy_data() | {"beta": 1e9})
    chain = np.array([1, 2, 2, 3, 4])
    assert verifier.fault(instance, chain, window=True, capacity=False) == "a node has no open hub"


def test_a_method_cannot_report_an_unsound_design(monkeypatch):
    def overload_one_hub(instance, on_design, **_):
        on_design(np.zeros(instance.size, int))

    monkeypatch.setattr(engine, "search", overload_one_hub)
    with pytest.raises(RuntimeError, match="failed verification"):
        solve(roomy_data(), "search")


def test_a_bound_above_a_verified_design_is_an_error(monkeypatch):
    def overstate(instance, on_design, **_):
        on_design(np.arange(instance.size))
        return engine.SearchResult(False, np.arange(instance.size), 1e6, {})

    monkeypatch.setattr(engine, "search", overstate)
    outcome = solve(roomy_data(), "search")
    assert (outcome.status, outcome.dual) == ("error", None)
