"""A stored run is reused exactly as long as the user's parts evaluate to the same."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import chc_dsl
from chc_dsl.errors import InputError
from chc_dsl.methods import solving
from chc_dsl.methods.core import problem
from chc_dsl.methods.search import driver
from chc_dsl.report.writing import write_report
from chc_dsl.running import provenance, runner
from chc_dsl.running.backends.local import LocalBackend
from tests import brute_force
from tests.jobs import make_job
from tests.studies import INSTANCE, depots_optimum, run, write_scenario

HEAD = """
import os, sqlite3, traceback
from pathlib import Path
import numpy as np
from chc_dsl import *
"""
VALUE = "def value(): return float(os.environ['CHC_TEST_VALUE'])\n"
LIMIT = "@constraint\ndef limit(z):\n    return z.sum('i') <= value()"
FRONTIER = INSTANCE | {"beta": {"frontier": [35, 100]}}


@pytest.fixture
def give(monkeypatch):
    return lambda value: monkeypatch.setenv("CHC_TEST_VALUE", str(value))


def head_for(text):
    return HEAD + VALUE * ("value()" in text)


def write_study(folder, text, **keys):
    (folder / "rule.py").write_text(head_for(text) + text)
    return write_scenario(folder, rules=["rule.py"], **keys)


def job_with(folder, text, method="search"):
    (folder / "rule.py").write_text(head_for(text) + text)
    return make_job(brute_force.random_data(0, 5) | {"beta": 1e4}, method, folder / "rule.py")


def at_most(nodes, beta=50):
    return depots_optimum(beta=beta, rule=lambda hub_of: np.bincount(hub_of).max() <= nodes)


def test_a_limit_in_a_database_is_followed_and_a_change_beside_it_is_not(tmp_path):
    def store(most, remark=""):
        with closing(sqlite3.connect(tmp_path / "limits.db")) as database, database:
            database.execute("create table if not exists limits (most, remark)")
            database.execute(
                "replace into limits (rowid, most, remark) values (1, ?, ?)", (most, remark)
            )

    rule = """
DATABASE = sqlite3.connect(Path(__file__).with_name("limits.db"))
ROW = DATABASE.execute("select * from limits").fetchone()

@constraint
def limit(z):
    return z.sum("i") <= ROW[0]
"""
    demo = [{"network": "demo", "alpha": 0.6, "beta": 260}]
    scenario = write_study(tmp_path, rule, instances=demo)
    store(9)
    assert run(scenario).results.runs[0].primal == 2600
    store(2)
    changed = run(scenario)
    assert changed.results.runs[0].primal == 4850
    assert "Changed since the stored runs were solved: limit." in changed.notices
    store(9, "as it was")
    back = run(write_study(tmp_path, rule, instances=demo, methods=["search", "radius"]))
    assert back.done == [("base", "radius")]
    assert {(r.primal, r.problem) for r in back.results.runs} == {
        (2600, back.results.runs[0].problem)
    }


@pytest.mark.parametrize(
    "text",
    [
        LIMIT,
        "@constraint\ndef a(is_hub): return (value() * is_hub).sum() >= 1",
        "@constraint\ndef a(is_hub): return is_hub.isel(k=int(value())) == 0",
        "@constraint\ndef a(z): return z.isel(i=int(value()), k=5 - int(value())) == 0",
        "@constraint\ndef a(z): return z.sum() >= 5 if value() > 2 else z.sum() <= 5",
        "@constraint\ndef a(z): return (1e15 * z).sum() <= 5e15 + value()",
        "@constraint\ndef a(x): return x.sum() >= value()",
        "@parameter\ndef capacity(capacity): return capacity * value()",
        "@parameter\ndef alpha(): return 1 / value()",
        "@parameter\ndef hub_leg(time): return over(time, 'k', 'm') / value()",
        "@preprocessing\ndef can_be_hub(capacity): return (capacity * 0 + 1).cumsum() < value()",
        "@expression\ndef hub_load(z): return value() * z.sum('i')",
        "@minimize\ndef cost(is_hub): return is_hub.sum() + value()",
        "@minimize\ndef cost(z, time): return (z * time ** value()).sum()",
        "@variable\ndef w(): return integer(upper=value())\n"
        "@constraint\ndef a(w, is_hub): return is_hub.sum() <= w",
        "if value() > 2: remove('hub_capacity')\n" + LIMIT.replace("value()", "5"),
    ],
)
def test_every_way_into_the_model_shows_in_the_digests(tmp_path, give, text):
    job = job_with(tmp_path, text, "four_index" if "(x)" in text else "radius")
    give(2)
    before = solving.inspect(job)
    give(3)
    after = solving.inspect(job)
    assert before.digests != after.digests
    assert not after.untried


@pytest.mark.parametrize(
    "text",
    [
        "@parameter\ndef capacity(capacity): return capacity * value()",
        "@variable\ndef w(): return integer(upper=value())\n"
        "@constraint\ndef a(w, is_hub): return is_hub.sum() <= 2 * w",
        "if value() > 2: remove('hub_capacity')\n" + LIMIT.replace("value()", "5"),
    ],
)
def test_a_solve_can_be_held_to_the_digests_of_a_check(tmp_path, give, text):
    give(2)
    job = job_with(tmp_path, text)
    job = replace(job, held_to=(job.beta, digests := solving.inspect(job).digests))
    solved = solving.solve(job, lambda outcome: None)
    assert (solved.status, solved.digests) == ("optimal", digests)
    give(3)
    solved = solving.solve(job, lambda outcome: None)
    assert (solved.status, solved.primal) == ("error", None)
    assert "Its data changed" in solved.message


def test_the_order_of_rows_and_terms_does_not_count(tmp_path, give):
    rule = """
