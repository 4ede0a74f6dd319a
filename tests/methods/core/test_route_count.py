from dataclasses import replace

import pytest

from chc_dsl.methods import solving
from tests import brute_force
from tests.jobs import make_job


@pytest.mark.parametrize("kind", ["plane", "asymmetric", "missing_links"])
def test_the_count_of_routes_is_that_of_the_built_model(kind):
    data = brute_force.random_data(1, 7, kind) | {"capacity": None}
    job = make_job(data, "four_index")
    built = solving.solve(job, lambda outcome: None).sizes
    assert 0 < solving.measure(job)["routes"] == 7**4 - built["routes removed"] < 7**4


def test_a_model_that_cannot_fit_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr("chc_dsl.language.building.builder.Builder.add", None)
    job = make_job(({"generate": {"nodes": 120, "seed": 1}}, 0.4, 70000), "four_index")
    outcome = solving.solve(replace(job, memory_limit_mib=8192), lambda outcome: None)
    assert outcome.status == "memory_limit"
    assert outcome.estimated_memory_mib > 8192
    assert "estimate" in outcome.message
