"""However the tables were saved, they give the clean files' names, values and optimum."""

import csv
import random

import numpy as np
import pytest

from chc_dsl.errors import InputError
from tests import brute_force
from tests.networks.tables.matrix_forms import all_forms
from tests.networks.tables.samples import (
    NAMES,
    TIME,
    VALUES,
    as_text,
    as_workbook,
    load,
    long_rows,
    matrix_rows,
    node_rows,
    notices,
    refusal,
)

WINDOW = {"alpha": 0.5, "beta": 260}
CLEAN_OPTIMUM = brute_force.optimum(
    {key: np.array(values) for key, values in VALUES.items()} | {"time": TIME} | WINDOW
)


def numbers(group, mark):
    return lambda value: f"{value:,.2f}".translate(str.maketrans({",": group, ".": mark}))


def encoded(encoding, mark=""):
    return lambda rows: (mark + as_text(rows)).encode(encoding)


def with_header(change):
    return lambda rows: [list(map(change, rows[0])), *rows[1:]]


FORMS = {
    "clean": as_text,
    "utf-8 with a mark": encoded("utf-8-sig"),
    "utf-16": encoded("utf-16"),
    "utf-16, big end first": encoded("utf-16-be", "\ufeff"),
    "utf-16 with no mark": encoded("utf-16-le"),
    "utf-32": encoded("utf-32"),
    "windows-1252": encoded("cp1252"),
    "decomposed accents": lambda rows: as_text(rows).replace("ã", "a\u0303"),
    "windows line ends": lambda rows: as_text(rows, lineterminator="\r\n") + "\x1a",
    "old mac line ends": lambda rows: as_text(rows, lineterminator="\r"),
    "semicolons": lambda rows: as_text(rows, ";"),
    "tabs": lambda rows: as_text(rows, "\t"),
    "bars": lambda rows: as_text(rows, "|"),
    "excel's unicode text": lambda rows: as_text(rows, "\t", numbers("", ",")).encode("utf-16"),
    "a declared separator": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "everything quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL),
    "spaces around cells": lambda rows: as_text(rows, "|").replace("|", " ; "),
    "decimal commas": lambda rows: as_text(rows, ";", numbers("", ",")),
    "decimal commas in quotes": lambda rows: as_text(rows, ",", numbers("", ",")),
    "1,234.50": lambda rows: as_text(rows, ",", numbers(",", ".")),
    "1.234,50": lambda rows: as_text(rows, ";", numbers(".", ",")),
    "1 234,50": lambda rows: as_text(rows, ";", numbers("\u00a0", ",")),
    "1'234.50": lambda rows: as_text(rows, ";", numbers("'", ".")),
    "exponents": lambda rows: as_text(rows, number="{:.8E}".format),
    "a title": lambda rows: [["Depots, as of March"], ["Year", 2024], [], *rows],
    "a long title": lambda rows: "2024\nDepots, as of March, by road, final\n" + as_text(rows),
    "a title over semicolons": lambda rows: (
        "Depots, March\n" + as_text(rows, ";", numbers("", ","))
    ),
    "a note below": lambda rows: rows if len(rows[0]) == 3 else [*rows, [], ["Source: a survey"]],
    "empty rows": lambda rows: [[], *(row for each in rows for row in (each, [""] * 4))],
    "empty columns": lambda rows: [["", "", *row[:2], "", *row[2:], ""] for row in rows],
    "capital headers": with_header(str.upper),
    "spaced headers": with_header(lambda cell: f" {cell.replace('_', ' ').title()} "),
    "rows reversed": lambda rows: [rows[0], *rows[:0:-1]],
    "columns rotated": lambda rows: [[row[0], *row[2:], row[1]] for row in rows],
    "names last": lambda rows: [row[::-1] for row in rows],
    "a column of remarks": lambda rows: [[*rows[0], "Remarks"], *([*r, "ok"] for r in rows[1:])],
    "xlsx": lambda rows: as_workbook(Sheet1=rows),
    "xlsx with a title": lambda rows: as_workbook(
        Sheet1=[["Depots"], [], *(["", *r] for r in rows)]
    ),
    "xlsx after a sheet of notes": lambda rows: as_workbook(About=[["Read me"]], Data=rows),
    "xlsx with numbers as text": lambda rows: as_workbook(
        Sheet1=[[c if isinstance(c, str) else numbers(".", ",")(c) for c in row] for row in rows]
    ),
}


def assert_clean(network):
    assert sorted(network["i"].values.tolist()) == sorted(NAMES)
    data = {key: network[key].values for key in ("time", *VALUES)}
    assert brute_force.optimum(data | WINDOW) == CLEAN_OPTIMUM
    ordered = network.sel(i=NAMES, k=NAMES)
    assert ordered["time"].values.tolist() == TIME.tolist()
    assert {key: ordered[key].values.tolist() for key in VALUES} == VALUES


def test_the_clean_optimum_needs_several_hubs():
    assert max(VALUES["fixed_cost"]) > 0.5 * CLEAN_OPTIMUM > min(VALUES["fixed_cost"])
    assert CLEAN_OPTIMUM not in VALUES["fixed_cost"]


@pytest.mark.parametrize("times", [matrix_rows, long_rows])
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_like_the_clean_file(tmp_path, form, times):
    assert_clean(load(tmp_path, nodes=FORMS[form](node_rows()), times=FORMS[form](times())))


