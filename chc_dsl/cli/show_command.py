"""`chc-dsl show`."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from chc_dsl.api import load_network
from chc_dsl.cli.screen import Screen
from chc_dsl.errors import InputError
from chc_dsl.language import (
    Formulation,
    check_parameter_is_used,
    export_model,
    show_model,
)
from chc_dsl.methods import METHODS, Job
from chc_dsl.scenario import Bare, one_job, read_study, typed

NEEDS_INSTANCE = "give --network, --alpha and --beta together, or --scenario."


@dataclass(frozen=True)
class Choice:
    """The flags that say which model to show, and on which instance."""

    model: str
    network: str | None
    alpha: float | None
    beta: str | None
    rules: list[str]
    parameters: list[str]
    scenario: Path | None


class _Values(yaml.BaseLoader):
    """Leaves it to `typed` to say what unquoted text means, as in a scenario."""

    def construct_scalar(self, node: Any) -> Any:
        return node.value if node.style else Bare(node.value)


def show_or_export(choice: Choice, export: Path | None) -> None:
    """What the flags leave open comes from the scenario's first run, if there is a scenario."""
    job = read_study(choice.scenario).runs[0].job if choice.scenario else None
    folders = (*(job.files.folders[:-1] if job else ()), *one_job.working_folders())
    model = one_job.model_of(choice.model, None) if choice.model in METHODS else choice.model
    files = one_job.find_files(model, [*(job.files.rules if job else ()), *choice.rules], folders)
    network, alpha, beta = _instance(choice, job) or (None, None, None)
    nodes = [] if network is None else network["i"].values.tolist()
    given = dict(_parameter(written, nodes) for written in choice.parameters)
    for name in given:
        check_parameter_is_used(name, Formulation(files, [name]).parameter_names, "--parameter: ")
    parameters = {**(job.parameters if job else {}), **given}
    if not export:
        Screen().say(show_model(files, network, alpha, beta, parameters))
    elif network is None or alpha is None or beta is None:
        raise InputError(f"--export needs an instance: {NEEDS_INSTANCE}")
    else:
        export_model(files, network, alpha, beta, parameters, export)
        Screen().say(f"Wrote {export}")


def _instance(choice: Choice, job: Job | None) -> tuple[xr.Dataset, float, float] | None:
    given = {"network": choice.network, "alpha": choice.alpha, "beta": choice.beta}
    instance = {name: getattr(job, name) for name in given if job}
    instance |= {name: value for name, value in given.items() if value is not None}
    if not instance:
        return None
    if missing := [name for name in given if name not in instance]:
        raise InputError(f"--{missing[0]} is missing: {NEEDS_INSTANCE}")
    network = load_network(instance.pop("network"))
    setting = one_job.validated(one_job.Setting, instance)
    return network, setting.alpha, setting.beta


def _parameter(written: str, nodes: list[Any]) -> tuple[str, Any]:
    name, _, value = map(str.strip, written.partition("="))
    with suppress(yaml.YAMLError, ValueError):
        if name.isidentifier() and value:
            return name, typed(yaml.load(value, _Values), nodes)
    raise InputError(f"--parameter: write NAME=VALUE, as in most=8, not '{written}'.")
