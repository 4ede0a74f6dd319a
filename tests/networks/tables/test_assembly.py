"""What the keys of a network made of tables do."""

import io

import numpy as np
import openpyxl
import pytest

from tests.networks.tables.samples import (
    NAMES,
    TIME,
    VALUES,
    as_workbook,
    load,
    long_rows,
    matrix_rows,
    node_rows,
    notices,
    refusal,
)

ASYMMETRIC = np.arange(25.0).reshape(5, 5) + 1


def test_times_come_from_x_and_y_at_a_speed(tmp_path):
    network = load(tmp_path, nodes="name,x,y\nA,-3,0\nB,0,4\n", speed="0,5")
    assert network["time"].values.tolist() == [[0, 10], [10, 0]]
    assert network["position_x"].values.tolist() == [-3, 0] and "x" not in network


def test_times_come_from_great_circles(tmp_path):
    table = "Name,Latitude,Longitude\npole,90,0\nwest,0,179.5° W\neast,0,179.5\n"
    time = load(tmp_path, nodes=table)["time"]
    # The metre was defined as a ten-millionth of this arc.
    assert time.sel(i="pole", k="east") == pytest.approx(10_000, rel=1e-3)
    assert time.sel(i="west", k="east") == pytest.approx(10_000 / 90, rel=1e-3)
    assert "-90 to 90" in refusal(tmp_path, nodes=table.replace("90", "91"))


def test_times_need_one_source(tmp_path):
    assert "give a `times` table" in refusal(tmp_path, nodes=node_rows())
    both = "name,x,y,lat,lon\nA,0,0,0,0\nB,3,4,1,1\n"
    assert "Rule out one pair" in refusal(tmp_path, nodes=both)
    assert load(tmp_path, nodes=both, columns={"lat": None, "lon": "none"})["time"].max() == 5


def test_what_is_not_given_has_a_stated_default(tmp_path):
    network = load(tmp_path, times=matrix_rows())
    assert network["i"].values.tolist() == NAMES
    assert set(network["fixed_cost"].values) == set(network["outflow"].values) == {1}
    assert np.isinf(network["capacity"]).all()
    assert "each hub costs 1" in notices(network) and "hubs are unlimited" in notices(network)


@pytest.mark.parametrize("rows", [matrix_rows, long_rows])
def test_rows_are_origins(tmp_path, rows):
    table = rows(ASYMMETRIC)
    expected = ASYMMETRIC if rows is matrix_rows else ASYMMETRIC * (1 - np.eye(5))
    network = load(tmp_path, times=table, flows=[table[0], *table[:0:-1]])
    assert network["time"].values.tolist() == expected.tolist()
    assert network["outflow"].values.tolist() == expected.sum(axis=1).tolist()


def test_a_triangle_of_flows_counts_both_ways_but_rows_do_not(tmp_path):
    times = ",A,B,C\nA,0,1,1\nB,1,0,1\nC,1,1,0\n"
    half = load(tmp_path, times=times, flows=",A,B,C\nA,1,2,4\nB,,0,8\nC,,,0\n")
    assert half["outflow"].values.tolist() == [7, 10, 12]
    rows = load(tmp_path, times=times, flows="from,to,flow\nA,B,2\nA,C,4\nB,C,8\n")
    assert rows["outflow"].values.tolist() == [6, 8, 0]
    assert "(3) count as 0" in notices(rows)


def test_flows_must_agree_with_a_column_of_outflows(tmp_path):
    tables = {"nodes": node_rows(), "times": matrix_rows(), "flows": matrix_rows()}
    assert "nodes.csv:2: the outflow of 'São Paulo' is 1250.5, but" in refusal(tmp_path, **tables)
    network = load(tmp_path, **tables, columns={"outflow": "none"})
    assert network["outflow"].values.tolist() == TIME.sum(axis=1).tolist()


