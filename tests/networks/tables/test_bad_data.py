"""Bad data is refused with the file, the row and the cause."""

import io
import random
import zipfile

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.inputs import limits
from tests.networks.tables.samples import (
    as_text,
    as_workbook,
    load,
    long_rows,
    matrix_rows,
    node_rows,
    notices,
    refusal,
)


def changed(rows, row, column, value):
    rows[row][column] = value
    return rows


def without(rows, row=None, column=None):
    return [[c for k, c in enumerate(r) if k != column] for i, r in enumerate(rows) if i != row]


BAD_NODES = [
    (changed(node_rows(), 3, 0, "NA"), ":4: the name 'NA' is repeated; it is on line 3"),
    (changed(node_rows(), 3, 0, ""), ":4: the row has no name"),
    (changed(node_rows(), 2, 1, -5), ":3: the outflow of 'NA' is '-5', and it cannot be negative"),
    (changed(node_rows(), 2, 2, "lots"), ":3: the fixed_cost of 'NA' is 'lots', which is not a"),
    (changed(node_rows(), 2, 2, "NaN"), ":3: the fixed_cost of 'NA' is missing"),
    (changed(node_rows(), 2, 2, "inf"), ":3: the fixed_cost of 'NA' is 'inf', and it must be fin"),
    (changed(node_rows(), 2, 2, "1e999"), ":3: the fixed_cost of 'NA' is '1e999', and it must be"),
    (changed(node_rows(), 2, 2, "12,5"), ":3: the fixed_cost of 'NA' is '12,5', but '12000.75' on"),
    (changed(node_rows(), 5, 3, ""), ":6: the capacity of 'no' is missing. Write inf"),
    (changed(node_rows(), 0, 3, "capcity"), ":1: there is no column `capacity`, but there is 'cap"),
    (changed(node_rows(), 0, 2, "Cost"), ":1: there is no column `fixed_cost`, but there is 'Cost"),
    (changed(node_rows(), 0, 1, "parcels"), ":1: there are capacities, but no `outflow`"),
    (changed(node_rows(), 0, 1, "Capacity"), ":1: the columns 'Capacity' and 'capacity' could"),
    (changed(node_rows(), 0, 0, "label"), ":1: there is no column `name`"),
    (as_text(node_rows()).replace("410.25", "410,25"), ":4: the row has 5 cells"),
    (as_text(node_rows()).replace("no,", '"no,'), ":6: a cell that opens with a quote"),
    (node_rows()[:1], ": there are no nodes"),
    ("", ": the table is empty"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ": this is not a text file"),
    (b"\xd0\xcf\x11\xe0....", ": this is not a whole xls or ods workbook"),
    (as_workbook(A=node_rows())[:2000], ": this is not a whole xlsx workbook"),
    (as_workbook(A=changed(node_rows(), 2, 1, -5)), ", sheet 'A', row 3: the outflow of 'NA'"),
    (as_workbook(A=changed(node_rows(), 2, 1, "=1+1")), ", sheet 'A', row 3: the formula in B3"),
    (as_text(node_rows()).encode() + b"\xe9", ":7: the file is UTF-8, but a character"),
]
BAD_TIMES = [
    (without(matrix_rows(), 3, 3), ": the node '007' of nodes.csv is missing"),
    (without(matrix_rows(), row=3), ": the row of the node '007' is missing"),
    (without(matrix_rows(), column=3), ": the column of the node '007' is missing"),
    (changed(matrix_rows(), 3, 0, "7"), ":4: '7' is not a node in nodes.csv. Did you mean '007'?"),
    (changed(matrix_rows(), 0, 1, "Sao Paulo"), ":1: 'Sao Paulo' is not a node in nodes.csv. Did"),
    (changed(matrix_rows(), 3, 0, "NA"), ":4: the row of 'NA' is repeated; it is on line 3"),
    (changed(matrix_rows(), 0, 3, "NA"), ":1: the column of 'NA' is repeated"),
    (changed(matrix_rows(), 2, 3, ""), ":3: the time from 'NA' to '007' is missing"),
    (changed(matrix_rows(), 2, 5, "-"), ":3: the time from 'NA' to 'no' is missing"),
    (changed(matrix_rows(), 2, 3, -1), ":3: the time from 'NA' to '007' is '-1', and it cannot be"),
    (changed(matrix_rows(), 1, 2, "far"), ":2: the time from 'São Paulo' to 'NA' is 'far', which"),
    (
        changed(matrix_rows(), 2, 3, "nan"),
        ":3: the time from 'NA' to '007' is missing. Where",
    ),
    (changed(matrix_rows(), 2, 3, "1:30"), ":3: the time from 'NA' to '007' is '1:30', which is a"),
    (as_text(matrix_rows()).replace("NA,1200.5", "NA,1200,5"), ":3: '1010' is in a column that"),
    (np.ones((4, 4)).tolist(), ": there are 4 rows with no labels, and 5 nodes"),
    (np.full((5, 6), 2.5).tolist(), ":1: there are 6 columns of values with no labels, and 5"),
    (without(long_rows(), row=2), ": the time from 'São Paulo' to '007' is missing"),
    (changed(long_rows(), 2, 2, ""), ":3: the time from 'São Paulo' to '007' is missing"),
    (changed(long_rows(), 2, 1, "NA"), ":3: the time from 'São Paulo' to 'NA' is repeated; it is"),
    (changed(long_rows(), 9, 1, "Oslo"), ":10: 'Oslo' is not a node in nodes.csv"),
    (changed(long_rows(), 9, 2, -2), ":10: the time from '007' to 'São Paulo' is '-2', and it"),
    ([row for row in long_rows() if "NA" not in row], ": the node 'NA' of nodes.csv is missing"),
    ([["from", "to", "km", "toll"], ["NA", "no", 1, 2]], ":1: one column must hold the times"),
]


