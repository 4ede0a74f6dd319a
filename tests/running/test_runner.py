from contextlib import contextmanager

import pytest

from chc_dsl.errors import InputError
from chc_dsl.running import model_check
from chc_dsl.running.backends import local
from chc_dsl.running.runner import Settings, run_study
from chc_dsl.scenario.planning import read_study
from tests.studies import (
    INSTANCE,
    Recorder,
    depots_optimum,
    run,
    stored,
    waiting_at_gate,
    write_gate,
    write_rule,
    write_scenario,
)


def test_a_stored_run_has_its_design_its_bounds_and_what_it_was_made_from(tmp_path):
    run(write_scenario(tmp_path, rules=["max_nodes"], parameters={"most": 5}))
    content = stored(tmp_path)
    (record,) = content["runs"]
    assert (record["status"], record["gap"]) == ("optimal", 0)
    assert record["primal"] == pytest.approx(depots_optimum())
    assert record["history"][-1][1:] == [record["primal"], record["dual"]]
    assert set(record["allocation"]) == set("ABCDE")
    assert set(record["allocation"].values()) == set(record["hubs"])
    assert record["peak_memory_mib"] > 20
    assert record["machine"] in content["machines"]
    assert [content["models"][key]["path"] for key in record["models"]][:2] == [
        "chc_dsl:models/radius.py",
        "chc_dsl:models/rules/max_nodes.py",
    ]


def test_no_limit_is_stored_as_null(tmp_path):
    run(write_scenario(tmp_path, limits={"time": "none", "memory": "none"}))
    (record,) = stored(tmp_path)["runs"]
    assert (record["time_limit"], record["memory_limit_mib"]) == (None, None)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rules": ["max_nodes"], "parameters": {"mots": 3}}, r"yaml:\d+: .*'mots'.*'most'"),
        (
            {"variants": {"a": {"parameters": {"most": 3}}, "b": {"rules": ["max_nodes"]}}},
            "no model or rule uses the parameter 'most'",
        ),
        ({"variants": {"base": {}, "bad": {"rules": ["misspelt.py"]}}}, r"misspelt\.py:\d"),
        (
            {"instances": [INSTANCE | {"beta": {"frontier": [1, 99]}}], "rules": ["near.py"]},
            "cannot trace a frontier.*near",
        ),
    ],
)
def test_a_mistake_in_a_model_is_found_before_anything_is_solved(tmp_path, keys, words):
    head = "from chc_dsl import constraint\n@constraint\n"
    (tmp_path / "misspelt.py").write_text(f"{head}def few(is_hubs): return is_hubs.sum() <= 2")
    (tmp_path / "near.py").write_text(f"{head}def near(z, time, beta): return time * z <= beta / 3")
    with pytest.raises(InputError, match=words):
        run(write_scenario(tmp_path, **keys))
    assert not (tmp_path / "out").exists()


def test_a_method_that_cannot_honour_a_rule_is_unsupported_and_the_others_run(tmp_path):
    (tmp_path / "direct.py").write_text(
        "from chc_dsl import constraint\n@constraint\ndef direct(x): return x.sum() >= 1"
    )
    scenario = write_scenario(tmp_path, methods=["radius", "four_index"], rules=["direct.py"])
    radius, four_index = run(scenario).results.runs
    assert (radius.status, four_index.status) == ("unsupported", "optimal")
    assert "direct" in radius.message
    assert not run(scenario).done


def test_a_shared_parameter_needs_only_one_variant_to_use_it(tmp_path):
    variants = {"base": {}, "small": {"rules": ["max_nodes"]}}
    assert len(run(write_scenario(tmp_path, variants=variants, parameters={"most": 2})).done) == 2


def test_a_model_that_crashes_or_hangs_from_the_start_costs_only_its_own_run(tmp_path, monkeypatch):
    monkeypatch.setattr(model_check, "LEAST_SECONDS", 0)
    write_rule(tmp_path, "crash", "os._exit(1)", while_solving=False)
    write_rule(tmp_path, "hang", "time.sleep(600)", while_solving=False)
    variants = {"crash": {"rules": "crash.py"}, "hang": {"rules": "hang.py"}, "base": {}}
    listener = run(write_scenario(tmp_path, variants=variants), time_limit=2)
    assert [r.status for r in listener.results.runs] == ["error", "time_limit", "optimal"]
    assert "hang" in listener.progress_of


def test_jobs_run_side_by_side_and_are_stored_in_the_scenarios_order(tmp_path):
    write_gate(tmp_path)
    variants = {"one": {"rules": "gate.py"}, "two": {"rules": "gate.py"}, "base": {}}

    class Doorman(Recorder):
        def progress(self, planned, progress):
            if len(waiting_at_gate(tmp_path)) == 2:
                (tmp_path / "open").touch()

    runs = run(write_scenario(tmp_path, variants=variants), Doorman(), jobs=2).results.runs
    assert [(r.variant, r.status) for r in runs] == [(name, "optimal") for name in variants]


def test_a_run_that_outgrows_its_share_is_redone_alone_within_the_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "available_mib", lambda: 1100.0)
    for name, mib in (("large", 560), ("huge", 1200)):
        write_rule(tmp_path, name, f"b'x' * {mib} * 2**20")
    variants = {"large": {"rules": "large.py"}, "huge": {"rules": "huge.py"}}
    listener = run(write_scenario(tmp_path, variants=variants), jobs=8)
    large, huge = listener.results.runs
    assert "The free memory allows 2 at a time, not 8." in listener.notices
    assert (large.status, huge.status) == ("optimal", "memory_limit")
    assert "only 1,100 MiB" in huge.message
    assert large.key
    assert not huge.key


def test_the_four_index_model_of_50_nodes_meets_800_mib_and_the_others_finish(
    tmp_path, data_folder
):
    instance = {"network": "ap50LL", "alpha": 0.4, "beta": 60000}
    methods, limits = ["four_index", "search"], {"memory": "800MiB"}
    scenario = write_scenario(tmp_path, instances=[instance], methods=methods, limits=limits)
    assert [r.status for r in run(scenario).results.runs] == ["memory_limit", "optimal"]


def test_quick_methods_go_first_and_are_reported_while_nothing_is_timed(tmp_path, monkeypatch):
    events, session = [], local.LocalBackend.session

    @contextmanager
    def watched(self, checked, *arguments):
        events.append(f"begin {checked.job.method}")
        with session(self, checked, *arguments) as solver:
            yield solver
        events.append("end")

    def preview(results, folder):
        events.append(([record.method for record in results.runs], results.pending))
        raise OSError("A report that cannot be written stops no run.")

    monkeypatch.setattr(local.LocalBackend, "session", watched)
    study = read_study(write_scenario(tmp_path, methods=["radius", "hprimal"]))
    results = run_study(study, Settings(tmp_path / "out"), Recorder(), lambda *_: None, preview)
    assert events == ["begin hprimal", "end", (["hprimal"], 1), "begin radius", "end"]
    assert [record.method for record in results.runs] == ["radius", "hprimal"]