@constraint
def some(is_hub, z):
    order = [0, 1, 2][:: int(value())]
    rows = [is_hub.isel(k=order).sum() <= 2, z.isel(i=order) <= 1]
    return rows + [is_hub.isel(k=k) <= k + 1 for k in order]
"""
    give(1)
    forwards = solving.inspect(job := job_with(tmp_path, rule)).digests
    give(-1)
    assert solving.inspect(job).digests == forwards


def test_a_part_that_never_gives_the_same_values_twice_is_refused(tmp_path):
    rule = f"""
{LIMIT.replace("value()", "5")}
NOISE = np.random.default_rng(0)

@parameter
def capacity(capacity):
    return capacity + NOISE.random()
"""
    with pytest.raises(InputError, match=r"rule\.py:\d+: in 'capacity'.*seeded generator"):
        solving.inspect(
            job_with(tmp_path, rule + "\n@constraint\ndef a(z, capacity): return z <= capacity")
        )


def test_only_drops_another_methods_run_once_its_data_have_changed(tmp_path, give):
    scenario = write_study(tmp_path, LIMIT, methods=["search", {"name": "b", "method": "search"}])
    give(5)
    run(scenario)
    give(2)
    assert [(r.method, r.primal) for r in run(scenario, only=["b"]).results.runs] == [
        ("b", at_most(2))
    ]


def test_a_rule_on_many_routes_is_not_tried_beforehand(tmp_path, monkeypatch):
    monkeypatch.setattr(problem, "_MOST_NODES_TO_TRY_ROUTES", 4)
    rule = "@constraint\ndef a(x): return x.sum() >= 1\n@constraint\ndef b(z): return z.sum() >= 1"
    inspection = solving.inspect(job_with(tmp_path, rule, "four_index"))
    assert (inspection.untried, "b" in inspection.digests) == (("a",), True)


def test_what_cannot_be_known_is_done_again_and_the_user_is_told_why(tmp_path, give, monkeypatch):
    def as_if_large(*arguments, check=runner.check_runs):
        return [
            replace(
                one, inspection=replace(one.inspection, digests=outline(one), untried=("limit",))
            )
            for one in check(*arguments)
        ]

    def outline(one):
        return {name: found for name, found in one.inspection.digests.items() if name != "limit"}

    monkeypatch.setattr(runner, "check_runs", as_if_large)
    scenario = write_study(tmp_path, LIMIT, methods=["search", {"name": "b", "method": "search"}])
    give(5)
    run(scenario)
    give(2)
    again = run(scenario, only=["b"])
    assert [(r.primal, r.unconfirmed) for r in again.results.runs] == [
        (at_most(5), True),
        (at_most(2), False),
    ]
    assert any(
        "done again" in notice and "limit takes the routes" in notice for notice in again.notices
    )
    assert "may be out of date" in write_report(again.results, tmp_path / "out").read_text("utf-8")


def test_a_run_whose_check_failed_is_done_again(tmp_path, give):
    crash = "if not any(f.name == 'solve' for f in traceback.extract_stack()): os._exit(1)\n"
    scenario = write_study(tmp_path, crash + LIMIT)
    give(5)
    run(scenario)
    give(2)
    again = run(scenario)
    assert again.results.runs[0].primal == at_most(2)
    assert any("while it was checked" in notice for notice in again.notices)


def changing_backend(monkeypatch, change, remote=False):
    """Calls `change` with each job before it is solved."""

    class Changing(object if remote else LocalBackend):
        slots = 1

        @contextmanager
        def session(self, *arguments):
            with LocalBackend().session(*arguments) as solver:
                yield lambda job, until_design: change(job) or solver(job, until_design)

    monkeypatch.setattr(runner, "_backend", lambda *arguments: Changing())


@pytest.mark.parametrize("remote", [False, True])
def test_a_run_is_never_reused_for_data_that_it_did_not_solve(tmp_path, give, monkeypatch, remote):
    scenario = write_study(tmp_path, LIMIT)
    give(5)
    with monkeypatch.context() as patch:
        changing_backend(patch, lambda job: give(2), remote)
        (solved,) = run(scenario).results.runs
    if remote:
        assert (solved.status, "in 'limit'" in solved.message) == ("error", True)
    else:
        assert (solved.primal, "limit changed" in solved.notes[-1]) == (at_most(2), True)
    give(5)
    assert run(scenario).results.runs[0].primal == at_most(5) != at_most(2)


def test_a_frontier_does_not_mix_two_states_of_the_data(tmp_path, give, monkeypatch):
    scenario = write_study(tmp_path, LIMIT, instances=[FRONTIER], methods=["radius"])
    give(5)
    with monkeypatch.context() as patch:
        changing_backend(patch, lambda job: give(5 if job.beta == 100 else 2))
        results = run(scenario).results
    assert ([step.status for step in results.runs], results.pending) == (["feasible", "error"], 1)
    give(5)
    assert all(step.primal == at_most(5, step.beta) for step in run(scenario).results.runs)
    assert not run(scenario).done


def test_the_search_builds_a_rule_once_for_a_whole_frontier(tmp_path, give, monkeypatch):
    calls = tmp_path / "calls"
    counted = LIMIT.replace("    return", "    os.write(LOG, b'.')\n    return")
    log = f"LOG = os.open({str(calls)!r}, os.O_WRONLY | os.O_APPEND | os.O_CREAT)\n"
    scenario = write_study(tmp_path, log + counted, instances=[FRONTIER])
    give(3)
    with monkeypatch.context() as patch:
        changing_backend(patch, lambda job: give(3 if job.beta == 100 else 1))
        steps = run(scenario).results.runs
    assert len(steps) > 1
    assert [(s.status, s.primal) for s in steps] == [("optimal", at_most(3, s.beta)) for s in steps]
    # Once by the check, and once for all the steps.
    assert calls.read_text() == ".."
    assert run(scenario).results.runs[0].primal == at_most(1, 100) != steps[0].primal


def test_a_step_that_needs_the_whole_model_builds_it_at_its_own_window(tmp_path, monkeypatch):
    rule = "@constraint\ndef apart(z): return z.isel(i=0) + z.isel(i=1) + is_far(z) <= 1"
    rule = "def is_far(z): return z.isel(i=2).roll(k=1)\n" + rule
    job = job_with(tmp_path, rule)
    held = replace(job, held_to=(job.beta, solving.inspect(job).digests))
    monkeypatch.setattr(driver, "_search", give_up)
    session, narrow = solving.Session(), brute_force.random_data(0, 5)["beta"]
    solving.solve(held, lambda outcome: None, session)
    step = solving.solve(replace(held, beta=narrow), lambda outcome: None, session)
    alone = solving.solve(replace(job, beta=narrow), lambda outcome: None)
    assert session.checked
    assert (step.status, step.primal, step.digests) == ("optimal", alone.primal, alone.digests)
    assert step.design.rules == alone.design.rules


def give_up(run):
    raise driver._GiveUp("it was told to")


def test_a_frontier_follows_data_that_count_only_at_tight_windows(tmp_path, give):
    rule = """
