"""Mistakes in a model that show without building it. Most would otherwise be an ignored edit."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.stock import DATA_DIMS, FORMULATIONS, STOCK, STOCK_NAMES, home_of
from chc_dsl.language.loading.definitions import REQUIRED, Part
from chc_dsl.language.parts import ROW_KINDS
from chc_dsl.networks import FLOW_DIMS

LONGEST_ROUTE = (
    'Minimise a variable `longest` of your own, with (trip_time * x).sum(["k", "m"]) <= longest.'
)


class ForeignPart(InputError):
    """A rule speaks of a part of another formulation, so only other methods can honour it."""


def check_structure(model: Formulation) -> None:
    """Refuse, by file and line, a model that lacks z or has a part that would have no effect."""
    _check_files(model)
    for part in model.definitions.history:
        _check_replacement(model, part)
    if "z" not in model.parts or model.parts["z"].kind != "variable":
        raise InputError(
            f"{model.files.model}: the model has no variable z, which designs are read from. "
            'Begin the file with include("four_index.py") or include("radius.py"); a file that '
            "only adds to a model belongs under `rules`."
        )
    _check_objective(model)
    _check_cycles(model)
    _check_names(model)
    _check_all_used(model)
    _check_flows_change_once(model)
    _check_one_hub_each(model)


def check_arguments(
    model: Formulation,
    columns: Collection[str],
    parameters: Mapping[str, Any],
    matrices: Collection[str] = (),
) -> None:
    """Every argument is filled, and by one thing only. `matrices` are among the `columns`."""
    for part in model.named(matrices):
        first = next(early for early in model.definitions.history if early.name == part.name)
        if part.name not in first.arguments:
            raise InputError(
                f"{part.place}: '{part.name}' is a part of the model, so the table of that name "
                "under `matrices` would be ignored. Give the table another key."
            )
    for part in model.in_use:
        for name, default in part.arguments.items():
            if model.is_aside(part, name):
                continue
            where = f"{part.place}: '{part.name}' takes '{name}', which"
            source = model.source_of(part, name)
            if source and source.kind in ROW_KINDS:
                raise InputError(f"{where} is a constraint, not a value. Use an @expression.")
            if name in DATA_DIMS and default is not REQUIRED:
                raise InputError(
                    f"{where} is data, so its default would be ignored. Change the data in the "
                    "scenario, or with a @parameter of that name."
                )
            meanings = {
                "a part of the model": source and name not in DATA_DIMS,
                "data of the instance": name in DATA_DIMS,
                "a column of the network": name in columns
                and name not in DATA_DIMS
                and not (source and (model.is_stock(part) or name in source.arguments)),
                "a parameter of the scenario": name in parameters
                and not (source and name in source.arguments and name not in DATA_DIMS),
            }
            found = [meaning for meaning, applies in meanings.items() if applies]
            if len(found) > 1:
                raise InputError(f"{where} is both {found[0]} and {found[1]}. Rename one.")
            if found or model.is_removed_mask(name):
                continue
            if name in model.definitions.removed and default is REQUIRED:
                raise InputError(f"{where} is removed at {model.definitions.removed[name]}.")
            if default is REQUIRED and name not in FLOW_DIMS:
                _refuse_if_foreign(model, name, f"{part.place}: '{part.name}' needs")
                values = [p.name for p in model.parts.values() if p.kind not in ROW_KINDS]
                guess = did_you_mean(name, [*DATA_DIMS, *FLOW_DIMS, *columns, *values, *parameters])
                raise InputError(
                    f"{where} is no data, part or parameter. {guess} If it is a setting, give it "
                    "under `parameters` in the scenario, or give it a default."
                )


def check_parameter_is_used(name: str, known: Collection[str], place: str) -> None:
    """Refuse a parameter that is none of the models' `parameter_names`."""
    if name not in known:
        hint = did_you_mean(name, sorted(known)) or "Add the rule that takes it, or remove it."
        raise InputError(f"{place}no model or rule uses the parameter '{name}'. {hint}")