@pytest.mark.parametrize(("table", "expected"), BAD_NODES, ids=[case[1] for case in BAD_NODES])
def test_a_bad_table_of_nodes(tmp_path, table, expected):
    assert f"nodes.csv{expected}" in refusal(tmp_path, nodes=table, times=matrix_rows())


@pytest.mark.parametrize(("table", "expected"), BAD_TIMES, ids=[case[1] for case in BAD_TIMES])
def test_a_bad_table_of_times(tmp_path, table, expected):
    assert f"times.csv{expected}" in refusal(tmp_path, nodes=node_rows(), times=table)


def test_a_missing_time_is_filled_only_as_the_scenario_says(tmp_path):
    def time(cell, **keys):
        network = load(tmp_path, times=changed(matrix_rows(), 2, 3, cell), **keys)
        assert ("missing times (1)" in notices(network)) == bool(keys)
        return network["time"].sel(i="NA", k="007").item()

    assert time("inf") == time("", missing_times="no_link") == np.inf
    assert time("", missing_times="reverse") == 45.5


def test_a_missing_file_is_named_with_the_likely_one(tmp_path):
    (tmp_path / "depots.csv").touch()
    message = refusal(tmp_path, nodes={"file": "depot.csv"})
    assert "depot.csv: there is no such file. Did you mean 'depots.csv'?" in message


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "the limit is 512 MiB" in refusal(tmp_path, nodes={"file": "huge.csv"})


def test_a_workbook_is_limited_by_its_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MIB)
    file = io.BytesIO(as_workbook(A=node_rows()))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2 * limits.MIB)
    assert "unpacked, the workbook holds 2.0 MiB" in refusal(tmp_path, nodes=file.getvalue())


MANY = range(limits.MAX_NODES + 1)


@pytest.mark.parametrize(
    "spec",
    [
        {"nodes": "name,x,y\n" + "".join(f"n{node},{node},0\n" for node in MANY)},
        {"times": "from,to,value\n" + "".join(f"n{node},n0,5\n" for node in MANY)},
        {"times": "," + ",".join(f"n{node}" for node in MANY) + "\nn0,0,5\n"},
        {"times": "0,5\n" * 2 * len(MANY)},
    ],
    ids=["nodes", "rows", "wide", "tall"],
)
def test_too_many_nodes_are_refused(tmp_path, spec):
    assert "more than 5,000 nodes" in refusal(tmp_path, **spec)


def test_no_damage_ends_in_a_traceback(tmp_path):
    rng = random.Random(3)
    pieces = [*',;\t\n" -.0', "", "\n\n", "NA", "Total", "name", "to", "inf", "é", "9" * 400]
    for _ in range(300):
        tables = {"nodes": node_rows(), "times": rng.choice([matrix_rows, long_rows])()}
        tables = {key: as_text(rows) for key, rows in tables.items()}
        text = tables[key := rng.choice(list(tables))]
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(text) + 1)
            text = text[:start] + rng.choice(pieces) + text[start + rng.choice([0, 1, 9, 200]) :]
        tables[key] = text
        if key == "times" and rng.random() < 0.5:
            tables[rng.choice(["times", "flows"])] = text
            del tables["nodes"]
        try:
            assert not load(tmp_path, **tables)["time"].isnull().any()
        except InputError as error:
            assert ".csv" in str(error)
