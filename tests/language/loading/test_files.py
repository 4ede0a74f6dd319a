"""Includes, imports from the user's folder, and the copy of the files that travels with a run."""

import shutil
from dataclasses import replace

import pytest

from chc_dsl.methods import solving
from tests import brute_force
from tests.jobs import make_job, roomy_data, solve, write_rule

DATA = roomy_data(0)
AT_LEAST = "@constraint\ndef mine(is_hub):\n    {}\n    return is_hub.sum() >= LEAST"


def with_hubs(count):
    return pytest.approx(brute_force.optimum(DATA, lambda d: len(set(d)) >= count))


@pytest.mark.parametrize(
    ("file", "statement"),
    [
        ("settings.py", "from settings import LEAST"),
        ("settings.py", "import settings as s; LEAST = s.LEAST"),
        ("settings.py", "from .settings import LEAST"),
        ("shared/__init__.py", "from shared import LEAST"),
        ("shared/sizes.py", "from shared.sizes import LEAST"),
        ("shared/sizes.py", "from shared import sizes; LEAST = sizes.LEAST"),
        ("shared/sizes.py", "import shared.sizes; LEAST = shared.sizes.LEAST"),
    ],
)
def test_an_imported_file_is_read_afresh_and_travels_with_the_run(tmp_path, file, statement):
    folder = tmp_path / "work"
    (folder / file).parent.mkdir(parents=True)
    job = make_job(DATA, "search", write_rule(folder, AT_LEAST.format(statement)))
    (folder / file).write_text("LEAST = 3")
    assert solving.solve(job, lambda outcome: None).primal == with_hubs(3)
    (folder / file).write_text("LEAST = 4")
    packed = replace(job, files=solving.inspect(job).files)
    shutil.rmtree(folder)
    assert solving.solve(packed, lambda outcome: None).primal == with_hubs(4)


def test_a_data_file_that_a_rule_opens_is_on_record(tmp_path):
    (data := tmp_path / "least.txt").write_text("3")
    read = "LEAST = int(open(__file__.replace('rule.py', 'least.txt')).read())"
    job = make_job(DATA, "search", write_rule(tmp_path, AT_LEAST.format(read)))
    before = solving.inspect(job).files_read
    data.write_text("4")
    emitted = []
    after = solving.solve(job, emitted.append).files_read
    assert emitted[-1].files_read == after
    assert list(before) == list(after) == [str(data)]
    assert before != after


def test_a_copy_may_include_the_stock_file_of_its_own_name(tmp_path):
    text = 'include("radius.py")\nLEAST = 3\n' + AT_LEAST.format("")
    write_rule(tmp_path, text, "radius.py")
    assert solve(DATA, "search", folder=tmp_path).primal == with_hubs(3)


def test_files_that_include_each_other(tmp_path):
    write_rule(tmp_path, 'include("a.py")', "b.py")
    outcome = solve(DATA, "search", write_rule(tmp_path, 'include("b.py")', "a.py"))
    assert "a.py → b.py → a.py" in outcome.message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_rule_as_windows_saves_it(tmp_path, encoding):
    text = "from chc_dsl import constraint\nLEAST = 3  # São Paulo\n" + AT_LEAST.format("")
    (tmp_path / "rule.py").write_text(text, encoding=encoding, newline="\r\n")
    assert solve(DATA, "search", "rule", folder=tmp_path).primal == with_hubs(3)


def test_a_suffix_in_capitals(tmp_path):
    write_rule(tmp_path, "LEAST = 3\n" + AT_LEAST.format(""), "RULE.PY")
    assert solve(DATA, "search", "RULE.PY", folder=tmp_path).primal == with_hubs(3)
