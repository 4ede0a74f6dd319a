"""Solving a reference row as a run of the product does, in this process."""

import math
from functools import cache
from pathlib import Path

import xarray as xr

from chc_dsl.language.files import ModelFiles, find_model_file, lookup_folders
from chc_dsl.methods.interface import Job, Outcome
from chc_dsl.methods.solving import solve, warm_up
from chc_dsl.networks.loading import load_network

# The reference costs are rounded to cents.
CENT = 0.0051


@cache
def network(name: str) -> xr.Dataset:
    return load_network(name)


@cache
def _warm_files(method: str) -> ModelFiles:
    warm_up(method, edited=False, on_compile=lambda: None)
    folders = lookup_folders(Path(__file__).parent)
    return ModelFiles(find_model_file("radius.py", folders), folders=folders)


def outcome_of(method: str, name: str, alpha: float, beta: float, seconds: float) -> Outcome:
    job = Job(network(name), alpha, beta, method, _warm_files(method), time_limit=seconds)
    return solve(job, lambda _: None)


def cost_of(outcome: Outcome) -> float:
    return math.inf if outcome.primal is None else outcome.primal