def _refuse_if_foreign(model: Formulation, name: str, subject: str) -> None:
    home = home_of(name)
    loaded = {Path(path).name for path in model.definitions.model_paths}
    if (
        home
        and name in model.stock_names
        and not any(name in STOCK.get(file, ()) for file in loaded)
    ):
        raise ForeignPart(
            f"{subject} '{name}', a part of {home} that {Path(model.files.model).name} lacks."
        )


def _check_files(model: Formulation) -> None:
    sources = {path: model.definitions.texts.source(path) for path in model.files.texts}
    used = frozenset().union(*(source.names_used for source in sources.values()))
    arguments = {name for part in model.definitions.history for name in part.arguments}
    for path in model.definitions.model_paths:
        for line, fault in sources[path].idle_statements:
            raise InputError(f"{path}:{line}: {fault}")
        for name, line in sources[path].constants.items():
            if name in arguments and name not in used:
                raise InputError(
                    f"{path}:{line}: this '{name}' would be ignored, as parts take that name as an "
                    "argument. Set it in the scenario, or define it with @parameter."
                )
        for name, line in sources[path].plain_functions.items():
            if name not in used and not name.startswith("_"):
                raise InputError(
                    f"{path}:{line}: nothing calls '{name}', and it is not a part, so it would be "
                    "ignored. Put @constraint, or another decorator, on the line above it."
                )
    for path in model.files.rules:
        if path not in model.definitions.speaking_paths:
            raise InputError(
                f"{path}:1: this rule file changes nothing. Define a part with @constraint."
            )


def _check_replacement(model: Formulation, part: Part) -> None:
    if part.name in DATA_DIMS and part.kind != "parameter":
        raise InputError(
            f"{part.place}: '{part.name}' is the name of data. Rename this {part.kind}, or mark it "
            "@parameter to change the data."
        )
    old = part.replaces
    if model.set_aside.get(part.name) in {part, old} - {None}:
        return
    if old is None:
        is_rule = part.kind == "constraint" and part.read_from[0] != model.files.model
        if is_rule and not model.is_stock(part) and home_of(part.name) in FORMULATIONS:
            _refuse_if_foreign(model, part.name, f"{part.place}: this replaces")
        return
    if (old.kind in ROW_KINDS) != (part.kind in ROW_KINDS):
        raise InputError(
            f"{part.place}: the {part.kind} '{part.name}' cannot replace the {old.kind} of that "
            f"name at {old.place}. Rename it, or give it the same decorator."
        )
    if model.is_stock(old) or part.name in part.arguments:
        return
    if old.path == part.path:
        raise InputError(
            f"{part.place}: '{part.name}' is defined at line {old.line} too, and only the last "
            "would count. Rename or delete one."
        )
    if old.read_from[-1] in part.read_from:
        raise InputError(
            f"{old.place}: '{part.name}' would be replaced by the one in {Path(part.path).name}, "
            "which is included after it. Move include() to the top."
        )


def _check_objective(model: Formulation) -> None:
    objective = model.objective
    for part in model.parts.values():
        overruled = part.kind == "objective" and part not in model.in_use
        by_mistake = model.is_stock(objective) or part.path == objective.path
        if overruled and by_mistake and not model.is_stock(part):
            raise InputError(
                f"{part.place}: the objective '{part.name}' would be ignored, as "
                f"'{objective.name}' at {objective.place} comes after it. Keep one objective."
            )


def _check_cycles(model: Formulation) -> None:
    graph = {part: model.inputs(part) for part in model.reach(model.parts.values())}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        culprit = next((part for part in cycle if not model.is_stock(part)), cycle[0])
        raise InputError(
            f"{culprit.place}: '{culprit.name}' is in a cycle of parts that need each other: "
            f"{' → '.join(part.name for part in cycle)}. Take one of these arguments out."
        ) from None
    for part in model.named(DATA_DIMS):
        if variables := model.variables_of(part):
            raise InputError(
                f"{part.place}: '{part.name}' is data, so it cannot depend on the variable "
                f"{min(variables)}."
            )