def triangle(keep):
    header, *rows = matrix_rows()
    cut = [[c if keep(i, k) else "" for k, c in enumerate(row[1:])] for i, row in enumerate(rows)]
    return [header, *([name, *row] for name, row in zip(NAMES, cut, strict=True))]


MATRICES = {
    "no labels": TIME.tolist(),
    "no labels, spaces": "\n".join("  ".join(f"{t:8g}" for t in row) for row in TIME),
    "upper": triangle(lambda i, k: i <= k),
    "lower": triangle(lambda i, k: i >= k),
    "no diagonal": triangle(lambda i, k: i != k),
    "a road atlas": [row[:-1] for row in triangle(lambda i, k: i > k) if row[0] != NAMES[0]],
    "lower, no labels": [row[: i + 1] for i, row in enumerate(TIME.tolist())],
    "upper, flush left, no diagonal": [row[i + 1 :] for i, row in enumerate(TIME.tolist())],
    "padded with zeros": matrix_rows(np.triu(TIME)),
    "each pair once": [row for row in long_rows() if row[0] < row[1]],
    "rows with no header": long_rows()[1:],
    "rows with other headers": [["von", "nach", "Minuten"], *long_rows()[1:]],
    "with totals": [
        [*matrix_rows()[0], "Total"],
        *([*row, sum(row[1:])] for row in matrix_rows()[1:]),
        ["Total", *TIME.sum(0).tolist(), TIME.sum().item()],
    ],
}


@pytest.mark.parametrize("form", MATRICES)
def test_a_partial_or_unlabelled_matrix_reads_like_the_whole(tmp_path, form):
    network = load(tmp_path, nodes=node_rows(), times=MATRICES[form])
    assert_clean(network)
    assert bool(notices(network)) == (form != "no diagonal")


def test_no_layout_of_a_matrix_is_misread(tmp_path):
    for form in random.Random(1).sample(list(all_forms()), 500):
        nodes = {"nodes": [["name"], *([name] for name in form.nodes)]} if form.listed else {}
        is_anonymous = form.labels == "none" and not form.listed
        try:
            network = load(tmp_path, times=form.text(), **nodes)
        except InputError:
            assert form.is_ambiguous, form.text()
            continue
        names = [str(node + 1) for node in range(form.size)] if is_anonymous else form.nodes
        assert network.sizes["i"] == form.size, form.text()
        assert (network["time"].sel(i=names, k=names) == form.matrix()).all(), form.text()


def test_no_layout_hides_a_missing_node(tmp_path):
    forms = [form for form in all_forms() if form.labels in ("both", "corner") and form.size < 6]
    for form in random.Random(2).sample(forms, 200):
        nodes = [["name"], *([name] for name in [*form.nodes, "9"])]
        assert "times.csv" in refusal(tmp_path, nodes=nodes, times=form.text()), form.text()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Łódź"), ("cp1251", "Москва"), ("cp850", "São Paulo"), ("cp932", "東京都")],
)
def test_another_code_page_is_asked_for_and_then_read(tmp_path, encoding, name):
    table = f"name,x,y\nA,0,0\n{name},3,4\n".encode(encoding)
    message = refusal(tmp_path, nodes=table)
    assert "nodes.csv:3" in message and "`encoding`" in message and encoding in message
    assert load(tmp_path, nodes=table, encoding=encoding)["i"].values.tolist() == ["A", name]


def test_a_guessed_code_page_is_announced(tmp_path):
    network = load(tmp_path, nodes="name,x,y\nPlzeň,0,0\n".encode("cp1250"))
    assert "Windows-1252" in notices(network) and "`encoding`" in notices(network)


def test_a_number_with_two_readings_is_settled_by_decimal_or_by_other_numbers(tmp_path):
    table = "name;x;y;fixed_cost\nA;0;0;950\nB;3;4;1.200\n"
    message = refusal(tmp_path, nodes=table)
    assert "nodes.csv:3" in message and "1200" in message and "`decimal" in message
    assert load(tmp_path, nodes=table, decimal=",")["fixed_cost"].values[1] == 1200
    assert load(tmp_path, nodes=table, decimal=".")["fixed_cost"].values[1] == 1.2
    assert load(tmp_path, nodes=table.replace(";3;", ";3,5;"))["fixed_cost"].values[1] == 1200
    assert load(tmp_path, nodes=table, times="0;2,5\n2,5;0")["fixed_cost"].values[1] == 1200


def test_between_tabs_only_a_round_number_is_in_doubt(tmp_path):
    table = "name\tx\ty\nA\t0\t0\nB\t1.234\t4\n"
    network = load(tmp_path, nodes=table)
    assert network["position_x"][1] == 1.234 and "decimal point" in notices(network)
    assert "`decimal" in refusal(tmp_path, nodes=table.replace("1.234", "1.200"))


def test_commas_between_cells_imply_a_decimal_point(tmp_path):
    network = load(tmp_path, nodes='name,x,y,fixed_cost\nA,0,0,"$1,200"\nB,3,4,$950\n')
    assert network["fixed_cost"].values.tolist() == [1200, 950]
    assert "thousands separator" in notices(network)


def test_pasted_coordinates_do_not_decide_the_decimal_mark(tmp_path):
    table = "name;lat;lon;fixed_cost\nA;48.1372;11.576;950\nB;52.52;13.405;1.200\n"
    assert "`decimal" in refusal(tmp_path, nodes=table)
    network = load(tmp_path, nodes=table, decimal=",")
    assert network["lon"].values.tolist() == [11.576, 13.405]
