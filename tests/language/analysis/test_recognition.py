"""Telling the stock problem from an edited one, wherever the edit is."""

from pathlib import Path

import pytest

from chc_dsl.bundled import stock_folder
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.recognition import edits, recognise
from chc_dsl.language.analysis.stock import READY_PARTS, STOCK
from chc_dsl.methods import solving
from chc_dsl.methods.registry import METHODS
from tests.jobs import edit_stock_copy, make_job, roomy_data, write_rule

DATA = roomy_data()


def load(method, *rules, **settings):
    return Formulation(make_job(DATA, method, *rules, **settings).files)


def inspect(method, *rules, **settings):
    return solving.inspect(make_job(DATA, method, *rules, **settings))


def test_the_fingerprints_on_record_are_those_of_the_stock_files():
    found = {
        (Path(part.path).name, part.name): fingerprint
        for method in ("radius", "lagrangean_tight")
        for part, fingerprint in load(method).fingerprints.items()
    }
    assert found == {(f, name): prints[-1] for f in STOCK for name, prints in STOCK[f].items()}
    files = {path.name for path in stock_folder("models").glob("*.py")}
    assert set(STOCK) == files - {"multiple_allocation.py"}
    ready = load("radius", "shortest_window", "max_coverage").fingerprints
    assert {(part.name, fingerprint) for part, fingerprint in ready.items()} > READY_PARTS


def test_all_stock_models_state_one_problem():
    inspections = [
        inspect(name) for name, method in METHODS.items() if method.model and method.seeks
    ]
    assert len({inspection.problem for inspection in inspections}) == 1
    assert all(not found.edits and found.window_is_stock for found in inspections)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"""(6) No hub', '"""Reworded: no hub'),
        ("    return z <= is_hub", "    # A comment.\n    return (z\n        <= is_hub)"),
        ('include("legs.py")', 'include("legs.py")\nUNUSED = 3'),
    ],
)
def test_words_and_layout_are_no_edit(tmp_path, old, new):
    edit_stock_copy(tmp_path, "allocation.py", old, new)
    assert recognise(load("search", folder=tmp_path)).plain


@pytest.mark.parametrize(
    ("file", "old", "new", "edit"),
    [
        ("allocation.py", "z <= is_hub", "z <= 2 * is_hub", "only_to_hubs (changed)"),
        ("allocation.py", "@constraint\ndef hub_capacity", "def _old", "hub_capacity (removed)"),
        ("legs.py", ".min(axis=0)", ".max(axis=0)", "quickest_to_hub (changed)"),
        ("legs.py", "import numpy as np", "import math as np", "hub_leg (changed)"),
        (
            "radius.py",
            '"within_radius_out", "within_radius_in"]',
            '"within_radius_in"]',
            "time_window (changed)",
        ),
        (
            "allocation.py",
            'include("legs.py")',
            'include("legs.py")\nfits = max',
            "can_be_hub (changed)",
        ),
    ],
    ids=["part", "deleted part", "helper", "constant", "declaration", "rebound import"],
)
def test_an_edit_to_a_stock_file_shows(tmp_path, file, old, new, edit):
    edit_stock_copy(tmp_path, file, old, new)
    model = load("search", folder=tmp_path)
    assert edit in edits(model)
    assert not recognise(model).plain


def test_one_edited_file_beside_the_scenario_is_used_by_the_installed_models(tmp_path):
    text = (stock_folder("models") / "allocation.py").read_text(encoding="utf-8")
    (tmp_path / "allocation.py").write_text(text.replace("<= capacity", "<= 2 * capacity"), "utf-8")
    assert inspect("lagrangean", folder=tmp_path).edits == ("hub_capacity (changed)",)


@pytest.mark.parametrize("place", [".", "scenarios", "scenarios/north/2027"])
def test_a_working_folders_models_reach_every_scenario_in_it(tmp_path, place):
    edit_stock_copy(tmp_path / "models", "allocation.py", "<= capacity", "<= 2 * capacity")
    assert inspect("search", folder=tmp_path / place).edits == ("hub_capacity (changed)",)


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        ('remove("hub_capacity")', {"can_be_hub", "capacity_cover"}),
        ("@expression\ndef hub_load(z):\n    return z.sum('i')", {"can_be_hub", "capacity_cover"}),
        ('remove("only_to_hubs")', {"can_be_hub"}),
        ('remove("second_hub")', {"within_reach", "fast_enough", "no_conflicts_with_rim"}),
        ("@parameter\ndef capacity(capacity):\n    return 2 * capacity", set()),
    ],
)
def test_what_rests_on_a_changed_part_is_left_out(tmp_path, text, left_out):
    assert set(load("lagrangean_tight", write_rule(tmp_path, text)).left_out) == left_out


def test_a_users_cut_stays_until_what_it_rests_on_is_replaced(tmp_path):
    own = "@constraint\ndef cap(z):\n    return z.sum('i') <= 2\n"
    cut = "@cut(rests_on='cap')\ndef three(is_hub):\n    return is_hub.sum() >= 3"
    first = write_rule(tmp_path, own + cut)
    assert not load("radius", first).left_out
    assert "three" in load("radius", first, write_rule(tmp_path, own, "later.py")).left_out


def test_problems_differ_exactly_where_rules_or_their_parameters_do():
    def problem(method, most):
        return inspect(method, "max_nodes", parameters={"most": most}).problem

    assert problem("radius", 2) == problem("lagrangean_tight", 2) != problem("radius", 3)
    assert problem("radius", 2) != inspect("radius").problem


def test_a_rule_that_reads_beta_gives_it_a_second_meaning(tmp_path):
    text = "@constraint\ndef mine(z, time, beta):\n    return time * z <= beta / 3"
    assert not inspect("search", write_rule(tmp_path, text)).window_is_stock
    assert inspect("search", "max_nodes").window_is_stock
