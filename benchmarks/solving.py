"""Solving as the product does: in this process, or through the command."""

import json
import math
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from chc_dsl.language import Formulation, checked_on
from chc_dsl.language.loading.files import ModelFiles, find_model_file, lookup_folders
from chc_dsl.methods.core.instance import ModelArrays
from chc_dsl.methods.core.job import Job, Outcome
from chc_dsl.methods.core.problem import Problem, inputs_of
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.solving import solve, warm_up
from chc_dsl.networks.loading import load_network


@cache
def network(name: str) -> xr.Dataset:
    return load_network(name)


@cache
def _warm_files(method: str) -> ModelFiles:
    warm_up(method, edited=False, on_compile=lambda: None)
    folders = lookup_folders(Path(__file__).parent)
    return ModelFiles(find_model_file("radius.py", folders), folders=folders)


def job_of(
    method: str, name: str, alpha: float, beta: float, seconds: float, rules: Sequence[str] = ()
) -> Job:
    files = _warm_files(method)
    files = replace(files, rules=tuple(find_model_file(rule, files.folders) for rule in rules))
    return Job(network(name), alpha, beta, method, files, time_limit=seconds)


def outcome_of(method: str, name: str, alpha: float, beta: float, seconds: float) -> Outcome:
    return solve(job_of(method, name, alpha, beta, seconds), lambda _: None)


def arrays_of(job: Job) -> ModelArrays:
    """All that the search is given of a job's model, which must be the whole of it."""
    inputs = inputs_of(job)
    problem = Problem(job, checked_on(Formulation(job.files, inputs.names), inputs))
    arrays = Run(problem, math.inf, lambda _: None).arrays
    assert problem.recognised.compact and arrays.has_cost and not arrays.unread
    return arrays


def command_runs(
    instances: list[dict[str, Any]], seconds: float, **keys: Any
) -> list[dict[str, Any]]:
    """The runs of `search` in results.json, each of which had a process of its own."""
    scenario = {
        "instances": instances,
        "methods": ["search"],
        "limits": {"time": seconds, "memory": "2GiB"},
        **keys,
    }
    with TemporaryDirectory() as folder:
        path = Path(folder, "benchmark.yaml")
        path.write_text(json.dumps(scenario))
        words = ["-m", "chc_dsl", "run", str(path), "--out", folder, "--jobs", "1"]
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        return json.loads(Path(folder, "results.json").read_text(encoding="utf-8"))["runs"]


def cost_of(outcome: Outcome) -> float:
    return math.inf if outcome.primal is None else outcome.primal
