"""Terminals and pipes that are not UTF-8."""

import io
import os
import sys

import pytest
from rich.spinner import Spinner

from chc_dsl import api
from chc_dsl.bundled import stock_folder
from chc_dsl.cli import main
from chc_dsl.cli.screen import Screen
from chc_dsl.cli.summary import table_of
from chc_dsl.legible import legible
from chc_dsl.results.records import RunRecord
from tests.studies import start_command, write_scenario


@pytest.fixture(params=["ascii", "cp1252"])
def printed(request, monkeypatch):
    """Calls a function with stdout and stderr in a strict narrow encoding, and gives the text."""

    def printed(function):
        stream = io.TextIOWrapper(io.BytesIO(), request.param, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            function()
        return stream.buffer.getvalue().decode(request.param)

    return printed


@pytest.mark.parametrize(
    ("text", "encoding", "shown"),
    [
        ("α=0.5 β=50", "cp1252", "alpha=0.5 beta=50"),
        ("R + α t ≤ β − Δ, λ ≥ 0", "ascii", "R + alpha t <= beta - Delta, lambda >= 0"),
        ("a.py → b.py, n × n, n², –", "ascii", "a.py -> b.py, n x n, n^2, -"),
        ("São Paulo, n² β", "cp1252", "São Paulo, n² beta"),
        ("São Paulo", "ascii", r"S\xe3o Paulo"),
        ("Λαμ", "cp1252", r"\u039b\u03b1\u03bc"),
        ("α → 北京", "utf-8", "α → 北京"),
        ("α → 北京", "utf-16", "α → 北京"),
        ("file\udcff", "utf-8", r"file\udcff"),
    ],
)
def test_symbols_are_spelt_out_where_the_encoding_lacks_them(text, encoding, shown):
    assert legible(text, encoding) == shown


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_names_stay_apart(encoding):
    names = ["São", "Sao", "Sáo", "北京", "背景", "Łódź", "Lodz", "Ωα", "Ωά", "ά", "α", "ς", "σ"]
    assert len({legible(name, encoding) for name in names}) == len(names)


def test_every_symbol_of_the_stock_models_and_the_spinner_has_a_spelling():
    models = "".join(path.read_text("utf-8") for path in stock_folder("models").rglob("*.py"))
    assert legible(models, "ascii").count("\\") == models.count("\\")
    assert set(legible("".join(Spinner("dots").frames), "ascii")) == set("|/-\\")


@pytest.mark.parametrize("words", ["", "run", "check", "show", "report", "init", "data"])
def test_help_needs_no_spelling(words, capsys):
    main([*words.split(), "--help"])
    assert capsys.readouterr().out.isascii()


def test_a_model_an_error_and_a_notice_are_legible(printed):
    assert "R_k + alpha t_km + S_m <= beta" in printed(lambda: main(["show", "radius"]))
    assert "no model file 'beta'" in printed(lambda: main(["show", "β"]))
    assert printed(lambda: api._Notices().notice("α ≤ 1")) == "alpha <= 1\n"


def test_a_table_stays_in_line(printed):
    known = {"network": "n", "alpha": 0.5, "beta": 5, "variant": "base", "status": "error"}
    runs = [RunRecord(**known, method=name, algorithm="search") for name in ("α", "Łódź", "search")]
    header, case, *rows = printed(lambda: Screen().print(table_of(runs, 80))).splitlines()
    assert case == "n alpha=0.5 beta=5"
    assert [row.index("error") for row in rows] == [header.index("status")] * 3


def test_a_command_in_an_ascii_pipe(tmp_path):
    variants = {"Łódź": {}, "Łodz": {}}
    scenario = write_scenario(tmp_path, variants=variants, methods=["hprimal"])
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    with start_command("check", scenario, env=environment) as command:
        output = command.communicate(timeout=240)[0]
    assert r"alpha=0.5 beta=50 [\u0141\xf3d\u017a] hprimal" in output
    assert r"alpha=0.5 beta=50 [\u0141odz] hprimal" in output
