"""How far a loaded model is still the stock problem. This builds nothing."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chc_dsl.digest import digest
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.stock import DATA_DIMS, FORMULATIONS, LEAST_WINDOW, STOCK
from chc_dsl.language.loading.definitions import Part

_SEES_MASKS = re.compile(
    r"\bexists\b|\.(vars|coeffs|data|flat|empty|has_terms|linear_terms|nterm|to_polars|model)\b"
)


@dataclass(frozen=True)
class Recognised:
    """Each flag says that the stock meaning is in force, whatever was added to it."""

    # Every node has one open hub, and every trip fits beta.
    window: bool
    capacity: bool
    cost: bool
    # z exists wherever the data and valid preprocessing allow it.
    mask: bool
    # The constraints that state the window, and the variables that only they need.
    routing: frozenset[str]
    routing_variables: frozenset[str]
    # The constraints that do not follow from the stock ones.
    rules: tuple[str, ...]
    # The window is stock and nothing else uses its variables, so any exact form of it will do.
    compact: bool

    @property
    def plain(self) -> bool:
        """Whether this is CHC and nothing else."""
        return self.compact and self.capacity and self.cost and self.mask and not self.rules


def has_stock_window(model: Formulation, but_for: Collection[str] = ()) -> bool:
    """Whether every node has one open hub and every trip fits beta, whatever these data are."""
    return all(map(model.is_data, model.named(but_for))) and all(
        model.is_intact(name, but_for) for name in ("time_window", "only_to_hubs")
    )


def recognise(model: Formulation) -> Recognised:
    """Which of the window, capacities, cost and mask are the stock ones, and what was added.

    A kernel may stand in only for what is recognised here. Every other constraint is a rule, which
    a method has to read from its rows.
    """
    window = has_stock_window(model)
    capacity = model.is_intact("hub_capacity")
    routing: set[str] = set()
    if window:
        routing = {"time_window", *model.parts["time_window"].declared.together_with}
        routing.discard("only_to_hubs")
    variables = {v for part in model.named(routing) for v in model.variables_of(part)} - {"z"}
    implied = {*routing, *["only_to_hubs"] * window, *["hub_capacity"] * capacity}
    rules = [
        part
        for name, part in model.constraints.items()
        if name not in implied and not (part.kind == "cut" and model.is_intact(name))
    ]
    used = {part.name for part in model.reach([*rules, model.objective, model.parts["z"]])}
    return Recognised(
        window=window,
        capacity=capacity,
        cost=model.objective.name == "opening_cost" and model.is_intact("opening_cost"),
        mask=model.is_intact("z"),
        routing=frozenset(routing),
        routing_variables=frozenset(variables),
        rules=tuple(part.name for part in rules),
        compact=window and not used & variables,
    )


def seeks_the_least_window(model: Formulation) -> bool:
    """Whether the objective is the longest trip, just as shortest_window.py has it."""
    own = model.named(LEAST_WINDOW)
    if len(own) < len(LEAST_WINDOW) or model.objective not in own:
        return False
    used = model.reach(own, lambda part: part.name != "z" and part.name not in model.data_dims)
    others = (part for part in model.in_use if part not in own)
    return all(map(model.is_shipped, used)) and not any(
        source in own for part in others for source in model.inputs(part)
    )


def edited_parts(model: Formulation) -> list[Part]:
    """The parts in use that are not a stock part, in the model's order."""
    return [part for part in model.in_use if not model.is_stock(part)]


def edited_rules(model: Formulation) -> list[Part]:
    """The constraints and cuts in force that were added or changed."""
    return [part for part in model.constraints.values() if not model.is_stock(part)]


def limiting_parts(model: Formulation) -> tuple[str, ...]:
    """The constraints that limit the designs, as against those that say what a design is."""
    ties = {"only_to_hubs", "single_allocation", "one_route", "first_hub", "second_hub"}
    ties.update(*(part.declared.together_with for part in model.named(["time_window"])))
    return tuple(
        name
        for name, part in model.constraints.items()
        if name not in ties and (part.kind != "cut" or not model.is_stock(part))
    )


def added_quantities(model: Formulation) -> list[Part]:
    """The variables and expressions that the stock model lacks."""
    return [
        part
        for part in model.in_use
        if part.kind in ("variable", "expression") and part.name not in model.stock_names
        if model.parts.get(part.name) is part and part is not model.objective
    ]


def missing_names(model: Formulation) -> list[str]:
    """The stock parts that the formulation would have, were they not removed or deleted."""
    expected = [*STOCK["allocation.py"], "time_window", *model.definitions.removed]
    for file, variable in FORMULATIONS.items():
        if variable in model.parts:
            expected += STOCK[file]
    return [
        name
        for name in dict.fromkeys(expected)
        if name in model.stock_names and name not in model.parts
    ]


def edits(model: Formulation) -> tuple[str, ...]:
    """Each difference from the stock model in words, such as "hub_load (changed)"."""
    known = model.stock_names | DATA_DIMS.keys()
    changed = [
        f"{p.name} ({'changed' if p.name in known else 'added'})" for p in edited_parts(model)
    ]
    return tuple(dict.fromkeys([*changed, *(f"{n} (removed)" for n in missing_names(model))]))


def problem_key(model: Formulation, recognised: Recognised, parameters: Mapping[str, Any]) -> str:
    """Equal for two models only if they have the same optimum on the same instance."""
    parts = edited_parts(model)
    if not recognised.window:
        parts += [part for part in model.constraints.values() if part.kind == "constraint"]
    settings = {name for part in parts for name in part.arguments if name in parameters}
    return digest(
        sorted({(part.name, model.fingerprints[part]) for part in parts}),
        [model.objective.name, recognised.capacity, "only_to_hubs" in model.parts],
        sorted((name, repr(parameters[name])) for name in settings),
    )


def beta_is_only_the_window(model: Formulation, recognised: Recognised) -> bool:
    """Whether no edit reads beta, so that a design for one window holds for every wider one."""
    data = model.reach(edited_parts(model), lambda p: p.kind != "variable" or not model.is_stock(p))
    return recognised.window and not any("beta" in (part.name, *part.arguments) for part in data)


def edits_see_masks(model: Formulation) -> bool:
    """Whether the user's code may ask which variables exist. If in doubt, it may."""
    history = model.definitions.history
    stock_files = {part.path for part in history} - {
        p.path for p in history if not model.is_stock(p)
    }
    texts = (text for path, text in model.files.texts.items() if path not in stock_files)
    return any(map(_SEES_MASKS.search, texts))


def remarks(model: Formulation) -> list[str]:
    """What a reader should know of how the files were put together."""
    notes = [
        f"{part.name} of {_file(part)} is left out: {reason}."
        for part, reason in model.stale.items()
    ]
    for part in model.named(model.set_aside):
        if part.kind == "parameter":
            notes.append(
                f"{part.name} of {_file(part)} serves your own parts only, and the trips keep the "
                f"stock one. To change that, refine it: def {part.name}({part.name}, ...)."
            )
    for part in model.definitions.history:
        old = part.replaces
        if (
            old
            and part is not model.set_aside.get(part.name)
            and not model.is_stock(old)
            and part.name not in part.arguments
        ):
            notes.append(f"{part.name} in {_file(part)} replaces the one in {_file(old)}.")
    for part in model.parts.values():
        if part.kind == "objective" and part not in model.in_use and not model.is_stock(part):
            notes.append(f"The objective {model.objective.name} replaces {part.name}.")
    return notes


def _file(part: Part) -> str:
    return Path(part.path).name
