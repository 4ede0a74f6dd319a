"""Tables as routers, GIS tools, R and pandas write them give the clean files' values."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlwt

from chc_dsl.inputs import limits
from tests.networks.tables.samples import (
    as_text,
    as_workbook,
    load,
    notices,
    refusal,
)

TOWNS = ["Ash", "NA", "Yew - Tree", "Fir", "Oak"]
IDS = [12, 7, 30, 4, 19]
COSTS = [900, 700.5, 1500, 800, 1250]
TIME = np.array(
    [
        [0, 21, 75, 31, 88],
        [24, 0, 45, 22, 11],
        [70, 46, 0, 13, 66],
        [35, 27, 14, 0, 99.5],
        [81, 10, 61, 97, 0],
    ]
)
ROWS, PAIRS = TIME.tolist(), list(np.ndindex(5, 5))
NODES = [["name", "fixed_cost"], *map(list, zip(TOWNS, COSTS, strict=True))]
WITH_IDS = [[i, *row] for i, row in zip(["id", *IDS], NODES, strict=True)]


def matrix(top=TOWNS, side=TOWNS, rows=ROWS):
    return [["", *top], *([label, *row] for label, row in zip(side, rows, strict=True))]


def pairs(header=("from", "to", "time"), row=lambda i, k, t: [TOWNS[i], TOWNS[k], t]):
    return [list(header), *(row(i, k, ROWS[i][k]) for i, k in PAIRS[::-1])]


def beside(rows, notes, start=1):
    width = max(map(len, rows))
    rows = [[*row, *[""] * (width - len(row))] for row in rows]
    rows += [[""] * width for _ in range(start + len(notes) - len(rows))]
    for row, note in zip(rows[start:], notes, strict=False):
        row += note
    return rows


def assert_times(network, expected=TIME):
    assert sorted(network["i"].values) == sorted(TOWNS)
    assert network["time"].sel(i=TOWNS, k=TOWNS).values.tolist() == expected.tolist()


def doubled(first, second, tops):
    rows = [[a, b, *row] for a, b, row in zip(first, second, ROWS, strict=True)]
    return [*(["", "", *top] for top in tops), *rows]


LEGEND = [["", "Legend"], ["", "NA", "no road"], ["", "Speed", 60], ["", "By the month, mostly."]]
BELOW = [[], ["Legend"], ["n/a", "no road"], ["Speed", 60]]
FLOATS = [f"{i}.0" for i in IDS]
TIMES = {
    "ids": matrix(IDS, IDS),
    "ids as floats": matrix(FLOATS, FLOATS),
    "ids over names": matrix(IDS),
    "both in one label": matrix(*[[f"{t} ({i})" for t, i in zip(TOWNS, IDS, strict=True)]] * 2),
    "id first": doubled(IDS, TOWNS, [IDS, TOWNS]),
    "name first": doubled(TOWNS, IDS, [TOWNS, IDS]),
    "two columns of labels": doubled(IDS, TOWNS, [TOWNS]),
    "two columns under ids": doubled(TOWNS, IDS, [IDS]),
    "two rows of labels": [["", *IDS], *matrix()],
    "pandas with two levels": pd.DataFrame(
        TIME, *[pd.MultiIndex.from_arrays([IDS, TOWNS], names=["id", "name"])] * 2
    ).to_csv(),
    **{
        f"{mark} on the diagonal": matrix(rows=[[t or mark for t in row] for row in ROWS])
        for mark in ("NA", "NaN", "#N/A", "n/a")
    },
    "units": [matrix()[0], ["", *["min"] * 5], *matrix()[1:]],
    "mixed units": [matrix()[0], ["", "min", "mins", "min", "min", "min."], *matrix()[1:]],
    "pairs with totals": [
        *pairs(["fid", "from", "to", "time"], lambda i, k, t: [i, TOWNS[i], TOWNS[k], t]),
        ["Total", "", "", TIME.sum()],
    ],
    "no units": [matrix()[0], ["", *"-----"], *matrix()[1:]],
    "labelled units": [matrix()[0], ["unit", *["(min)"] * 5], *matrix()[1:]],
    "a legend beside": beside(matrix(), LEGEND, 0),
    "a long legend beside": beside(matrix(), LEGEND, 4),
    "a note touching": beside(matrix(), [["closed in winter"]], 2),
    "a legend below": matrix() + BELOW,
    "pairs with units": [pairs()[0], ["", "", "min"], *pairs()[1:]],
    "pairs with a legend beside": beside(pairs(), LEGEND, 0),
    "pairs with a long legend beside": beside(pairs(), LEGEND, 24),
    "pairs with a legend below": pairs() + BELOW,
    "pairs by float ids": pairs(row=lambda i, k, t: [FLOATS[i], IDS[k], t or "NA"]),
    "arcgis": pairs(
        [
            "ObjectID",
            "Name",
            "OriginID",
            "DestinationID",
            "DestinationRank",
            "Total_Minutes",
            "Shape_Length",
        ],
        lambda i, k, t: [5 * i + k, f"{TOWNS[i]} - {TOWNS[k]}", 105 - i, 105 - k, k, t, 9 * t],
    ),
    "arcpy": pairs(
        [
            "Total_Distance",
            "Total_Time",
            "OriginName",
            "OriginOID",
            "DestinationName",
            "DestinationOID",
        ],
        lambda i, k, t: [2 * t, t, f"Location {i}", IDS[i], f"Location {k}", IDS[k]],
    ),
    "r5": pairs(
        ["", "to_id", "from_id", "travel_time_p50"], lambda i, k, t: [i, IDS[k], IDS[i], t]
    ),
}


@pytest.mark.parametrize("save", [str, lambda rows: as_workbook(A=rows)], ids=["csv", "xlsx"])
@pytest.mark.parametrize("form", TIMES)
def test_times_in_any_layout(tmp_path, form, save):
    times = TIMES[form] if save is str or isinstance(TIMES[form], str) else save(TIMES[form])
    assert_times(load(tmp_path, nodes=WITH_IDS, times=times))


@pytest.mark.parametrize(
    "form", [f for f in TIMES if any(w in f for w in ("legend", "first", "units"))]
)
def test_times_that_name_the_nodes_themselves(tmp_path, form):
    assert_times(load(tmp_path, times=TIMES[form]))


@pytest.mark.parametrize("first", [0, 1])
def test_numbers_are_places_in_the_list_unless_the_nodes_have_ids(tmp_path, first):
    places = list(range(first, first + 5))
    for times in (matrix(places, places), pairs(row=lambda i, k, t: [i + first, k + first, t])):
        assert_times(network := load(tmp_path, nodes=NODES, times=times))
        assert f"counted from {first}" in notices(network)
        in_order = [["id", "name"], *([1 - first + n, town] for n, town in enumerate(TOWNS))]
        assert_times(load(tmp_path, nodes=in_order, times=times))
        assert "is not a node" in refusal(tmp_path, nodes=WITH_IDS, times=times)


def test_the_first_row_of_a_symmetric_matrix_is_not_taken_for_ids(tmp_path):
    time = np.abs(np.subtract.outer(IDS, IDS))
    rows = matrix(rows=[[t or "" for t in row] for row in time.tolist()])[1:]
    assert_times(load(tmp_path, times=rows), time)
    assert_times(load(tmp_path, times=[TOWNS, *(row[1:] for row in rows)]), time)


def test_times_may_go_by_the_towns_of_numbered_nodes(tmp_path):
    network = load(
        tmp_path, nodes=[["id", "town"], *(row[:2] for row in WITH_IDS[1:])], times=matrix()
    )
    assert network["i"].values.tolist() == list(map(str, IDS)) and (network["time"] == TIME).all()


def test_an_id_and_a_name_that_disagree_are_refused(tmp_path):
    times = doubled(IDS[::-1], TOWNS, [IDS[::-1], TOWNS])
    assert "different nodes" in refusal(tmp_path, nodes=WITH_IDS, times=times)


def test_several_columns_that_could_be_the_time_need_a_choice(tmp_path):
    header = ["origin_id", "destination_id", "network_cost", "total_cost"]
    times = pairs(header, lambda i, k, t: [TOWNS[i], TOWNS[k], t / 2, t])
    message = refusal(tmp_path, times=times)
    assert "'network_cost', 'total_cost'" in message and "`columns" in message
    assert_times(load(tmp_path, times=times, columns={"time": "total_cost"}))


@pytest.mark.parametrize(
    "nodes",
    [
        beside(NODES, LEGEND, 0),
        beside(NODES, LEGEND, 4),
        beside(NODES, [["new"]], 2),
        NODES + BELOW,
        [NODES[0], ["unit", "EUR"], *NODES[1:]],
        [NODES[0], ["(town)", "(EUR)"], *NODES[1:]],
        beside(NODES, [["", "Capacity is unlimited"], ["", "", "we hope"]], 0),
    ],
)
def test_notes_around_the_nodes(tmp_path, nodes):
    network = load(tmp_path, nodes=nodes, times=matrix())
    assert network["fixed_cost"].values.tolist() == COSTS and "left out" in notices(network)


SITES = [0, 2, 3]
SITE_NAMES = [TOWNS[site] for site in SITES]
BOTH_WAYS = np.maximum(TIME, TIME.T)
BY_SITE = {
    "columns": matrix(SITE_NAMES, TOWNS, BOTH_WAYS[:, SITES].tolist()),
    "rows": matrix(TOWNS, SITE_NAMES, BOTH_WAYS[SITES].tolist()),
    "pairs": [
        ["from", "to", "time"],
        *([TOWNS[i], TOWNS[k], BOTH_WAYS[i, k]] for i, k in PAIRS if i in SITES),
    ],
}


@pytest.mark.parametrize("form", BY_SITE)
def test_sites_by_customers_need_the_customers_marked(tmp_path, form):
    expected = BOTH_WAYS.copy()
    expected[1, 4] = expected[4, 1] = np.inf
    blank = [[name, "" if name in ("NA", "Oak") else cost] for name, cost in NODES]
    for keys in (
        {"nodes": blank},
        {"nodes": NODES, "not_hubs": ["NA", "Oak"]},
        {"not_hubs": ["NA", "Oak"]},
    ):
        assert_times(network := load(tmp_path, times=BY_SITE[form], **keys), expected)
        assert sorted(network["k"].values[network["hub_allowed"]]) == sorted(SITE_NAMES)
    assert "missing" in refusal(tmp_path, nodes=NODES, times=BY_SITE[form])


GAP = [[None if (i, k) == (0, 2) else t for k, t in enumerate(row)] for i, row in enumerate(ROWS)]
ANSWERS = {
    "osrm": {"code": "Ok", "distances": (TIME * 9).tolist(), "durations": GAP},
    "openrouteservice": {"durations": GAP, "metadata": {"service": "matrix"}},
    "valhalla": {"sources_to_targets": [[{"distance": 1, "time": t} for t in row] for row in GAP]},
    "valhalla, concise": {"sources_to_targets": {"durations": GAP}},
    "google": {
        "status": "OK",
        "rows": [
            {
                "elements": [
                    {"status": "ZERO_RESULTS"}
                    if t is None
                    else {"status": "OK", "duration": {"value": t}}
                    for t in row
                ]
            }
            for row in GAP
        ],
    },
    "google routes": [
        {key: index for key, index in (("originIndex", i), ("destinationIndex", k)) if index}
        | ({"condition": "ROUTE_NOT_FOUND"} if GAP[i][k] is None else {"duration": f"{GAP[i][k]}s"})
        for i, k in PAIRS[::-1]
    ],
}


@pytest.mark.parametrize("router", ANSWERS)
def test_a_routers_answer(tmp_path, router):
    # As PowerShell redirects it.
    answer = json.dumps(ANSWERS[router], indent=1).replace("\n", "\r\n").encode("utf-16")
    network = load(tmp_path, nodes=NODES, times=answer)
    assert_times(network, np.nan_to_num(np.array(GAP, dtype=float), nan=np.inf))
    assert "seconds" in notices(network) and "no route (1)" in notices(network)


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ('{"code": "TooBig", "message": "Too many"}', "answered with an error: Too many"),
        ('{"durations": [[0, 1], [1, 0]]}', "2 origins and 2 destinations, and there are 5"),
        ('{"durations": [[0, 1], [1]]}', "row 2: there are 1 numbers"),
        ('{"durations": [[0, 1], [-1, 0]]}', "row 2: value 1 is '-1'"),
        ('{"durations": [[0, 1],\n[1', ":2: this is not whole JSON"),
        ('{"rows": [3]}', "not a matrix as OSRM"),
    ],
)
def test_a_bad_answer(tmp_path, answer, expected):
    assert expected in refusal(tmp_path, nodes=NODES, times=answer)


@pytest.mark.parametrize(
    "costs",
    [
        [[cost] for cost in COSTS],
        [["Fixed cost"], *([cost] for cost in COSTS)],
        [COSTS],
        [TOWNS[::-1], COSTS[::-1]],
        NODES[:0:-1],
        [["Costs of 2024"], [], ["Town", "EUR"], *NODES[:0:-1], ["Total", sum(COSTS)]],
        [["id", "rent", "cost"], *([i, 5, cost] for i, cost in zip(IDS, COSTS, strict=True))],
        "".join(f"{i} {cost}\n" for i, cost in zip(IDS, COSTS, strict=True)),
        "".join(f"{cost}\r\n".replace(".", ",") for cost in COSTS),
        pd.Series(COSTS).to_csv(),
    ],
)
def test_costs_in_a_file_of_their_own(tmp_path, costs):
    (tmp_path / "costs.csv").write_text(costs if isinstance(costs, str) else as_text(costs))
    nodes = [row[:2] for row in WITH_IDS]
    network = load(tmp_path, nodes=nodes, times=matrix(), fixed_costs="costs.csv")
    assert network["fixed_cost"].values.tolist() == COSTS


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        (NODES[:-1], "the fixed_cost of 'Oak' is missing"),
        ([*NODES[:-1], ["Oka", 5]], ":6: 'Oka' is not a node"),
        ([*NODES, ["Ash", 5]], ":7: 'Ash' is repeated"),
        ([[cost] for cost in COSTS[1:]], "4 numbers for 5 nodes"),
        ([["Town", "a", "b"], *([*row, 1] for row in NODES[1:])], "the choices are: 'a', 'b'"),
    ],
)
def test_bad_costs(tmp_path, costs, expected):
    (tmp_path / "costs.csv").write_text(as_text(costs))
    assert expected in refusal(tmp_path, times=matrix(), fixed_costs="costs.csv")


def as_ods(rows, repeats=1):
    def cell(value):
        if isinstance(value, str):
            kind = ' office:value-type="string"' if value else ""
            text = value and f"<text:p>{value}</text:p>"
            return f"<table:table-cell{kind}>{text}</table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def as_parquet(columns, index=()):
    saved = {"pandas": json.dumps({"index_columns": index})}
    pl.DataFrame(columns, strict=False).write_parquet(file := io.BytesIO(), metadata=saved)
    return file.getvalue()


def test_ods(tmp_path):
    network = load(tmp_path, nodes=as_ods([["Depots"], [""], *NODES]), times=as_ods(matrix()))
    assert_times(network)
    assert network["fixed_cost"].values.tolist() == COSTS
    bad = as_ods([["Depots"], [""], *NODES, ["Elm", -1]])
    assert "sheet 'A', row 9" in refusal(
        tmp_path,
        nodes=bad,
        times=matrix([*TOWNS, "Elm"], [*TOWNS, "Elm"], np.ones((6, 6)).tolist()),
    )


def test_xls(tmp_path):
    book = xlwt.Workbook()
    for title, rows in {"Times": matrix(IDS, IDS), "Nodes": [["Depots"], [], *WITH_IDS]}.items():
        sheet = book.add_sheet(title)
        for line, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(line, column + 1, cell)
    book.save(file := io.BytesIO())
    assert_times(network := load(tmp_path, nodes=file.getvalue(), times=file.getvalue()))
    assert network["fixed_cost"].values.tolist() == COSTS
    assert "not a whole xls" in refusal(tmp_path, nodes=file.getvalue()[:1500])


def test_parquet_with_a_pandas_index(tmp_path):
    index = "__index_level_0__"
    nodes = as_parquet({"fixed_cost": COSTS, index: TOWNS}, [index])
    wide = as_parquet(dict(zip(TOWNS, TIME.T, strict=True)) | {index: TOWNS}, [index])
    assert_times(network := load(tmp_path, nodes=nodes, times=wide))
    assert network["fixed_cost"].values.tolist() == COSTS
    origins, destinations = np.array(IDS, dtype=float)[np.array(PAIRS).T]
    long = {"time": TIME.ravel().copy(), "from": origins, "to": destinations}
    assert_times(load(tmp_path, nodes=WITH_IDS, times=as_parquet(long, ["from", "to"])))
    long["time"][6] = -1
    assert "row 7: the time from 'NA'" in refusal(tmp_path, nodes=WITH_IDS, times=as_parquet(long))
    assert "not a whole Parquet file" in refusal(tmp_path, times=wide[:-9])


def test_small_files_that_unpack_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MIB)
    for table in (as_ods(NODES, repeats=100_000), as_parquet({"name": np.zeros(200_000)})):
        assert "unpacked" in refusal(tmp_path, nodes=table)


def test_geojson_points(tmp_path):
    features = [
        {
            "id": i,
            "properties": {"name": name},
            "geometry": {"type": "Point", "coordinates": [i, 50.125]},
        }
        for i, name in zip(IDS, TOWNS, strict=True)
    ]
    layer = {"type": "FeatureCollection", "features": features}
    assert_times(network := load(tmp_path, nodes=json.dumps(layer), times=matrix(IDS, IDS)))
    assert network["lon"].values.tolist() == IDS and network["lat"][0] == 50.125
    layer["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    assert load(tmp_path, nodes=json.dumps(layer))["time"][0, 1] == IDS[0] - IDS[1]
    features[1]["geometry"]["type"] = "Polygon"
    assert "feature 2: a node must be one point" in refusal(tmp_path, nodes=json.dumps(layer))
