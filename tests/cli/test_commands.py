import json
import re
import sys

import pytest

from chc_dsl.bundled import stock_folder
from chc_dsl.cli import main, run_command
from tests.studies import INSTANCE, depots_optimum, write_rule, write_scenario


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in `tmp_path`, and gives the exit code and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        code = main([str(word) for word in words])
        return code, "".join(capsys.readouterr())

    return command


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(run_command, "write_report", lambda results, folder: folder / "index.html")


def test_run_writes_a_report_and_report_renders_and_compares_folders(command, tmp_path):
    scenario = write_scenario(tmp_path, instances=[INSTANCE | {"beta": [50, 5]}])
    code, output = command("run", scenario)
    assert code == 0
    assert f"search: proven optimal, primal {depots_optimum():.2f}" in output
    assert "The least window with a design is " in output
    assert output.index("reports/study/index.html") < output.index("search: proven optimal")
    assert output.endswith("Report: reports/study/index.html\n")
    folder = tmp_path / "reports" / "study"
    assert {"index.html", "results.csv", "results.json"} <= {p.name for p in folder.iterdir()}

    (folder / "index.html").unlink()
    assert command("report", folder)[0] == 0
    assert (folder / "index.html").exists()
    (other := tmp_path / "other" / "study").mkdir(parents=True)
    (other / "results.json").write_bytes((folder / "results.json").read_bytes())
    assert command("report", folder, other, "--out", folder)[0] == 2
    assert command("report", folder, other)[0] == 0
    assert "search (other/study)" in (tmp_path / "reports/comparison/index.html").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run missing.yaml", "missing.yaml"),
        ("run study.yaml --only serch", "Did you mean 'search'?"),
        ("run study.yaml --jobs 0", "--jobs"),
        ("run study.yaml --time-limit nan", "time limit"),
        ("run study.yaml --out depots.csv", "cannot be used as the output folder"),
        ("run study.yaml --frsh", "--fresh"),
        ("check depots.csv", "depots.csv"),
        ("report .", "no results.json"),
        ("show radios", "radius.py"),
        ("show radius --export x.lp", "needs an instance"),
        ("show radius --network demo --alpha 1", "--beta is missing"),
        ("show radius --network demo --alpha -1 --beta 3", "alpha"),
        ("show radius --parameter most", "NAME=VALUE"),
        ("show radius --rule max_nodes --parameter mots=3", "Did you mean 'most'?"),
        ("init depots.csv", "cannot be written"),
        ("data import missing.zip", "missing.zip"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_no_traceback(command, tmp_path, words, cause):
    write_scenario(tmp_path)
    code, output = command(*words.split())
    assert (code, "Traceback" in output) == (2, False)
    assert cause in output


def test_debug_shows_the_traceback_wherever_it_stands(command):
    assert "Traceback" in command("--debug", "run", "missing.yaml")[1]
    assert "Traceback" in command("run", "missing.yaml", "--debug")[1]


def test_a_crash_exits_1_from_run_and_check(command, tmp_path, no_drawing):
    write_rule(tmp_path, "crash", "os._exit(7)", while_solving=False)
    scenario = write_scenario(tmp_path, variants={"base": {}, "bad": {"rules": "crash.py"}})
    for name in ("run", "check"):
        code, output = command(name, scenario)
        assert (code, "exit code 7" in output) == (1, True)


def test_a_contradiction_exits_1(command, tmp_path, no_drawing):
    scenario = write_scenario(tmp_path, methods=["search", "hprimal"])
    assert command("run", scenario, "--out", "out")[0] == 0
    content = json.loads((tmp_path / "out" / "results.json").read_text())
    content["runs"][1]["primal"] = 1
    (tmp_path / "out" / "results.json").write_text(json.dumps(content))
    code, output = command("run", scenario, "--out", "out")
    assert (code, "Contradiction: " in output) == (1, True)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_users_text_is_never_markup_or_an_escape_code(
    command, tmp_path, monkeypatch, no_drawing, is_terminal
):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    monkeypatch.setenv("COLUMNS", "200")
    write_rule(tmp_path, "chatty", r"print('\x1b]0;title\x07[/b]')")
    methods = [{"name": "[/red] :smile:", "method": "search"}]
    code, output = command("run", write_scenario(tmp_path, methods=methods, rules=["chatty.py"]))
    assert code == 0
    assert re.search(r"\[/red\] :smile:.*optimal", output)
    assert r"printed: \x1b]0;title\x07[/b]" in output
    assert bool(re.search("method.*status.*primal.*dual", output)) == is_terminal


def test_check_prints_each_runs_size_and_writes_nothing(command, tmp_path):
    code, output = command("check", write_scenario(tmp_path, methods=["search", "radius"]))
    assert code == 0
    assert re.search(r"radius: .*variables \d+", output)
    assert "valid: 2 runs" in output
    assert not (tmp_path / "reports").exists()


def test_show_prints_a_model_and_exports_one_that_highs_solves_alike(command, tmp_path):
    import highspy

    code, output = command("show", "search", "--rule", "max_nodes")
    assert (code, "hub_capacity" in output, "max_nodes" in output) == (0, True, True)
    scenario = write_scenario(tmp_path, rules=["max_nodes"])
    words = ["--scenario", scenario, "--parameter", "most=2", "--beta", 60, "--export", "m.lp"]
    assert command("show", "radius", *words)[0] == 0
    solver = highspy.Highs()
    solver.readModel(str(tmp_path / "m.lp"))
    solver.run()
    expected = depots_optimum(beta=60, rule=lambda hub_of: max(map(list(hub_of).count, hub_of)) < 3)
    assert solver.getObjectiveValue() == pytest.approx(expected)


def test_init_copies_the_stock_files_and_never_replaces_the_users(command, tmp_path):
    assert command("init", "work")[0] == 0
    models = tmp_path / "work" / "models"
    assert (models / "radius.py").read_bytes() == (
        stock_folder("models") / "radius.py"
    ).read_bytes()
    (models / "radius.py").write_text("mine")
    (models / "rules" / "max_nodes.py").unlink()
    code, output = command("init", "work")
    assert (code, "Kept your work/models/radius.py" in output) == (0, True)
    assert (models / "radius.py").read_text() == "mine"
    assert (models / "rules" / "max_nodes.py").exists()


def test_data_is_imported_and_listed(command, tmp_path, monkeypatch, data_folder):
    monkeypatch.delenv("CHC_DSL_DATA")
    monkeypatch.setenv("CHC_DSL_CACHE", str(tmp_path / "cache"))
    assert re.search("ap50LL.*missing", command("data", "list")[1])
    assert command("data", "fetch")[0] == 2
    assert command("data", "import", data_folder)[0] == 0
    assert re.search("ap50LL.*verified", command("data", "list")[1])
    assert command("data", "fetch")[0] == 0


def test_version(command):
    assert re.fullmatch(r"chc-dsl \d+\.\d+\S*\n", command("--version")[1])
