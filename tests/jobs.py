"""Solving in this process, with rules given as text."""

import shutil
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

from benchmarks.common import reference_rows
from chc_dsl.bundled import stock_folder
from chc_dsl.language.loading.files import ModelFiles, find_model_file, lookup_folders
from chc_dsl.methods import solving
from chc_dsl.methods.core.job import Job
from chc_dsl.methods.core.problem import Problem
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.registry import METHODS
from chc_dsl.networks.dataset import make_network
from chc_dsl.networks.loading import load_network
from tests import brute_force

EXACT = tuple(name for name, method in METHODS.items() if method.model and method.exact)
INEXACT = tuple(name for name, method in METHODS.items() if method.seeks and not method.exact)
PAPER = [
    (f"ap{size}LL", alpha, beta)
    for size, beta in ((10, 35000), (20, 45000), (25, 50000), (40, 55000), (50, 60000))
    for alpha in (0.2, 0.4, 0.6, 0.8)
]


def reference_cost(network, alpha, beta):
    rows = reference_rows()
    return next(
        r["cost"] for r in rows if (r["network"], r["alpha"], r["beta"]) == (network, alpha, beta)
    )


def write_rule(folder, text, name="rule.py"):
    """Line 1 of the file imports the whole language, so `text` starts at line 2."""
    path = folder / name
    path.write_text("from chc_dsl import *\n" + dedent(text).lstrip("\n"), encoding="utf-8")
    return str(path)


def edit_stock_copy(folder, file, old, new):
    """Copy the stock models beside the scenario, as `init` does, and edit one."""
    shutil.copytree(stock_folder("models"), folder, dirs_exist_ok=True)
    text = (folder / file).read_text(encoding="utf-8")
    assert text.count(old) == 1
    (folder / file).write_text(text.replace(old, new), encoding="utf-8")


def make_job(
    instance,
    method="search",
    *rules,
    folder=None,
    model=None,
    parameters=None,
    time_limit=120,
    **options,
):
    """`instance` is brute force's dict, or a network's name with alpha and beta."""
    if isinstance(instance, dict):
        arrays = {key: value for key, value in instance.items() if key not in ("alpha", "beta")}
        network, alpha, beta = make_network(**arrays), instance["alpha"], instance["beta"]
    else:
        network, alpha, beta = load_network(instance[0]), *instance[1:]
    folders = lookup_folders(folder or Path(stock_folder("scenarios")))
    files = ModelFiles(
        find_model_file(model or METHODS[method].model, folders),
        tuple(find_model_file(str(rule), folders) for rule in rules),
        folders,
    )
    options = METHODS[method].options(**options).model_dump()
    return Job(
        network, alpha, beta, method, files, options, parameters or {}, time_limit=time_limit
    )


def solve(*args, **kwargs):
    return solving.solve(make_job(*args, **kwargs), lambda outcome: None)


def start_run(job):
    """For a test of a method's parts."""
    return Run(Problem(job, solving._load(job)[0]), np.inf, lambda outcome: None)


def allocation_of(outcome):
    return np.array([hub - 1 for _, hub in sorted(outcome.design.allocation.items())])


def assert_honours(job, expected, accepts=lambda hub_of: True):
    """An exact method proves `expected`; the others find a design, and enclose it throughout."""
    emitted = []
    outcome = solving.solve(job, emitted.append)
    if expected is None:
        allowed = {"infeasible"} if METHODS[job.method].exact else {"infeasible", "no_solution"}
        assert outcome.status in allowed, outcome
        assert all(step.design is None for step in [*emitted, outcome])
        return outcome
    allowed = {"optimal"} if METHODS[job.method].exact else {"optimal", "feasible"}
    assert outcome.status in allowed, outcome
    margin = 1e-7 * abs(expected)
    for step in [*emitted, outcome]:
        assert step.dual is None or step.dual <= expected + margin
        assert step.primal is None or step.primal >= expected - margin
        assert step.design is None or accepts(allocation_of(step))
    if outcome.status == "optimal":
        assert outcome.primal == pytest.approx(expected, rel=1e-7, abs=0) == outcome.dual
    return outcome


def roomy_data(seed=3, size=5):
    """A network with many designs, on which rules have something to change."""
    data = brute_force.random_data(seed, size)
    share = np.random.default_rng(seed).uniform(0.45, 0.8, size)
    return data | {
        "alpha": 0.5,
        "beta": 1.3 * data["time"].max(),
        "capacity": share * data["outflow"].sum(),
    }
