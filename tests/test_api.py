import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import chc_dsl
from chc_dsl.cli.init_command import copy_stock_files
from tests.studies import INSTANCE, depots_optimum, write_scenario


def test_solve_follows_an_edited_network_and_an_edited_rule(tmp_path, monkeypatch):
    write_scenario(tmp_path)
    monkeypatch.chdir(tmp_path)
    network = chc_dsl.load_network("depots.csv")
    assert chc_dsl.solve(network, 0.5, 50).primal == depots_optimum()
    network["fixed_cost"] = network["fixed_cost"] * 2
    for count in (3, 4):
        Path("more.py").write_text(
            "from chc_dsl import constraint\n@constraint\n"
            f"def more(is_hub): return is_hub.sum() >= {count}"
        )
        run = chc_dsl.solve(network, np.float64(0.5), np.int64(50), "radius", rules="more")
        expected = depots_optimum(rule=lambda hub_of, count=count: len(set(hub_of)) >= count)
        assert (run.status, run.primal) == ("optimal", 2 * expected)
    assert not Path("reports").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "serch"}, "Did you mean 'search'"),
        ({"method": "mip"}, "needs a model"),
        ({"beta": -1}, "beta"),
        ({"alpha": float("nan")}, "alpha"),
        ({"rules": ["max_node"]}, "max_nodes.py"),
        ({"parameters": {"most": 3}}, "no model or rule uses"),
        ({"method": "lagrangean", "options": {"iteration": 3}}, "'iterations'"),
        ({"method": "lagrangean", "options": {"iterations": 0}}, "iterations"),
        ({"time_limit": 0}, "time"),
        ({"memory_limit": 800}, "unit"),
    ],
)
def test_bad_arguments_raise_input_error(arguments, cause):
    with pytest.raises(chc_dsl.InputError, match=cause):
        chc_dsl.solve("demo", **{"alpha": 0.5, "beta": 100} | arguments)


def test_a_scenarios_results_are_a_labelled_dataset(tmp_path):
    scenario = write_scenario(tmp_path, instances=[INSTANCE | {"beta": [50, 5]}])
    results = chc_dsl.run_scenario(scenario, out=tmp_path / "out")
    assert results.identical(chc_dsl.load_results(tmp_path / "out"))
    assert (tmp_path / "out" / "index.html").exists()
    solved, infeasible = (
        results.sel({"beta": beta, "method": "search"}).squeeze() for beta in (50, 5)
    )
    assert solved["primal"] == depots_optimum()
    costs = chc_dsl.load_network(tmp_path / "depots.csv")["fixed_cost"].rename(k="node")
    assert (costs * solved["is_hub"]).sum() == depots_optimum()
    assert infeasible["status"] == "infeasible"
    assert np.isnan(infeasible["primal"])
    assert not infeasible["is_hub"].any()


def test_the_manuals_code_runs_as_a_plain_script(tmp_path):
    manual = (Path(__file__).parent.parent / "docs" / "python.md").read_text(encoding="utf-8")
    copy_stock_files(tmp_path)
    script = tmp_path / "script.py"
    script.write_text("\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)))
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(re.findall("^optimal ", done.stdout, re.MULTILINE)) == 1