def test_columns_are_mapped_by_the_users_headers(tmp_path):
    nodes = [["Depósito", "Volume (t)", "capacity", "Limite"], *node_rows()[1:]]
    times = [["km", "De", "Para", "min"], *([1, *row] for row in long_rows()[1:])]
    columns = {"name": "depósito", "outflow": "Volume", "fixed_cost": "capacity"}
    columns |= {"capacity": "Limite", "from": "De", "to": "Para", "time": "min"}
    network = load(tmp_path, nodes=nodes, times=times, columns=columns)
    assert {key: network[key].values.tolist() for key in VALUES} == VALUES
    assert network["time"].values.tolist() == TIME.tolist()
    flows = load(tmp_path, times=times, flows=long_rows(), columns=dict(list(columns.items())[4:]))
    assert flows["outflow"].values.tolist() == TIME.sum(axis=1).tolist()
    for role in ("capacity", "time", "flow"):
        wrong = columns | {role: "Limit"}
        assert f"{role} is 'Limit'" in refusal(tmp_path, nodes=nodes, times=times, columns=wrong)


def test_nodes_can_be_barred_from_being_hubs(tmp_path):
    table = "name,x,y,fixed_cost,Can be hub\n007,0,0,,yes\nB,1,0,,FALSE\nC,2,0,5,1\n"
    network = load(tmp_path, nodes=table, not_hubs="007")
    assert network["hub_allowed"].values.tolist() == [False, False, True]
    assert "fixed_cost of '007' is missing" in refusal(tmp_path, nodes=table)
    assert "Write yes or no" in refusal(tmp_path, nodes=table.replace("yes", "maybe"))
    assert "no node 'c'. Did you mean 'C'?" in refusal(tmp_path, nodes=table, not_hubs=["007", "c"])


def test_other_columns_keep_their_kind(tmp_path):
    table = "name;x;y;Sales Region;zip;Docks;rail;z\nA;0;0;NA;01234;2,5;yes;1\nB;1;0;EU;99;;No;2\n"
    network = load(tmp_path, nodes=table)
    assert network["sales_region"].values.tolist() == ["NA", "EU"]
    assert network["zip"].values.tolist() == ["01234", "99"]
    np.testing.assert_array_equal(network["docks"], [2.5, np.nan])
    assert network["rail"].values.tolist() == [True, False]
    assert network["node_z"].dims == ("i",) and "node_z" in notices(network)


def test_a_row_of_totals_is_no_node_but_a_depot_called_total_is(tmp_path):
    table = "name,x,y,outflow\n,km,km,t\nA,0,0,4\nB,1,0,5\n"
    assert load(tmp_path, nodes=table + "Total,,,9\n").sizes["i"] == 2
    assert load(tmp_path, nodes=table + "Total,3,3,2\n").sizes["i"] == 3
    assert load(tmp_path, nodes=table + "Total,1,2,2\n").sizes["i"] == 3


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    network = load(tmp_path, nodes="name\nab\nAB\n", times=",AB,ab\nAB,0,1\nab,2,0\n")
    assert network["time"].values.tolist() == [[0, 2], [1, 0]]


def test_sheets_are_chosen_by_name(tmp_path):
    (tmp_path / "all.xlsx").write_bytes(as_workbook(Depots=node_rows(), Times=matrix_rows()))
    book = {"file": "all.xlsx"}
    assert "Choose one with `sheet`" in refusal(tmp_path, nodes=book, times=book)
    assert "Did you mean 'Depots'?" in refusal(tmp_path, nodes=book | {"sheet": "Depot"})
    network = load(tmp_path, nodes=book | {"sheet": "depots"}, times=book)
    assert network["time"].values.tolist() == TIME.tolist()


def test_a_workbook_names_nodes_as_it_shows_them(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "x", "y"], [7, 1.234, "0,5"], [12, 0, 0]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(file := io.BytesIO())
    network = load(tmp_path, nodes=file.getvalue())
    assert network["i"].values.tolist() == ["007", "12"]
    assert (network["position_x"][0], network["position_y"][0]) == (1.234, 0.5)
