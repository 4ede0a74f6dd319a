import openpyxl
import pytest

from chc_dsl.errors import InputError
from chc_dsl.networks.dataset import make_network
from chc_dsl.networks.tables.design_table import read_design
from chc_dsl.report.spreadsheets import allocation_csv
from tests.report import made_up

NAMES = ["São Paulo", "B", "C", "D"]
WHOLE = {0: (0,), 1: (0,), 2: (2,), 3: (2,)}
HUBS = {0: (0,), 2: (2,)}


def read(folder, text, names=NAMES, **keys):
    (folder / "a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    network = make_network([[0] * len(names)] * len(names), names=names)
    return read_design(network, folder, **{"file": "a.csv"} | keys)


@pytest.mark.parametrize(
    ("text", "design"),
    [
        ("node,hub\nSão Paulo,São Paulo\nB,São Paulo\nC,C\nD,C", WHOLE),
        ("Our network\n\nHub;Cost;Depot\r\nsão paulo ;1,5;B\r\nC;2;D\r\n", WHOLE),
        ("B\tSão Paulo\nD\tC\nC\tC", WHOLE),
        ("Centro,Filial\nSão Paulo,B\nC,D\nC,C", WHOLE),
        ("Town,Served by\nSão Paulo,\nB,São Paulo\nC,\nD,C".encode("cp1252"), WHOLE),
        ("node,hub\nB,São Paulo\nB,C\nD,", {0: (0,), 1: (0, 2), 2: (2,), 3: ()}),
        ("hub\nC\nSão Paulo", HUBS),
        ("C\nSão Paulo", HUBS),
        ("C,São Paulo", HUBS),
        ("name,capacity\nC,5\nSão Paulo,7", HUBS),
        ("node,hub\nC,C\nSão Paulo,São Paulo", HUBS),
        ("node,is_hub\nSão Paulo,yes\nB,no\nC,1\nD,", HUBS),
        ("Depot,Hub?\nSão Paulo,Yes\nB,No\nC,x\nD,", HUBS),
        ("node,hub,t\nB,São Paulo,1\nD,C,2\nTotal,,3", WHOLE),
        ("hub\nSão Paulo\nB\nC\nD", {node: (node,) for node in range(4)}),
    ],
)
def test_forms_of_a_design(tmp_path, text, design):
    assert read(tmp_path, text) == design


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("node,hub\nB,Sao Paulo", "a.csv:2: 'Sao Paulo' is not a node.*Did you mean 'São Paulo'"),
        ("Sao Paulo\nC", "a.csv:1: 'Sao Paulo' is not a node"),
        ("node,hub\nB,C", "no row for the node 'São Paulo', nor for 1 more"),
        ("node,hub\n", "names no hub"),
        ("a,b,c\nB,C,D\nC,C,D", "not clear which columns"),
        ("node,is_hub\nB,perhaps", "a.csv:2: is_hub must be"),
        ("", "empty"),
        ("node,hub\nSão Paulo,\nB,\nC,\nD,", "every node, but no hubs"),
        ("name,capacity\nSão Paulo,5\nB,5\nC,5\nD,5", "every node, but no hubs"),
    ],
)
def test_mistakes_name_their_place(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_numbers_as_nodes_own_headers_and_a_workbook(tmp_path):
    numbered = [1, 2, 3, 4]
    assert read(tmp_path, "hub,rank\n1,4\n3,2", numbered) == HUBS
    assert read(tmp_path, "node,hub\n1,1\n2,0\n3,1\n4,0", numbered) == HUBS
    assert read(tmp_path, "node,hub\n2,1\n3,1\n4,1", numbered) == dict.fromkeys(range(4), (0,))
    assert read(tmp_path, "hub\nJo\u2019s\nA\u2013B", ["Jo's", "B", "A-B"]) == HUBS
    assert (
        read(
            tmp_path,
            "a,b,c\n1,1,2\n2,1,2\n3,3,2\n4,3,2",
            numbered,
            columns={"node": "a", "hub": "b"},
        )
        == WHOLE
    )
    book = openpyxl.Workbook()
    for row in (["id", "hub"], [1, 1], [2, 1], [3, 3.0], [4, 3]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path, "", numbered, file="a.xlsx") == WHOLE


def test_our_own_allocation_files_fit(tmp_path):
    names = [name for name in made_up.AWKWARD if name.isprintable()]
    run = made_up.run(**made_up.timed_design(made_up.network(names), ["=1+1", "007"]))
    design = read(tmp_path, allocation_csv(run), names)
    assert {names[node]: names[hub] for node, (hub,) in design.items()} == run.allocation
