"""A stored run is replaced only by a newer finished one, and what is cut short stays pending."""

import errno
import os

import pytest

from chc_dsl.cli import main
from chc_dsl.results.design import Trip
from chc_dsl.results.records import RunRecord
from chc_dsl.running import frontier_walk, study_ledger
from tests.studies import (
    INSTANCE,
    Recorder,
    depots_optimum,
    run,
    stored,
    write_gate,
    write_killer,
    write_scenario,
)

FRONTIER = INSTANCE | {"beta": {"frontier": [30, 100]}}
TOO_TIGHT = INSTANCE | {"beta": 1}


def command(scenario, *flags):
    return main(["run", str(scenario), "--out", str(scenario.parent / "out"), *flags])


@pytest.mark.parametrize("mishap", [KeyboardInterrupt, OSError])
def test_fresh_keeps_the_runs_that_it_has_not_replaced(tmp_path, monkeypatch, mishap):
    write_gate(tmp_path)
    (tmp_path / "open").touch()
    scenario = write_scenario(tmp_path, variants={"base": {}, "late": {"rules": "gate.py"}})
    run(scenario)
    old = stored(tmp_path)["runs"]
    (tmp_path / "open").unlink()

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    class Stopping(Recorder):
        def finished(self, planned, runs):
            if mishap is KeyboardInterrupt:
                raise KeyboardInterrupt
            monkeypatch.setattr(os, "fsync", no_space)
            (tmp_path / "open").touch()

    with pytest.raises(mishap):
        run(scenario, Stopping(), fresh=True)
    monkeypatch.undo()
    new = stored(tmp_path)["runs"]
    assert (new[0] != old[0], new[1:]) == (True, old[1:])
    assert not run(scenario).done


@pytest.mark.parametrize(
    ("instance", "condition"),
    [(INSTANCE, "True"), (FRONTIER, "job.beta < 40"), (TOO_TIGHT, "job.beta > 1")],
)
def test_a_fresh_run_that_is_killed_leaves_the_stored_one(tmp_path, instance, condition):
    write_killer(tmp_path, condition)
    (tmp_path / "mended").touch()
    scenario = write_scenario(tmp_path, instances=[instance], rules=["killer.py"])
    old = run(scenario).results.runs
    (tmp_path / "mended").unlink()
    killed = run(scenario, fresh=True)
    assert (killed.results.runs, killed.results.pending) == (old, 1)
    assert any("its stored result stays" in notice for notice in killed.notices)


def test_a_frontier_goes_on_from_the_solve_that_was_killed(tmp_path):
    write_killer(tmp_path, "job.beta < 40")
    scenario = write_scenario(tmp_path, instances=[FRONTIER], rules=["killer.py"])
    assert command(scenario) == 1
    *proven, unfinished, error = stored(tmp_path)["runs"]
    assert {step["status"] for step in proven} == {"optimal"}
    assert (unfinished["status"], error["status"]) == ("feasible", "error")
    assert run(scenario).results.pending == 1
    (tmp_path / "mended").touch()
    results = run(scenario).results
    assert (stored(tmp_path)["runs"][: len(proven)], results.pending) == (proven, 0)
    whole = run(write_scenario(tmp_path / "whole", instances=[FRONTIER])).results.runs
    assert [(s.beta, s.primal, s.status) for s in results.runs] == [
        (s.beta, depots_optimum(beta=s.beta), "optimal") for s in whole
    ]


def test_a_frontier_goes_on_from_before_the_machine_ran_short_of_memory():
    def solve(beta, cost, trip, **fields):
        labels = {"network": "n", "alpha": 1, "method": "m", "frontier": (0, 30)}
        found = {"status": "optimal", "key": "k", "primal": cost, "dual": cost} | fields
        return RunRecord(beta=beta, longest_trip=Trip(1, 1, 1, 1, trip), **labels, **found)

    steps = frontier_walk.extended([], solve(30, 1, 25))
    steps = frontier_walk.extended(steps, second := solve(steps[-1].next_window, 2, 20))
    short = solve(steps[-1].next_window, 4, 15, status="memory_limit", key="")
    (first,) = frontier_walk.resumable(frontier_walk.extended(steps, short))
    assert first.next_window == second.beta
    assert frontier_walk.extended([first], second) == steps


def test_a_killed_search_for_the_least_window_stays_pending(tmp_path):
    write_killer(tmp_path, "1 < job.beta < 1000")
    scenario = write_scenario(tmp_path, instances=[TOO_TIGHT], rules=["killer.py"])
    assert command(scenario) == 1
    (killed,) = stored(tmp_path)["runs"]
    assert (killed["status"], stored(tmp_path)["pending"]) == ("infeasible", 1)
    assert "not settled" in killed["notes"][-1]
    (tmp_path / "mended").touch()
    assert command(scenario) == 0
    (settled,) = stored(tmp_path)["runs"]
    assert (settled["seconds"], settled["notes"]) == (killed["seconds"], killed["notes"][:-1])
    assert depots_optimum(beta=settled["least_window"])
    assert depots_optimum(beta=settled["least_window"] - 1e-6) is None


def test_all_the_runs_that_one_command_sets_aside_can_come_back(tmp_path, monkeypatch):
    monkeypatch.setattr(study_ledger, "MOST_SET_ASIDE", 1)
    many = [INSTANCE | {"alpha": [0.1, 0.2, 0.3]}]
    run(write_scenario(tmp_path, instances=many))
    run(write_scenario(tmp_path))
    assert not run(write_scenario(tmp_path, instances=many)).done
