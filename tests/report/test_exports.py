import csv
import io
import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import openpyxl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D
from python_calamine import CalamineWorkbook

from chc_dsl.errors import InputError
from chc_dsl.report import excel, writing
from chc_dsl.report.figures.charts import time_ratios
from chc_dsl.report.figures.maps import hub_colours, network_map
from chc_dsl.report.figures.sheet import report_look
from chc_dsl.report.findings.cases import cases_of
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.latex import escape
from chc_dsl.report.writing import write_report
from chc_dsl.results.design import Trip
from chc_dsl.results.records import Results
from tests.conftest import require
from tests.report.made_up import (
    AWKWARD,
    awkward_results,
    design,
    network,
    results,
    run,
    timed_design,
)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward") / "report"
    write_report(awkward_results(), folder)
    return folder


def rows(path):
    return list(csv.DictReader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline="")))


def test_a_spreadsheet_runs_no_name_as_a_formula(awkward):
    tables = [rows(path) for path in awkward.rglob("*.csv")]
    cells = {cell for table in tables for row in table for cell in row.values()}
    assert {"'=1+1", "'@SUM(A1)", "'-2+3", "-7", "-12.5", "São Paulo", "007"} <= cells
    unquoted = {cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))}
    assert all(float(cell) < 0 for cell in unquoted)


def test_results_csv_has_every_run_unrounded_and_names_its_allocation(tmp_path):
    net = network()
    solved = run(primal=100 / 3, **design(net, [2, 5]))
    write_report(results(solved, run("other", "time_limit")), tmp_path)
    first, second = rows(tmp_path / "results.csv")
    assert (float(first["primal"]), first["hubs"], first["nodes"]) == (100 / 3, "2 | 5", "6")
    assert (second["status"], second["primal"], second["allocation_file"]) == ("time_limit", "", "")
    allocation = rows(tmp_path / first["allocation_file"])
    assert {row["node"]: int(row["hub"]) for row in allocation} == solved.allocation
    assert [float(row["hub_load"]) for row in allocation if row["is_hub"] == "1"] == solved.loads


def test_file_names_are_plain_and_distinct(awkward):
    names = [path.name for path in awkward.parent.rglob("*/*/*")]
    assert all(re.fullmatch(r"[a-z][\w.-]+", name, re.ASCII) for name in names)
    assert len({name.lower() for name in names}) == len(names)
    designs = sum(bool(each.allocation) + len(each.alternatives) for each in awkward_results().runs)
    assert len(list((awkward / "allocations").iterdir())) == designs
    assert [path.name for path in awkward.parent.iterdir()] == ["report"]


def test_labels_in_figures_stay_text(awkward):
    figures = [ElementTree.parse(path) for path in (awkward / "figures").glob("*.svg")]
    labels = {each.text for figure in figures for each in figure.iterfind(".//{*}text")}
    assert {r"$x^2$ \frac", "<b>&amp;</b>", "東京", "_hidden", 'id="a" 1.23456'} <= labels


def pdflatex(folder, name):
    require(shutil.which("pdflatex"), "needs pdflatex with booktabs")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert (folder / name).with_suffix(".pdf").stat().st_size > 1000
    return done.stdout


def test_the_tables_compile_alone_and_inside_a_paper(awkward, tmp_path):
    shutil.copy(awkward / "tables.tex", tmp_path)
    pdflatex(tmp_path, "tables.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs}"
        r"\begin{document}Before.\input{tables}\typeout{The paper goes on}\end{document}"
    )
    assert "The paper goes on" in pdflatex(tmp_path, "paper.tex")


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a_b & 5% #1 $", r"a\_b \& 5\% \#1 $\$$"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("São Paulo, Łódź", r"S\~{a}o Paulo, \L{}\'{o}d\'{z}"),
        ("Москва", "Moskva"),
        ("α = 1, Αθήνα", r"$\alpha$ = 1, Athina"),
        ("a--b", "a-{}-b"),
        ("％", r"\%"),
    ],
)
def test_latex_escapes(text, latex):
    assert escape(text) == latex


def test_500_runs_on_1000_nodes_fit_a_mail_and_compile(tmp_path, monkeypatch):
    monkeypatch.setattr(excel, "MOST_ALLOCATION_ROWS", 1500)
    net = network(1000)
    hubs = timed_design(net, list(range(1, 41)))
    history = [(0.01 * at, 300.0 - at, float(at)) for at in range(1, 100)]
    runs = [
        run(method, "time_limit", 200, 100, beta=beta, history=history).model_copy(update=fields)
        for beta in range(100, 200)
        # The page shows the first of equal designs, so the others can be small.
        for method, fields in zip(AWKWARD, [hubs, *[design(network(), [1])] * 4], strict=False)
    ]
    page = write_report(Results.model_construct(runs=runs, networks={"net": net}), tmp_path)
    assert page.stat().st_size < 5_000_000
    words = " ".join(page.read_text(encoding="utf-8").split())
    assert "of the 100 best designs" in words
    assert "76 more instances not drawn" in words
    assert "Only the 16 fullest of 40 hubs" in words
    rows = sheets(tmp_path)["Allocations"]
    assert len(rows) == 2000 + 98 and "This sheet is full" in rows[-1]["node"]
    assert "Overfull" not in pdflatex(tmp_path, "tables.tex")


