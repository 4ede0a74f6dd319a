"""Tables as GIS tools, R and pandas lay them out give the clean files' values."""

import numpy as np
import pandas as pd
import pytest

from tests.networks.tables.samples import (
    as_workbook,
    load,
    notices,
    refusal,
)
from tests.networks.tables.towns import (
    COSTS,
    IDS,
    NODES,
    PAIRS,
    ROWS,
    TIME,
    TOWNS,
    WITH_IDS,
    assert_times,
    matrix,
    pairs,
)


def beside(rows, notes, start=1):
    width = max(map(len, rows))
    rows = [[*row, *[""] * (width - len(row))] for row in rows]
    rows += [[""] * width for _ in range(start + len(notes) - len(rows))]
    for row, note in zip(rows[start:], notes, strict=False):
        row += note
    return rows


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