@constraint
def limit(z):
    return z.sum("i") <= (5 if exists(z).all() else value())
"""
    scenario = write_study(tmp_path, rule, instances=[FRONTIER])
    give(5)
    assert run(scenario).results.runs[-2].primal < at_most(1)
    give(1)
    assert [step.primal for step in run(scenario).results.runs][1:] == [at_most(1)]


def test_a_least_window_follows_data_that_the_runs_own_window_masks(tmp_path, give):
    # At beta 1 each node can only be its own hub, so the costs of other allocations are unseen.
    rule = """
@constraint
def near(z, time):
    return [(z * (time > value())).sum() <= 0, diagonal(z).sum() <= 4]
"""
    scenario = write_study(tmp_path, rule, instances=[INSTANCE | {"beta": 1}])
    give(100)
    (first,) = run(scenario).results.runs
    assert depots_optimum(beta=first.least_window, rule=lambda hub_of: len(set(hub_of)) <= 4)
    assert run(scenario).results.runs == [first]
    give(2)
    (second,) = run(scenario).results.runs
    assert (second.seconds, second.least_window) == (first.seconds, None)
    assert second.notes[-1] == "No window has a design, however wide it is."


def test_only_code_that_solves_makes_a_run_stale(tmp_path, monkeypatch):
    package = Path(chc_dsl.__file__).parent
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(chc_dsl, "__file__", str(copy / "__init__.py"))

    def changes_the_digest(name):
        before = provenance.code_digest.__wrapped__()
        with (copy / name).open("a") as file:
            file.write("A = 1\n")
        return provenance.code_digest.__wrapped__() != before

    assert not any(map(changes_the_digest, ["report/page.py", "cli/summary.py", "api.py"]))
    assert all(
        map(changes_the_digest, ["methods/hprimal.py", "running/frontier_walk.py", "new.py"])
    )


def test_no_method_imports_the_code_that_is_said_to_have_no_bearing():
    code = """
import importlib, json, pkgutil, sys
import chc_dsl.methods as methods
for found in pkgutil.walk_packages(methods.__path__, "chc_dsl.methods."):
    importlib.import_module(found.name)
print(json.dumps([module.__file__ for name, module in sys.modules.items() if "chc_dsl" in name]))
"""
    package = Path(chc_dsl.__file__).parent
    files = json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=package.parent))
    names = [Path(file).relative_to(package).as_posix() for file in files]
    assert not [name for name in names if name.startswith(provenance.NO_BEARING_ON_RESULTS)]
