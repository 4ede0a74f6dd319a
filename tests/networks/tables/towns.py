"""Five towns with ids and asymmetric times, and their tables."""

import io
import zipfile

import numpy as np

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


def assert_times(network, expected=TIME):
    assert sorted(network["i"].values) == sorted(TOWNS)
    assert network["time"].sel(i=TOWNS, k=TOWNS).values.tolist() == expected.tolist()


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
