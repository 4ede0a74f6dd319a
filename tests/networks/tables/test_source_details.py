"""Error cells, and the fields by which routers and GIS tools qualify their numbers."""

import io
import json
import zipfile

import pytest
import xlwt

from tests.networks.tables.samples import load, notices, refusal
from tests.networks.tables.towns import (
    IDS,
    NODES,
    PAIRS,
    ROWS,
    WITH_IDS,
    as_ods,
    assert_times,
    matrix,
    pairs,
)

FORMULA = '<table:table-cell table:formula="of:=1/0" xmlns:calcext="urn:calcext" '
SHOWN = "><text:p>#DIV/0!</text:p></table:table-cell>"
ZERO = 'office:value-type="float" office:value="0"'


def ods_with(cell):
    """The matrix, with the last time of its last row but one replaced."""
    rows = matrix()
    rows[4][5] = "MARK"
    with (
        zipfile.ZipFile(io.BytesIO(as_ods(rows))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            before, mark, after = old.read(name).decode().partition("MARK")
            if mark:
                before = before.rpartition("<table:table-cell")[0] + cell
            new.writestr(name, before + after.partition("</table:table-cell>")[2])
    return file.getvalue()


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (
            f'office:value-type="string" office:string-value="" calcext:value-type="error"{SHOWN}',
            "#DIV/0!",
        ),
        (f'{ZERO} calcext:value-type="error"{SHOWN}', "#DIV/0!"),
        (ZERO + SHOWN, "#DIV/0!"),
        ("/>", "never calculated"),
    ],
)
def test_an_ods_formula_with_no_number_is_refused(tmp_path, rest, cause):
    message = refusal(tmp_path, nodes=NODES, times=ods_with(FORMULA + rest))
    assert cause in message
    assert "row 5" in message


def test_an_ods_formula_counts_as_its_value(tmp_path):
    cell = f'{FORMULA}office:value-type="float" office:value="99.5"/>'
    assert_times(load(tmp_path, nodes=NODES, times=ods_with(cell)))


def test_an_xls_error_is_refused(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("Times")
    for line, row in enumerate(matrix(), 2):
        for column, cell in enumerate(row, 1):
            if cell == 99.5:
                sheet.row(line).set_cell_error(column, "#DIV/0!")
            else:
                sheet.write(line, column, cell)
    book.save(file := io.BytesIO())
    message = refusal(tmp_path, nodes=NODES, times=file.getvalue())
    assert "#DIV/0!" in message
    assert "row 7" in message


def answer(document):
    return {"nodes": NODES, "times": json.dumps(document).encode()}


def routes(key="duration", **more):
    return [
        {"originIndex": i, "destinationIndex": k, key: f"{ROWS[i][k]}s", **more} for i, k in PAIRS
    ]


def test_google_routes(tmp_path):
    assert_times(load(tmp_path, **answer(routes("staticDuration", distanceMeters=5))))
    assert "its own pair" in refusal(tmp_path, **answer(routes() * 2))
    assert "quota" in refusal(tmp_path, **answer([{"error": {"message": "quota"}}]))
    failed = routes(condition="ROUTE_EXISTS")
    del failed[1]["duration"]
    failed[1]["status"] = {"code": 13}
    assert "Ash" in refusal(tmp_path, **answer(failed))


def test_valhalla_needs_the_same_places_on_both_sides(tmp_path):
    places = [{"lat": 50, "lon": lon} for lon in range(5)]
    rows = [[{"time": time} for time in row] for row in ROWS]
    document = {"sources_to_targets": rows, "sources": places}
    assert_times(load(tmp_path, **answer(document | {"targets": places})))
    assert "same places" in refusal(tmp_path, **answer(document | {"targets": places[::-1]}))


def test_osrm_estimates_are_said(tmp_path):
    document = {"code": "Ok", "durations": ROWS, "fallback_speed_cells": [[0, 1]]}
    assert "straight line" in str(notices(load(tmp_path, **answer(document))))


def test_arcgis_object_ids_come_before_those_of_the_analysis(tmp_path):
    header = ("OriginID", "OriginOID", "DestinationID", "DestinationOID", "Total_Time")
    times = pairs(header, lambda i, k, t: [IDS[-i], IDS[i], IDS[-k], IDS[k], t])
    assert_times(load(tmp_path, nodes=WITH_IDS, times=times))
