"""Where VRPLIB files depart from TSPLIB 95."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from chc_dsl.networks.tsplib import read_tsplib


def read(text):
    reading = SimpleNamespace(notices=[], understood=[])
    return read_tsplib(text, Path("a.vrp"), reading)["time"].tolist(), " ".join(reading.notices)


@pytest.mark.parametrize(("author", "first"), [("Eilon", [0, 1, 2, 3]), ("Other", [0, 1, 2, 4])])
def test_eilon_files_are_by_columns(author, first):
    time, said = read(
        f"COMMENT : ({author} et al.)\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
        "EDGE_WEIGHT_FORMAT : LOWER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3 4 5 6\nEOF\n"
    )
    assert time[0] == first
    assert ("LOWER_COL" in said) == (author == "Eilon")


def test_exact_distances_are_in_thousandths():
    time, said = read("DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXACT_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1")
    assert time == [[0, 1414], [1414, 0]]
    assert "times 1,000" in said
