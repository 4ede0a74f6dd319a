"""Which lines of a stock file count as edited in place."""

from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.output import differences
from tests.jobs import edit_stock_copy, make_job, roomy_data


def changes(folder, *rules):
    model = Formulation(make_job(roomy_data(), "radius", *rules, folder=folder).files)
    found = differences.changes_in_place(model).values()
    return [f"{line[0]} {line[6:].strip()}" for lines in found for line in lines]


def test_a_docstring_is_no_edit(tmp_path):
    edit_stock_copy(tmp_path, "allocation.py", "its own included", "and its own")
    assert changes(tmp_path) == []


def test_a_stock_rule_counts_too(tmp_path):
    edit_stock_copy(tmp_path, "rules/max_hubs.py", "<= p", "== p")
    assert changes(tmp_path, "max_hubs") == [
        "- return is_hub.sum() <= p",
        "+ return is_hub.sum() == p",
    ]


def test_a_checkout_with_no_other_copy_shows_the_whole_part(tmp_path, monkeypatch):
    edit_stock_copy(tmp_path, "allocation.py", "(outflow * z)", "(2 * outflow * z)")
    monkeypatch.setattr(differences, "stock_folder", lambda kind: tmp_path)
    first, _, last = changes(tmp_path)
    assert (first, last) == ("+ def hub_load(z, outflow):", '+ return (2 * outflow * z).sum("i")')
