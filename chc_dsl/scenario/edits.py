"""The `methods` and `variants` of a scenario, with their files found and their sweeps laid out."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs import Location
from chc_dsl.language import find_model_file
from chc_dsl.methods import METHODS
from chc_dsl.scenario.document import Document
from chc_dsl.scenario.placed_errors import blamed_on, check_sweeps
from chc_dsl.scenario.schema import Edits, MethodEntry, Scenario
from chc_dsl.scenario.values import sweep, sweep_size, typed


@dataclass(frozen=True)
class Variant:
    """Rule files and parameters under a name, with one value chosen from each sweep."""

    name: str
    rules: tuple[str, ...]
    # As written: what `007` means depends on the network.
    parameters: Mapping[str, Any]
    locations: Mapping[str, Location]


@dataclass(frozen=True)
class PlannedMethod:
    """One entry of `methods`, with one value chosen from each sweep."""

    # Its name, and the rules and parameters that only it has.
    own: Variant
    method: str
    model: str
    options: Mapping[str, Any]
    location: Location


def count_runs_per_instance(scenario: Scenario) -> int:
    """Variants times methods, counted before any sweep is laid out."""
    variants = scenario.variants.values() or [Edits()]
    return sum(sweep_size(scenario.parameters | edits.parameters) for edits in variants) * sum(
        sweep_size(entry.parameters) * sweep_size(entry.model_extra or {})
        for entry in scenario.methods
    )


def plan_variants(document: Document, scenario: Scenario, folders: Sequence[str]) -> list[Variant]:
    """Each variant at each value of its sweeps, with the scenario's shared edits put first."""
    shared = _checked(document, "", scenario, (), folders)
    variants: dict[str, Variant] = {}
    for name, edits in (scenario.variants or {"base": Edits()}).items():
        own = _checked(document, name, edits, ("variants", name), folders)
        locations = {**shared.locations, **own.locations}
        for label, chosen in sweep(name, {**shared.parameters, **own.parameters}):
            if label in variants:
                document.refuse(("variants", name), f"two variants are called '{label}'.")
            variants[label] = Variant(label, shared.rules + own.rules, chosen, locations)
    return list(variants.values())


def plan_methods(
    document: Document, scenario: Scenario, folders: Sequence[str]
) -> list[PlannedMethod]:
    """Each method entry at each value of its sweeps. No two may get one name."""
    general = {key for edits in (scenario, *scenario.variants.values()) for key in edits.parameters}
    methods: dict[str, PlannedMethod] = {}
    for index, entry in enumerate(scenario.methods):
        at: Location = ("methods", index)
        for key in entry.parameters:
            if key in general:
                document.refuse(
                    (*at, "parameters", key),
                    f"`{key}` is also set for all methods. Set it in one of the two places.",
                )
        for method in _swept(document, entry, at, folders):
            if first := methods.get(method.own.name):
                document.refuse(
                    at,
                    f"'{method.own.name}' is also the name of the method at "
                    f"{document.place(first.location)}. Remove one, or give it its own `name`.",
                )
            methods[method.own.name] = method
    return list(methods.values())


def typed_parameters(
    document: Document, variant: Variant, node_names: Container[str]
) -> dict[str, Any]:
    """A variant's parameters as numbers, flags or text, by which nodes the network has."""
    return {
        key: _typed_at(document, variant.locations[key], value, node_names)
        for key, value in variant.parameters.items()
    }


def _typed_at(
    document: Document, at: Location, value: Any, names: Container[str] = (), truth: bool = True
) -> Any:
    try:
        return typed(value, names, truth)
    except ValueError as error:
        document.refuse(at, f"`{at[-1]}`: {error}. If it is text, put it in quotes.")


def _checked(
    document: Document, name: str, edits: Edits, at: Location, folders: Sequence[str]
) -> Variant:
    rules = tuple(
        _found(document, (*at, "rules", index), rule, folders)
        for index, rule in enumerate(edits.rules)
    )
    locations = {key: (*at, "parameters", key) for key in edits.parameters}
    for key, location in locations.items():
        if not key.isidentifier():
            document.refuse(
                location,
                f"'{key}' cannot be a parameter's name. Write `name: value`, with a space after "
                "the colon, and a list of values in [brackets].",
            )
    check_sweeps(document, (*at, "parameters"), edits.parameters)
    return Variant(name, rules, edits.parameters, locations)


def _found(document: Document, at: Location, file: str, folders: Sequence[str]) -> str:
    try:
        with blamed_on(document, at):
            return find_model_file(file.replace("\\", "/"), folders)
    except (OSError, ValueError) as error:
        document.refuse(at, f"the file cannot be looked for: {getattr(error, 'strerror', error)}.")


def _swept(
    document: Document, entry: MethodEntry, at: Location, folders: Sequence[str]
) -> Iterator[PlannedMethod]:
    registered = METHODS[entry.method]
    if not (model := entry.model or registered.model):
        document.refuse(
            at, f"`{entry.method}` needs a model: {{method: {entry.method}, model: my_model.py}}."
        )
    model = _found(document, (*at, "model"), model, folders)
    given = entry.model_extra or {}
    known = registered.options.model_fields
    for key in given:
        if key not in known:
            hint = did_you_mean(key, [*known, *MethodEntry.model_fields])
            document.refuse((*at, key), f"`{entry.method}` has no option '{key}'. {hint}")
    check_sweeps(document, at, given)
    own = _checked(document, entry.name or entry.method, entry, at, folders)

    for with_options, chosen in sweep(own.name, given):
        values = {
            key: _typed_at(document, (*at, key), value, truth=False)
            for key, value in chosen.items()
        }
        with blamed_on(document, at):
            options = registered.options.model_validate(values).model_dump()
        for name, parameters in sweep(with_options, own.parameters):
            variant = Variant(name, own.rules, parameters, own.locations)
            yield PlannedMethod(variant, entry.method, model, options, at)
