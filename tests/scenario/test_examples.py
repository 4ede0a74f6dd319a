"""The shipped example of own data, and the scenarios that the manual prints."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from chc_dsl.bundled import stock_folder
from chc_dsl.methods.solving import solve
from chc_dsl.networks.dataset import describe
from chc_dsl.scenario.planning import read_study

SCENARIOS = stock_folder("scenarios")
DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", ["depots.yaml", "frontier.yaml"])
def test_the_example_is_read_with_no_assumption(name):
    network = read_study(SCENARIOS / name).runs[0].job.network
    assert not describe(network).notices
    assert not network["hub_allowed"].sel(k="Ubatuba")
    assert network["time"].sel(i="Santos", k="São Paulo") == 87


def test_a_rule_can_use_a_column_of_the_table():
    runs = read_study(SCENARIOS / "depots.yaml").runs
    base, regional = (replace(run.job, method="radius") for run in runs[:2])
    region = base.network["region"]
    free, bound = (solve(job, lambda _: None).design.hubs for job in (base, regional))
    assert set(region.sel(i=free).values) < set(region.sel(i=bound).values) == set(region.values)


def test_the_scenario_in_the_manual_reads(tmp_path, data_folder):
    text = re.search(r"```yaml\n(.*?)```", (DOCS / "scenarios.md").read_text("utf-8"), re.DOTALL)[1]
    (tmp_path / "my_model.py").touch()
    (tmp_path / "study.yaml").write_text(text.replace("data/", f"{SCENARIOS}/data/"), "utf-8")
    assert len(read_study(tmp_path / "study.yaml").runs) == 3 * 3 * 4


@pytest.mark.parametrize(
    "text",
    re.findall(r"```yaml\n(.*?)```", (DOCS / "transport.md").read_text("utf-8"), re.DOTALL),
    ids=lambda text: re.search(r"rules: \[(.*)\]", text)[1],
)
def test_a_scenario_of_the_ready_models_has_a_proven_design(text, tmp_path):
    (tmp_path / "study.yaml").write_text(text, "utf-8")
    assert (
        solve(read_study(tmp_path / "study.yaml").runs[-1].job, lambda _: None).status == "optimal"
    )


def test_no_window_is_one_that_every_trip_fits():
    job = read_study(SCENARIOS / "transport.yaml").runs[0].job
    free, wide = (solve(replace(job, beta=beta), lambda _: None) for beta in (job.beta, 1e4))
    assert free.primal == wide.primal
    assert (free.design.window, wide.design.window) == (None, 1e4)
