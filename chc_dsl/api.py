"""The Python interface, for scripts and notebooks. Bad input raises `InputError`."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import PrivateAttr

from chc_dsl.legible import legible
from chc_dsl.methods import DEFAULT_METHOD, Job
from chc_dsl.networks import loading
from chc_dsl.report import write_report
from chc_dsl.results import NetworkRecord, RunRecord, as_dataset, read_results
from chc_dsl.running import Listener, Settings, run_study, run_unstored
from chc_dsl.scenario import DEFAULT_SECONDS, Limits, PlannedRun, Study, one_job, read_study

Network = str | Path | Mapping[str, Any] | xr.Dataset


class Solution(RunRecord):
    """A run as `solve` returns it, which a notebook shows as a summary and a map."""

    _network: NetworkRecord = PrivateAttr()

    def _repr_html_(self) -> str:
        from chc_dsl.report import run_as_html

        return run_as_html(self, self._network)


class _Notices(Listener):
    def __init__(self) -> None:
        self._shown: set[str] = set()

    def notice(self, text: str) -> None:
        if text not in self._shown:
            self._shown.add(text)
            print(_for_stderr(text), file=sys.stderr)


def _for_stderr(text: str) -> str:
    return legible(text, getattr(sys.stderr, "encoding", None))


def load_network(network: Network) -> xr.Dataset:
    """A network, from a name such as "ap25LL", a file, or the keys that a scenario would give."""
    if isinstance(network, str) and Path(network).suffix:
        network = Path(network)
    return loading.load_network(network)


def solve(
    network: Network,
    alpha: float,
    beta: float | str | None,
    method: str = DEFAULT_METHOD,
    *,
    rules: Sequence[str | Path] | str | Path = (),
    parameters: Mapping[str, Any] | None = None,
    model: str | Path | None = None,
    options: Mapping[str, Any] | None = None,
    time_limit: float | str = DEFAULT_SECONDS,
    memory_limit: str = "8GiB",
) -> Solution:
    """Solve one instance in a supervised process. Nothing is stored.

    The result has a run's keys in results.json as attributes: `status`, `primal`, `hubs` and so on.
    Its `arrays` are the variables and expressions that the rules add, as labelled arrays.
    In a notebook it shows itself as a summary and a map.
    """
    rules = [rules] if isinstance(rules, str | Path) else rules
    files = one_job.find_files(one_job.model_of(method, model), rules, one_job.working_folders())
    window = "none" if beta is None else beta
    setting = one_job.validated(one_job.Setting, {"alpha": alpha, "beta": window})
    limits = one_job.validated(Limits, {"time": time_limit, "memory": str(memory_limit)}, "limit: ")
    loaded, checked = load_network(network), one_job.options_of(method, options or {})
    job = Job(
        loaded,
        setting.alpha,
        setting.beta,
        method,
        files,
        checked,
        dict(parameters or {}),
        limits.time,
        limits.memory,
        design=one_job.design_of(checked, loaded, Path()),
    )
    study = Study("", Path("solve"), "", (PlannedRun(method, "base", job),))
    results = run_unstored(study, _Notices())
    solution = Solution.model_validate(dict(results.runs[0]))
    solution._network = results.networks[solution.network]
    return solution


def run_scenario(
    scenario: str | Path,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    only: Sequence[str] | str = (),
    fresh: bool = False,
    scheduler: str | None = None,
) -> xr.Dataset:
    """Do what `chc-dsl run` does with the same flags, report included, and return the results."""
    names = [only] if isinstance(only, str) else only
    settings = Settings(Path(out) if out else None, jobs, names, fresh, scheduler)
    study = read_study(Path(scenario), time_limit=time_limit)
    results = run_study(study, settings, _Notices(), write_report, write_report)
    for contradiction in results.contradictions:
        warnings.warn(_for_stderr(contradiction), stacklevel=2)
    return as_dataset(results)


def load_results(folder: str | Path) -> xr.Dataset:
    """The results that are stored in an output folder."""
    return as_dataset(read_results(Path(folder)))