def _check_names(model: Formulation) -> None:
    known = {part.name for part in model.definitions.history}
    for name, place in model.definitions.removed_in_vain.items():
        _refuse_if_foreign(model, name, f"{place}: remove() names")
        if name in model.parts:
            raise InputError(
                f"{place}: '{name}' is defined only after this remove(). Move it down."
            )
        raise InputError(
            f"{place}: there is no part '{name}' to remove. {did_you_mean(name, model.parts)}"
        )
    constraints = {part.name for part in model.definitions.history if part.kind in ROW_KINDS}
    for name, place in model.definitions.dualized.items():
        if name not in constraints and (name in known or name not in STOCK_NAMES):
            raise InputError(
                f"{place}: there is no constraint '{name}' to dualise. "
                f"{did_you_mean(name, sorted(constraints))}"
            )
    for part in model.parts.values():
        for name in {*part.declared.rests_on, *part.declared.together_with} - known - STOCK_NAMES:
            raise InputError(
                f"{part.place}: '{part.name}' rests on '{name}', but there is no such part. "
                f"{did_you_mean(name, model.parts)}"
            )


def _check_all_used(model: Formulation) -> None:
    wanted = {
        name
        for part in model.definitions.history
        for name in set(part.arguments) - {part.name}
        if not model.is_aside(part, name)
    }
    called = {
        name
        for path in model.files.texts
        for name in model.definitions.texts.source(path).names_used
    }
    for name, part in model.parts.items():
        if part.kind in (*ROW_KINDS, "objective") or model.is_stock(part) or part in model.in_use:
            continue
        beside = (other.name for other in model.definitions.history if other.path == part.path)
        if name in FLOW_DIMS and "outflow" in beside:
            # It keeps the flows in step with the outflows, for any rule that uses them.
            continue
        if name in wanted or (name in called and name not in model.stock_names):
            continue
        _refuse_if_foreign(model, name, f"{part.place}: this replaces")
        if any(p.name == name and p.kind == "objective" for p in model.definitions.history):
            raise InputError(
                f"{part.place}: '{name}' would be ignored, as the objective is "
                f"'{model.objective.name}' at {model.objective.place}. Use it there or in a "
                f"constraint, such as {name} <= budget."
            )
        guess = did_you_mean(name, wanted)
        raise InputError(
            f"{part.place}: nothing uses the {part.kind} '{name}'. "
            + (f"{guess} Otherwise, add" if guess.startswith("Did") else "Add")
            + " it to the arguments of a constraint, or delete it."
        )


def _check_flows_change_once(model: Formulation) -> None:
    """A sum of `flow` takes the last `flow`, and so has a later file's change in it already."""
    flows = [part for part in model.definitions.history if part.name == "flow"]
    if not all("flow" in part.arguments for part in flows):
        return
    for part in model.in_use:
        earlier = part.name in ("outflow", "inflow") and model.source_of(part, part.name)
        if not earlier or part.name not in part.arguments or earlier.path == part.path:
            continue
        settings = part.arguments.keys() - {part.name, "flow"}
        for flow in set(model.reach([earlier])).intersection(flows):
            if flow.path == part.path and (twice := settings & flow.arguments.keys()):
                raise InputError(
                    f"{part.place}: '{min(twice)}' would count twice in '{part.name}', since the "
                    f"one at {earlier.place} follows this file's 'flow' already. List "
                    f"{Path(part.path).name} before {Path(earlier.path).name}."
                )


def _check_one_hub_each(model: Formulation) -> None:
    """With multiple allocation, z does not say which hubs deliver to a node."""
    for part in filter(model.is_shipped, model.named(["no_trip_is_longer"])):
        if "through_open_hubs" in model.parts and "second_hub" not in model.parts:
            raise InputError(
                f"{part.place}: '{part.name}' needs one hub for each node, but in this model each "
                f"trip chooses its own. {LONGEST_ROUTE}"
            )
