import json

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.networks.dataset import checksum, describe, matrix_keys
from chc_dsl.networks.loading import load_network

NODES = "name,id,x,y,region\nA,11,0,0,n\nB,12,3,4,n\nC,13,6,8,s\n"
KM = [[0, 2, 3], [4, 0, 6], [7, 8, 0]]
PAIRS = [(a, b, KM[i][j]) for i, a in enumerate("ABC") for j, b in enumerate("ABC") if a != b]
ROWS = "from,to,time,Road km\n" + "".join(f"{a},{b},99,{km}\n" for a, b, km in PAIRS)
ROUTER = json.dumps({"durations": np.ones((3, 3)).tolist(), "distances": KM})


def load(folder, text, key="km", entry=None, **keys):
    (folder / "n.csv").write_text(NODES)
    (folder / "m.txt").write_text(text)
    matrices = {key: {"file": "m.txt", **(entry or {})}}
    return load_network({"nodes": "n.csv", "matrices": matrices} | keys, folder)


@pytest.mark.parametrize(
    ("text", "key", "entry"),
    [
        (",C,A,B\nB,6,4,0\nA,3,0,2\nC,0,7,8\n", "km", None),
        (";11;12;13\n11;;2,0;3\n12;4;;6\n13;7;8;\n", "km", None),
        ("0 2 3\n4 0 6\n7 8 0\n", "km", None),
        (ROWS, "km", None),
        (ROWS, "road_km", None),
        (ROWS, "length", {"column": "Road km"}),
        (ROUTER, "distance", None),
        (ROUTER, "km", {"column": "distances"}),
    ],
)
def test_a_matrix_is_read_in_the_forms_of_times(tmp_path, text, key, entry):
    network = load(tmp_path, text, key, entry, speed=5)
    assert network[key].dims == ("i", "j") and network["j"].values.tolist() == list("ABC")
    assert network[key].values.tolist() == KM
    assert network["time"].values[0].tolist() == [0, 1, 2]
    assert "m.txt" in describe(network).file_checksums


def test_gaps_are_filled_as_those_of_times(tmp_path):
    network = load(tmp_path, ",A,B,C\nA,,2,3\nB,,,6\nC,,,\n")
    assert network["km"].values.tolist() == [[0, 2, 3], [2, 0, 6], [3, 6, 0]]
    assert "km from a node to itself was read as 0" in str(describe(network).notices)
    network = load(tmp_path, ",A,B,C\nA,5,2,\nB,4,0,6\nC,7,8,0\n", missing_times="no_link")
    assert network["km"].values[0].tolist() == [5, 2, np.inf]
    assert "lengthens" not in str(describe(network).notices)


def test_any_network_takes_matrices_and_keeps_them_in_netcdf(tmp_path):
    (tmp_path / "m.csv").write_text(",3,1,2\n2,6,4,0\n1,3,0,2\n3,0,7,8\n")
    plain = {"generate": {"nodes": 3}}
    network = load_network(plain | {"matrices": {"km": "m.csv"}}, tmp_path)
    assert checksum(network) != checksum(load_network(plain))
    network.to_netcdf(tmp_path / "saved.nc")
    loaded = load_network({"file": "saved.nc", "matrices": {"toll": "m.csv"}}, tmp_path)
    assert loaded["km"].values.tolist() == loaded["toll"].values.tolist() == KM
    assert sorted(matrix_keys(loaded)) == ["km", "toll"]
    assert set(describe(loaded).file_checksums) == {"saved.nc", "m.csv"}


@pytest.mark.parametrize(
    ("text", "key", "entry", "expected"),
    [
        *((ROWS, key, None, "has a meaning already") for key in ("time", "flow", "inflow", "z")),
        *((ROWS, key, None, "cannot name an argument") for key in ("road km", "lambda", 7)),
        (ROWS, "region", None, "has a column 'region' too"),
        (ROWS, "length", None, "m.txt:1: one column must hold the values of length.*column: "),
        (ROWS, "km", {"column": "Rod km"}, "m.txt:1: `column` names 'Rod km'.*'Road km'"),
        (ROUTER, "km", None, "has no 'km', only durations, distances"),
        ("0 2 3\n4 0 6\n7 8 0\n", "km", {"column": "km"}, "no rows under a header"),
        (",A,B,C\nA,0,2,\nB,4,0,6\nC,7,8,0\n", "km", None, ":2: the km from 'A' to 'C' is missing"),
        (",A,B,C\nA,0,2,3\nB,4,0,-6\nC,7,8,0\n", "km", None, ":3: the km from 'B' to 'C' is '-6'"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, text, key, entry, expected):
    with pytest.raises(InputError, match=expected):
        load(tmp_path, text, key, entry)
