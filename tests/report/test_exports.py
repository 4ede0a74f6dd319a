import csv
import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import pytest

from chc_dsl.errors import InputError
from chc_dsl.report import writing
from chc_dsl.report.figures.charts import time_ratios
from chc_dsl.report.findings.cases import cases_of
from chc_dsl.report.latex import escape
from chc_dsl.report.writing import write_report
from chc_dsl.results.design import Trip
from chc_dsl.results.records import Results
from tests.conftest import require
from tests.report.made_up import AWKWARD, awkward_results, design, network, results, run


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
    designs = sum(bool(each.allocation) for each in awkward_results().runs)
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


def test_500_runs_on_1000_nodes_fit_a_mail_and_compile(tmp_path):
    net = network(1000)
    hubs = design(net, list(range(1, 41)))
    history = [(0.01 * at, 300.0 - at, float(at)) for at in range(1, 100)]
    runs = [
        run(method, "time_limit", 200, 100, beta=beta, history=history, **hubs)
        for beta in range(100, 200)
        for method in AWKWARD[:5]
    ]
    page = write_report(Results.model_construct(runs=runs, networks={"net": net}), tmp_path)
    assert page.stat().st_size < 5_000_000
    words = " ".join(page.read_text(encoding="utf-8").split())
    assert "of the 100 best designs" in words
    assert "76 more instances not drawn" in words
    assert "Only the 16 fullest of 40 hubs" in words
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