def test_stale_exports_go_and_the_users_files_stay(tmp_path):
    hubs = design(network(), [1])
    write_report(results(run(primal=1, beta=95, **hubs)), tmp_path, figures="pdf")
    assert (tmp_path / "figures" / "map-net-a0.4-b95.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "figures" / "map-mine.svg").write_text("mine")
    (tmp_path / "notes.csv").write_text("mine")
    with (tmp_path / ".exports").open("a") as manifest:
        manifest.write("figures/../notes.csv\n")
    write_report(results(), tmp_path)
    assert sorted(path.name for path in tmp_path.rglob("[!.]*")) == [
        "figures", "index.html", "map-mine.svg", "notes.csv", "results.csv", "results.xlsx",
        "tables.tex",
    ]  # fmt: skip


def test_exports_stay_until_their_replacements_are_written(tmp_path, monkeypatch):
    def exports():
        return {path.name for path in tmp_path.glob("*/*")}

    hubs = design(network(), [1])
    write_report(results(run(primal=1, beta=95, **hubs)), tmp_path)
    old, write = exports(), writing.write_atomically

    def fill_the_disk(path, content):
        if path.name == "index.html":
            raise OSError("No space left on device")
        write(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(writing, "write_atomically", fill_the_disk)
        write_report(results(run(primal=1, beta=96, **hubs)), tmp_path)
    assert old < exports()
    (tmp_path / "figures" / ".0123456789abcdef.partial").touch()
    write_report(results(run(primal=1, beta=97, **hubs)), tmp_path)
    assert exports() == {name.replace("95", "97") for name in old}


def test_a_design_of_a_model_that_drops_the_stock_rules_is_drawn_as_it_is(tmp_path):
    partial = design(network(), [1]) | {
        "allocation": {"1": 1, "2": 1, "3": 4},
        "longest_trip": Trip(2, 1, 4, 3, 150.0),
    }
    page = write_report(results(run(primal=1, **partial)), tmp_path).read_text(encoding="utf-8")
    assert "no hub</text>" in page
    assert "2 → 1 → 4 → 3, takes 150.00, more than β" in page


def test_an_unknown_figure_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="pdf"):
        write_report(results(), tmp_path, figures="pfd")


def test_the_users_matplotlib_settings_neither_matter_nor_change(tmp_path):
    made = results(run(primal=1, **design(network(), [1])))
    plain = write_report(made, tmp_path / "plain").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.size": 30}):
        assert write_report(made, tmp_path / "styled").read_bytes() == plain
        assert matplotlib.rcParams["font.size"] == 30


def test_a_performance_profile_counts_only_successes():
    runs = [
        *(run("a", primal=1, seconds=2), run("b", primal=1, seconds=6)),
        *(run("a", "error", beta=5, seconds=0.1), run("b", primal=1, beta=5, seconds=4)),
    ]
    ratios = time_ratios(cases_of(runs), lambda each, _: each.primal and each.seconds)
    assert ratios == {"a": [1], "b": [1, 3]}


def test_results_with_only_the_promised_keys_make_a_report(tmp_path):
    stored = """{"format": 1, "runs": [{"network": "n", "alpha": 0.8, "beta": 60000,
        "variant": "base", "method": "search", "status": "optimal", "primal": 87736.28,
        "dual": 87736.28, "gap": 0.0, "seconds": 0.01, "peak_memory_mib": 190,
        "hubs": [3], "allocation": {"1": 3, "3": 3}}]}"""
    page = write_report(Results.model_validate_json(stored), tmp_path)
    assert "opens 1 hub and costs 87,736.28" in page.read_text(encoding="utf-8")


def sheets(folder):
    """As another library than the one that wrote them reads them."""
    book = CalamineWorkbook.from_path(folder / "results.xlsx")
    tables = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [dict(zip(header, row, strict=True)) for row in body]
        for name, (header, *body) in tables.items()
    }


def test_a_given_design_that_could_not_be_judged_stands_beside_the_answer(tmp_path):
    failed = run("today", "no_solution", algorithm="given", message="No allocation fits.")
    page = write_report(results(run(primal=1, **design(network(), [1])), failed), tmp_path)
    answer = page.read_text("utf-8").split('<section id="answer">')[1].split("</section>")[0]
    assert "No allocation fits." in answer


