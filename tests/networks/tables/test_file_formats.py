"""OpenDocument, xls, Parquet and GeoJSON give the clean files' values."""

import io
import json

import numpy as np
import polars as pl
import xlwt

from chc_dsl.inputs import limits
from tests.networks.tables.samples import (
    load,
    refusal,
)
from tests.networks.tables.towns import (
    COSTS,
    IDS,
    NODES,
    PAIRS,
    TIME,
    TOWNS,
    WITH_IDS,
    as_ods,
    assert_times,
    matrix,
)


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
