"""A small clean network, and ways to save its tables."""

import csv
import io

import numpy as np
import openpyxl
import pytest

from chc_dsl.errors import InputError
from chc_dsl.networks.dataset import describe
from chc_dsl.networks.loading import load_network

NAMES = ["São Paulo", "NA", "007", "Köln, Süd", "no"]
VALUES = {
    "outflow": [1250.5, 300, 410.25, 95, 730.5],
    "fixed_cost": [12000.75, 9000, 11500.5, 1500, 20250.25],
    "capacity": [2000, 1500.5, 3000, 1200, 5100],
}
TIME = np.array(
    [
        [0, 1200.5, 75, 310.25, 88],
        [1200.5, 0, 45.5, 220, 1010],
        [75, 45.5, 0, 130.75, 66],
        [310.25, 220, 130.75, 0, 99.5],
        [88, 1010, 66, 99.5, 0],
    ]
)


def node_rows():
    return [["name", *VALUES], *map(list, zip(NAMES, *VALUES.values(), strict=True))]


def matrix_rows(matrix=TIME):
    return [["", *NAMES], *([name, *row] for name, row in zip(NAMES, matrix.tolist(), strict=True))]


def long_rows(matrix=TIME):
    pairs = [(i, k) for i in range(len(NAMES)) for k in range(len(NAMES)) if i != k]
    return [["from", "to", "value"], *([NAMES[i], NAMES[k], matrix[i, k].item()] for i, k in pairs)]


def as_text(rows, delimiter=",", number="{:.12g}".format, **options):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, **{"lineterminator": "\n"} | options)
    writer.writerows([c if isinstance(c, str) else number(c) for c in row] for row in rows)
    return file.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def load(folder, **spec):
    """Tables given as rows, text or bytes are written to NAME.csv; other keys pass through."""
    for key in ("nodes", "times", "flows"):
        if key in spec and not isinstance(content := spec[key], dict):
            content = as_text(content) if isinstance(content, list) else content
            content = content.encode() if isinstance(content, str) else content
            (folder / f"{key}.csv").write_bytes(content)
            spec[key] = f"{key}.csv"
    return load_network(spec, folder)


def refusal(folder, **spec):
    with pytest.raises(InputError) as raised:
        load(folder, **spec)
    return str(raised.value)


def notices(network):
    return " ".join(describe(network).notices)