def test_the_workbook_holds_numbers_as_numbers(tmp_path):
    solved = run(primal=100 / 3, beta=1e18, **timed_design(network(), [2, 5]))
    write_report(results(solved, run("other", "time_limit", beta=1e18)), tmp_path)
    book = sheets(tmp_path)
    assert {row["beta"] for rows in book.values() for row in rows} == {"none"}
    assert book["Answers"][0]["objective"] == "opening_cost"
    assert {row["verdict"] for row in book["Hubs"]} == {"Proven optimal"}
    assert list(book) == ["Answers", "Runs", "Hubs", "Allocations"]
    assert [(row["cost"], row["hubs"]) for row in book["Answers"]] == [
        (pytest.approx(100 / 3), "2 | 5")
    ]
    assert [row["primal"] for row in book["Runs"]] == [pytest.approx(100 / 3), ""]
    assert [(row["hub"], row["load"]) for row in book["Hubs"]] == [
        *zip([2, 5], solved.loads, strict=True)
    ]
    assert {f"{row['node']:.0f}": row["hub"] for row in book["Allocations"]} == solved.allocation
    assert [row["slack"] for row in book["Allocations"]] == pytest.approx(solved.trips.slack)


def test_the_workbook_holds_every_name_as_the_text_that_it_is(awkward):
    cells = [
        cell
        for sheet in openpyxl.load_workbook(awkward / "results.xlsx")
        for row in sheet.iter_rows()
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value is not None} <= {"s", "n"}
    assert {row["node"].strip() for row in sheets(awkward)["Allocations"]} == set(AWKWARD)


def test_geojson_has_longitude_first_and_is_cut_at_the_antimeridian(tmp_path):
    names = ["Suva", 'A"pia', "Nuku", "Edge"]
    net = network(names, x=[178, -172, 185, -180], y=[-18, -13, -21, -10], layout="geographic")
    fields = {
        "hubs": names[:2],
        "allocation": dict(zip(names, [*names[:2], *names[1::-1]], strict=True)),
    }
    write_report(results(run(primal=1, **fields), networks={"net": net}), tmp_path)
    (path,) = (tmp_path / "geojson").iterdir()
    collection = json.loads(path.read_bytes())
    assert collection["type"] == "FeatureCollection" and "crs" not in collection
    found = {
        (about["kind"], about.get("node") or about["from"]): tuple(feature["geometry"].values())
        for feature in collection["features"]
        if feature["type"] == "Feature" and (about := feature["properties"])
    }
    assert found == {
        ("hub", "Suva"): ("Point", [178, -18]),
        ("hub", 'A"pia'): ("Point", [-172, -13]),
        ("node", "Nuku"): ("Point", [-175, -21]),
        ("node", "Edge"): ("Point", [-180, -10]),
        ("access", "Nuku"): ("LineString", [[-175, -21], [-172, -13]]),
        ("access", "Edge"): ("LineString", [[180, -10], [178, -18]]),
        ("hub link", "Suva"): (
            "MultiLineString",
            [[[178, -18], [180, -17]], [[-180, -17], [-172, -13]]],
        ),
    }
    write_report(results(run(primal=1, **design(network(), [1]))), tmp_path)
    assert not (tmp_path / "geojson").exists()


def test_a_hub_has_one_colour_in_every_figure():
    net = network(30)
    runs = [run(**design(net, hubs)) for hubs in ([1, 2, 3], [3, 4], [*range(4, 16)], [20, 21, 1])]
    colours = hub_colours(runs, net)
    assert all(len({colours[str(hub)] for hub in each.hubs}) == len(each.hubs) for each in runs)
    assert len({colours[str(hub)] for hub in range(1, 13)}) == 12


def test_a_given_design_is_no_rival_of_the_methods():
    given = {"algorithm": "given", "seconds": 0.001, **design(network(), [1])}
    runs = [
        each
        for beta in (90, 100)
        for each in (
            run("today", "feasible", 5, beta=beta, **given),
            run("a", "feasible", 5, beta=beta, seconds=2),
            run("b", "feasible", 5, beta=beta, seconds=3),
        )
    ]
    findings = Findings(results(*runs))
    case = findings.cases[0]
    assert [summary.method for summary in findings.summaries] == ["a", "b"]
    assert case.best.method == "a"
    assert [row.cells[3].best for row in findings.rows[case]] == [False, True, False]
    assert time_ratios([case], lambda each, _: each.seconds) == {"a": [1], "b": [1.5]}


def test_no_line_runs_through_a_name_on_the_map():
    net = network([f"Town {number}" for number in range(22)])
    drawn = run(**timed_design(net, net.nodes[:4]))
    with report_look():
        figure = network_map(drawn, net, hub_colours([drawn], net)).figure
    renderer, shares = FigureCanvasAgg(figure).get_renderer(), np.linspace(0, 1, 200)[:, None, None]
    points = []
    for line in figure.findobj(Line2D):
        if line.get_linestyle() != "None":
            corners = line.get_transform().transform(line.get_xydata())
            points += [*(corners[:-1] + shares * np.diff(corners, axis=0)).reshape(-1, 2)]
    names = [text for text in figure.texts if text.get_text() in net.nodes]
    # The others stand on white, over the lines.
    bare = [
        text.get_window_extent(renderer).padded(-2) for text in names if not text.get_bbox_patch()
    ]
    assert len(names) == 22 and len(bare) >= 15
    assert not any(box.count_contains(np.array(points)) for box in bare)
