import errno
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from chc_dsl.errors import InputError
from chc_dsl.running import recording
from tests.studies import (
    DEPOTS,
    INSTANCE,
    Recorder,
    depots_optimum,
    eventually,
    run,
    stored,
    waiting_at_gate,
    write_gate,
    write_rule,
    write_scenario,
)

TWO = ["search", {"name": "again", "method": "search"}]
RULE = """
from pathlib import Path
from chc_dsl import constraint
from helper import EXTRA

@constraint
def enough_hubs(is_hub, more=0):
    return is_hub.sum() >= int(Path(__file__).with_name("hubs.txt").read_text()) + EXTRA + more
"""


def write_edited_study(folder, more=0, **keys):
    variants = {"base": {}, "rule": {"rules": ["enough.py"], "parameters": {"more": more}}}
    scenario = write_scenario(folder, variants=variants, **keys)
    for name, text in (("enough.py", RULE), ("helper.py", "EXTRA = 0\n"), ("hubs.txt", "3")):
        (folder / name).write_text(text)
    return scenario


def with_hubs(count):
    return depots_optimum(rule=lambda hub_of: len(set(hub_of)) >= count)


def test_a_study_is_reused_whole_also_in_another_place_and_fresh_does_it_again(tmp_path):
    first = run(write_edited_study(tmp_path / "here"))
    assert [r.primal for r in first.results.runs] == [with_hubs(1), with_hubs(3)]
    shutil.move(tmp_path / "here", tmp_path / "there")
    second = run(tmp_path / "there" / "study.yaml")
    assert (second.done, second.results.runs) == ([], first.results.runs)
    assert len(run(tmp_path / "there" / "study.yaml", fresh=True).done) == 2


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("enough.py", "+ more", "+ more + 1"),
        ("helper.py", "0", "1"),
        ("hubs.txt", "3", "4"),
        ("study.yaml", "more: 0", "more: 1"),
    ],
)
def test_an_edit_redoes_just_the_runs_that_it_touches(tmp_path, file, old, new):
    scenario = write_edited_study(tmp_path)
    run(scenario)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    again = run(scenario)
    assert again.done == [("rule", "search")]
    assert [r.primal for r in again.results.runs] == [with_hubs(1), with_hubs(4)]


def test_other_data_options_limits_or_code_redo_a_run(tmp_path, monkeypatch):
    def scenario(iterations=2, **keys):
        methods = [{"method": "lagrangean", "iterations": iterations}]
        return write_scenario(tmp_path, methods=methods, **keys)

    assert run(scenario()).done
    assert run(scenario(iterations=3)).done
    assert run(scenario(limits={"memory": "7GiB"})).done
    assert run(scenario(), time_limit=200).done
    assert not run(scenario(title="Only the title is new")).done
    (tmp_path / "depots.csv").write_text(DEPOTS.replace("120", "121"))
    assert run(scenario()).done
    monkeypatch.setattr(recording, "code_digest", lambda: "a later release")
    assert run(scenario()).done


def test_runs_that_are_no_longer_asked_for_are_not_shown_but_can_come_back(tmp_path):
    both = [INSTANCE | {"alpha": [0.5, 0.6]}]
    first = run(write_scenario(tmp_path, instances=both))
    run(write_scenario(tmp_path))
    assert [r["alpha"] for r in stored(tmp_path)["runs"]] == [0.5]
    back = run(write_scenario(tmp_path, instances=both))
    assert (back.done, back.results.runs) == ([], first.results.runs)
    assert {r.machine for r in back.results.runs} == set(back.results.machines)


def test_only_leaves_the_others_in_place_unless_their_model_has_changed(tmp_path):
    scenario = write_edited_study(tmp_path, methods=TWO)
    others = [r for r in run(scenario).results.runs if r.method == "again"]
    second = run(scenario, only=["search"], fresh=True, time_limit=99)
    assert second.done == [("base", "search"), ("rule", "search")]
    assert [r for r in second.results.runs if r.method == "again"] == others
    (tmp_path / "helper.py").write_text("EXTRA = 1\n")
    third = run(scenario, only=["search"], time_limit=99).results
    assert [r for r in third.runs if r.method == "again"] == others[:1]


def test_a_run_that_failed_is_done_again_and_harms_no_other(tmp_path):
    write_rule(tmp_path, "crash", f"os.path.exists({str(tmp_path / 'mended')!r}) or os._exit(1)")
    scenario = write_scenario(tmp_path, variants={"crash": {"rules": "crash.py"}, "base": {}})
    assert [r.status for r in run(scenario).results.runs] == ["error", "optimal"]
    (tmp_path / "mended").touch()
    again = run(scenario)
    assert again.done == [("crash", "search")]
    assert [r.status for r in again.results.runs] == ["optimal", "optimal"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"format": 2, "runs": "of another shape"}', "newer"),
        ('{"format": 1, "runs": [', "not valid JSON"),
        ('{"format": 1, "runs": [{"network": 3}]}', "damaged"),
        ("[1, 2]", "not a results file"),
    ],
)
def test_results_that_cannot_be_understood_are_refused_and_left_alone(tmp_path, content, words):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "results.json").write_text(content)
    with pytest.raises(InputError, match=words):
        run(write_scenario(tmp_path), fresh=True)
    assert (tmp_path / "out" / "results.json").read_text() == content


def test_unknown_keys_survive(tmp_path):
    run(write_scenario(tmp_path))
    content = stored(tmp_path)

    def records_of(content):
        tables = (content[table].values() for table in ("networks", "models", "machines"))
        return [content, content["runs"][0], *(next(iter(table)) for table in tables)]

    for record in records_of(content):
        record["later"] = {"key": 1}
    (tmp_path / "out" / "results.json").write_text(json.dumps(content))
    assert run(write_scenario(tmp_path, methods=TWO)).done == [("base", "again")]
    assert all(record["later"] == {"key": 1} for record in records_of(stored(tmp_path)))


def test_a_full_disk_leaves_valid_results_and_the_rest_is_done_later(tmp_path, monkeypatch):
    write_gate(tmp_path)
    scenario = write_scenario(tmp_path, variants={"base": {}, "late": {"rules": "gate.py"}})

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    class Filling(Recorder):
        def finished(self, planned, runs):
            monkeypatch.setattr(os, "fsync", no_space)
            (tmp_path / "open").touch()

    with pytest.raises(OSError, match=r"No space left.*results\.json"):
        run(scenario, Filling())
    monkeypatch.undo()
    assert [r["variant"] for r in stored(tmp_path)["runs"]] == ["base"]
    assert not list((tmp_path / "out").glob("*.partial"))
    assert run(scenario).done == [("late", "search")]


def test_a_second_command_waits_for_the_first_and_reuses_its_runs(tmp_path):
    write_gate(tmp_path)
    scenario, second = write_scenario(tmp_path, rules=["gate.py"]), Recorder()
    with ThreadPoolExecutor() as pool:
        try:
            commands = [pool.submit(run, scenario)]
            eventually(lambda: waiting_at_gate(tmp_path))
            commands.append(pool.submit(run, scenario, second))
            eventually(lambda: any("Waiting" in notice for notice in second.notices))
        finally:
            (tmp_path / "open").touch()
    assert [len(command.result().done) for command in commands] == [1, 0]
    assert [r["primal"] for r in stored(tmp_path)["runs"]] == [depots_optimum()]
