"""Large tables are read in bulk, and must give just what reading row by row gives."""

import random

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.inputs import delimited
from chc_dsl.networks.tables import amounts
from chc_dsl.networks.tables.matrices import matrix
from tests.networks.tables.samples import (
    as_text,
    load,
    long_rows,
    matrix_rows,
    notices,
    refusal,
)


def outcome(folder, **spec):
    try:
        network = load(folder, **spec)
    except InputError:
        return None
    return network["i"].values.tolist(), network["time"].values.tolist(), notices(network)


def test_bulk_and_rows_agree_on_damaged_tables(tmp_path, monkeypatch):
    rng = random.Random(5)
    pieces = [*',;\t\n" -.0e+', "", "\n\n", "NA", "nan", "inf", "Total", "é", "1,200", "1_0", "0x1"]
    read = 0
    for _ in range(120):
        rows = rng.choice([matrix_rows, long_rows])()
        rows = [[c.replace("Köln, Süd", "K") if isinstance(c, str) else c for c in r] for r in rows]
        text = as_text(rows, delimiter := rng.choice(",;\t"))
        text = text.replace(".", ",") if delimiter == ";" else text
        for _ in range(rng.randint(0, 2)):
            start = rng.randrange(len(text) + 1)
            text = text[:start] + rng.choice(pieces) + text[start + rng.choice([0, 0, 1, 4]) :]
        by_rows = outcome(tmp_path, times=text, missing_times="no_link")
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "BULK_CHARACTERS", 0)
            patch.setattr(delimited, "PACKED_CHARACTERS", 1)
            for module in (amounts, matrix):
                patch.setattr(module, "BULK_CELLS", 0)
            assert outcome(tmp_path, times=text, missing_times="no_link") == by_rows, text
        read += by_rows is not None
    assert read > 50


@pytest.mark.parametrize("is_long", [False, True])
def test_a_large_table_is_exact_and_its_errors_name_the_row(tmp_path, is_long):
    time = np.random.default_rng(1).random((160, 160)) * 1000
    names = [f"n{node}" for node in range(160)]
    rows = [["", *names], *([name, *row] for name, row in zip(names, time.tolist(), strict=True))]
    if is_long:
        rows = [
            ["from", "to", "time"],
            *([names[i], names[k], t] for (i, k), t in np.ndenumerate(time)),
        ]
    else:
        for node, row in enumerate(rows[1:]):
            time[node, node], row[node + 1] = 0, ""
    rows = [["Times"], [], *rows]

    def text():
        return as_text(rows, number=lambda value: repr(float(value)))

    assert len(text()) > delimited.BULK_CHARACTERS or not is_long
    assert (load(tmp_path, times=text())["time"].values == time).all()
    for bad, cause in ((-2, "negative"), ("far", "not a number"), ("NA", "missing")):
        rows[-2][-1] = bad
        message = refusal(tmp_path, times=text())
        assert f"times.csv:{len(rows) - 1}: the time from" in message and cause in message
