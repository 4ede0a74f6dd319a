"""Stored results open, whole, in every later release. Never make format-1.json again."""

import json
from pathlib import Path

from chc_dsl import load_results
from chc_dsl.report.writing import write_report
from chc_dsl.results.store import read_results, write_stored

FORMAT_1 = Path(__file__).with_name("format-1.json")


def holds(new, old):
    """Whether all of `old` is in `new`, which may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_format_1_opens_whole_and_renders(tmp_path):
    results = read_results(FORMAT_1)
    write_stored(tmp_path / "results.json", results)
    new, old = (json.loads(path.read_bytes()) for path in (tmp_path / "results.json", FORMAT_1))
    assert holds(new["runs"], old["runs"]) and holds(new["networks"], old["networks"])
    assert {"infeasible", "optimal"} == set(load_results(tmp_path)["status"].values)
    assert "2,600.00" in write_report(results, tmp_path).read_text(encoding="utf-8")
