"""The tutorial and the examples of the language, run as they are printed."""

import json
import re
import shlex
from pathlib import Path

import pytest

from chc_dsl.cli import main
from tests.jobs import roomy_data, solve, write_rule

DOCS = Path(__file__).parent.parent / "docs"
BLOCK = re.compile(r"(.*?)^```(\w+)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)


MODELLING, PLANNING = (DOCS / "tutorial.md").read_text("utf-8").split("\n## A planner's path")


def follow(text, monkeypatch, capsys):
    for before, language, code in BLOCK.findall(text):
        if language != "sh":
            path = Path(re.findall(r"`(scenarios/[\w.]+)`", before)[-1])
            with path.open("a" if "to the end of" in before else "x", encoding="utf-8") as file:
                file.write(code)
            continue
        for program, *words in map(shlex.split, code.splitlines()):
            if program == "cd":
                monkeypatch.chdir(*words)
            else:
                assert (program, main(words)) == ("chc-dsl", 0), capsys.readouterr()


def test_the_planners_path_gives_the_answers_that_it_quotes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "."]) == 0
    follow(PLANNING, monkeypatch, capsys)
    page = re.sub(r"<[^>]*>", "", Path("reports/plan/index.html").read_text(encoding="utf-8"))
    quotes = re.findall(r'"(.+?)"', PLANNING)
    assert len(quotes) == 6
    assert not [quote for quote in quotes if quote not in " ".join(page.split())]


def test_the_tutorial_gives_the_costs_that_it_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow(MODELLING, monkeypatch, capsys)
    printed = re.findall(r"^\| (.+) \| ([\d,.]+) \|$", MODELLING, re.MULTILINE)
    runs = json.loads(Path("reports/headroom/results.json").read_text(encoding="utf-8"))["runs"]
    assert len(runs) == 2 * len(printed) == 10
    for run in runs:
        cost = float(dict(printed)[run["variant"]].replace(",", ""))
        assert (run["status"], run["primal"]) == ("optimal", pytest.approx(cost, abs=0.005))
    assert "fell back" in Path("reports/headroom/index.html").read_text(encoding="utf-8")
    assert "Reus" in capsys.readouterr().out


def test_the_examples_of_the_language_solve(tmp_path):
    blocks = BLOCK.findall((DOCS / "language.md").read_text(encoding="utf-8"))
    assert len(blocks) == 6
    for _, _, code in blocks:
        file = write_rule(tmp_path, code)
        if "dualize(" in code:
            assert solve(roomy_data(), "lagrangean", model=file, iterations=2).dual > 0
        else:
            instance = ("demo", 0.6, 300) if re.search(r"inflow|\(flow", code) else roomy_data()
            assert solve(instance, "radius", file).status == "optimal"
