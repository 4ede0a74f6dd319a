"""A router's answer, saved as it came, gives the times."""

import json

import numpy as np
import pytest

from tests.networks.tables.samples import (
    load,
    notices,
    refusal,
)
from tests.networks.tables.towns import NODES, PAIRS, ROWS, TIME, assert_times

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
