"""From a scenario file to every run that it asks for."""

import itertools
from collections.abc import Mapping
from pathlib import Path

from chc_dsl.errors import InputError
from chc_dsl.language import ModelFiles, lookup_folders
from chc_dsl.methods import METHODS, Job
from chc_dsl.scenario.document import Document, read_document
from chc_dsl.scenario.edits import (
    count_runs_per_instance,
    plan_methods,
    plan_variants,
    typed_parameters,
)
from chc_dsl.scenario.instances import count_instances, plan_instances
from chc_dsl.scenario.one_job import design_of
from chc_dsl.scenario.placed_errors import blamed_on
from chc_dsl.scenario.schema import Scenario
from chc_dsl.scenario.study import PlannedRun, Study

MAX_RUNS = 10_000


def read_study(path: Path | str, *, time_limit: float | None = None) -> Study:
    """Check a scenario and load its networks. `time_limit` replaces the scenario's own."""
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit must be above 0 seconds, not {time_limit:g}.")
    document = read_document(Path(path))
    with blamed_on(document, ()):
        scenario = Scenario.model_validate(document.content)
    _check_run_count(document, scenario)
    _check_frontier_methods(document, scenario)
    folders = lookup_folders(document.path.parent)
    variants = plan_variants(document, scenario, folders)
    methods = plan_methods(document, scenario, folders)

    runs, designs = [], {}
    for instance in plan_instances(document, scenario.instances):
        node_names = {name for name in instance.network["i"].values.tolist() if type(name) is str}
        name = instance.network.attrs["name"]
        for method in methods:
            if (name, method.own.name) not in designs:
                with blamed_on(document, (*method.location, "design")):
                    design = design_of(method.options, instance.network, document.path.parent)
                designs[name, method.own.name] = design
        for variant, method in itertools.product(variants, methods):
            rules = tuple(dict.fromkeys(variant.rules + method.own.rules))
            job = Job(
                instance.network,
                instance.alpha,
                instance.beta,
                method.method,
                ModelFiles(method.model, rules, folders),
                method.options,
                typed_parameters(document, variant, node_names)
                | typed_parameters(document, method.own, node_names),
                time_limit=float(time_limit or scenario.limits.time),
                memory_limit_mib=scenario.limits.memory,
                design=designs[name, method.own.name],
            )
            locations = {**variant.locations, **method.own.locations}
            places = {key: document.place(location) for key, location in locations.items()}
            place = document.place(method.location)
            runs.append(
                PlannedRun(method.own.name, variant.name, job, instance.frontier, place, places)
            )
    return Study(scenario.title or document.path.stem, document.path, document.text, tuple(runs))


def _check_run_count(document: Document, scenario: Scenario) -> None:
    instances = sum(map(count_instances, scenario.instances))
    if instances * count_runs_per_instance(scenario) > MAX_RUNS:
        document.refuse(
            ("instances",),
            f"the sweeps multiply to more than {MAX_RUNS:,} runs, which is the limit. "
            "Shorten the lists, or split the scenario.",
        )


def _check_frontier_methods(document: Document, scenario: Scenario) -> None:
    frontiers = [
        ("instances", index, "beta")
        for index, entry in enumerate(scenario.instances)
        if any(isinstance(beta, Mapping) and "frontier" in beta for beta in entry.beta)
    ]
    for index, method in enumerate(scenario.methods):
        if frontiers and not METHODS[method.method].exact:
            exact = ", ".join(name for name, known in METHODS.items() if known.exact)
            document.refuse(
                ("methods", index),
                f"the frontier at {document.place(frontiers[0])} needs an exact method, and "
                f"`{method.method}` is not one. Choose from: {exact}.",
            )
        if frontiers and (method.model_extra or {}).get("alternatives") not in (None, "0"):
            document.refuse(
                ("methods", index, "alternatives"),
                f"alternatives are for one window, and {document.place(frontiers[0])} has a "
                "frontier. Ask for the two in scenarios of their own.",
            )
