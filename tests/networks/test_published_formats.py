"""TSPLIB, VRPLIB and CAB as a list of pairs."""

import itertools
import math

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.networks.loading import load_network

TIME = np.array([[0, 3, 5, 9], [3, 0, 4, 7], [5, 4, 0, 6], [9, 7, 6, 0]])
FLOW = np.array([[0, 10, 20, 35], [11, 0, 21, 31], [12, 22, 0, 32], [13, 23, 33, 0]])
PAIRS = list(np.ndindex(4, 4))


def load(folder, text, **keys):
    (folder / "net.txt").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    return load_network({"file": "net.txt", **keys}, folder)


def explicit(layout, numbers):
    return (
        f"NAME: a\nDIMENSION: 4\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"
    )


def positioned(kind, points):
    lines = "".join(f"{n} {' '.join(map(str, point))}\n" for n, point in enumerate(points, 1))
    return f"DIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n{lines}"


@pytest.mark.parametrize(
    ("half", "diagonal", "by"),
    list(itertools.product(["UPPER", "LOWER"], ["", "_DIAG"], ["ROW", "COL"])),
)
def test_each_triangle(tmp_path, half, diagonal, by):
    cells = PAIRS if by == "ROW" else [(i, k) for k, i in PAIRS]
    kept = [TIME[i, k] for i, k in cells if (diagonal if i == k else (i < k) == (half == "UPPER"))]
    network = load(tmp_path, explicit(f"{half}{diagonal}_{by}", " ".join(map(str, kept))))
    assert (network["time"] == TIME).all()


def test_a_huge_diagonal_is_zero(tmp_path):
    numbers = " ".join(map(str, (FLOW + 9999 * np.eye(4, dtype=int)).ravel()))
    assert (load(tmp_path, explicit("FULL_MATRIX", numbers))["time"] == FLOW).all()


@pytest.mark.parametrize(
    ("kind", "point", "expected"),
    [
        ("EUC_2D", (1.5, 2), 3),
        ("EUC_2D", (1, 1), 1),
        ("CEIL_2D", (1, 1), 2),
        ("FLOOR_2D", (2, 2), 2),
        ("EUC_3D", (2, 3, 6), 7),
        ("MAN_2D", (1.2, -1.3), 3),
        ("MAX_3D", (1, 2, 4.5), 5),
        ("ATT", (10, 0), 4),
        # A degree and thirty minutes along the equator.
        ("GEO", (0, 1.30), int(6378.388 * math.radians(1.5) + 1)),
    ],
)
def test_each_rounding(tmp_path, kind, point, expected):
    network = load(tmp_path, positioned(kind, [[0] * len(point), point]))
    assert network["time"].values.tolist() == [[0, expected], [expected, 0]]


def test_demands_capacity_and_costs_by_number(tmp_path):
    text = "CAPACITY : 50\n" + positioned("EUC_2D", [(0, 0), (3, 4), (6, 8)])
    text += "DEMAND_SECTION\n3 9\n1 0\n2 7\nDEPOT_SECTION\n1\n-1\nEOF"
    (tmp_path / "costs.csv").write_text("node,cost\n2,20\n3,30\n1,10\n")
    network = load(tmp_path, text, fixed_costs="costs.csv")
    found = [network[key].values.tolist() for key in ("outflow", "capacity", "fixed_cost")]
    assert found == [[0, 7, 9], [50] * 3, [10, 20, 30]]


def listed(pairs, first=1):
    return "".join(f"{i + first} {k + first} {FLOW[i, k]} {TIME[i, k]}\n" for i, k in pairs)


@pytest.mark.parametrize(
    "text",
    [
        "4\n" + "".join(f"{FLOW[pair]}\t{TIME[pair]}\n" for pair in PAIRS),
        "4\n" + listed(PAIRS[::-1]),
        listed([(i, k) for i, k in PAIRS if i != k], first=0),
    ],
)
def test_cab_as_pairs(tmp_path, text):
    network = load(tmp_path, text)
    assert (network["time"] == TIME).all() and (network["outflow"] == FLOW.sum(axis=1)).all()


def test_pairs_with_the_count_of_an_ap_file_are_not_taken_for_one(tmp_path):
    text = "4\n" + listed([(i, k) for i, k in PAIRS if i < k])
    assert len(text.split()) == 1 + 2 * 4 + 4 * 4
    assert (load(tmp_path, text)["time"] == TIME).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (explicit("LOWER_ROW", "1 2 3"), ":5: LOWER_ROW for 4 nodes is 6 numbers"),
        (explicit("LOWER_ROW", "1 2 3\n4 5 -6"), ":7: EDGE_WEIGHT_SECTION cannot hold"),
        (explicit("FUNCTION", "1"), ":4: EDGE_WEIGHT_FORMAT must be one of"),
        (positioned("XRAY1", [(0, 0)]), ":2: EDGE_WEIGHT_TYPE must be one of"),
        (positioned("EUC_2D", [(0, 0), (1,)]), ":5: a line of NODE_COORD_SECTION"),
        ("DIMENSION: 5001\n", "more than 5,000 nodes"),
        ("4\n" + listed(PAIRS[:-2]), "no line is from node 4 to 3"),
        ("4\n" + listed([*PAIRS, (0, 1)]), ":18: this pair is repeated"),
        ("4\n" + "1 2 50\n" * 8, "each line has two nodes and 1 more"),
        ("4\n" + "70 80 50\n" * 8, ":4: the count of numbers is that of an AP file"),
    ],
)
def test_a_bad_file(tmp_path, text, expected):
    with pytest.raises(InputError, match=expected):
        load(tmp_path, text)
