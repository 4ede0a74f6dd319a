"""A loaded model: its parts, what each one uses, and which of them are the stock ones."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.fingerprints import fingerprint
from chc_dsl.language.analysis.stock import (
    DATA_DIMS,
    LATER_NAMES,
    LEG_DIMS,
    READY_PARTS,
    STOCK_NAMES,
    STOCK_PARTS,
)
from chc_dsl.language.loading.definitions import REQUIRED, Part, read_definitions
from chc_dsl.language.loading.files import ModelFiles
from chc_dsl.language.parts import ROW_KINDS


class Formulation:
    """A model file and its rules, read into named parts. It holds no data and builds nothing.

    A later part replaces an earlier one of the same name. Each part has a fingerprint, which tells
    the stock parts from the edited ones, whichever file they stand in. `given` has the names of
    the network's columns and the scenario's parameters.
    """

    def __init__(self, files: ModelFiles, given: Collection[str] = ()) -> None:
        self.definitions = read_definitions(files)
        self.parts = self.definitions.parts
        self.files = replace(files, texts=dict(self.definitions.texts.read))
        self.fingerprints = {
            part: fingerprint(part.function, self.definitions.texts)
            for part in self.definitions.history
        }
        # The parts whose values may change without a change to what the stock parts mean.
        self.data_dims: Mapping[str, tuple[str, ...]] = DATA_DIMS
        # Stock parts whose names are the user's own here. Only other stock parts get them.
        self.set_aside: dict[str, Part] = {}
        for name in LATER_NAMES:
            self._leave_to_the_user(name, given)
        self.stock_names = STOCK_NAMES - (set(LATER_NAMES) - set(self.leg_names))

    def _leave_to_the_user(self, name: str, given: Collection[str]) -> None:
        """Set a stock part aside if the files and data would also do without it."""
        history = self.definitions.history
        stock = [part for part in history if part.name == name and self._has_stock_code(part)]
        own = [part for part in history if part.name == name and part not in stock]
        takers = [p for p in history if name in p.arguments and not self.is_shipped(p)]
        if stock and (
            name in given
            or any(part.arguments[name] is not REQUIRED for part in takers)
            or any(part.kind != "parameter" for part in own)
            or (own and own[0] not in takers and any(part.name != name for part in takers))
        ):
            self.set_aside[name] = stock[0]
            if self.parts.pop(name, None) and own:
                self.parts[name] = own[-1]

    def _has_stock_code(self, part: Part) -> bool:
        return (part.name, self.fingerprints[part]) in STOCK_PARTS

    def is_shipped(self, part: Part) -> bool:
        """Whether its code is that of a stock part, or of a ready one that the package knows."""
        return self._has_stock_code(part) or (part.name, self.fingerprints[part]) in READY_PARTS

    @property
    def leg_names(self) -> list[str]:
        """The parts that the stock parts take as the legs of a trip."""
        stock = filter(self._has_stock_code, self.definitions.history)
        taken = {name for part in stock for name in part.arguments} - self.set_aside.keys()
        return [name for name in LEG_DIMS if name in taken and name in self.parts]

    def taking_as_data(self, legs: Iterable[str]) -> "Formulation":
        """A copy in which these legs are data, like `time`."""
        model = self._afresh()
        model.data_dims = {**DATA_DIMS, **{name: LEG_DIMS[name] for name in legs}}
        return model

    def without(self, names: Collection[str]) -> "Formulation":
        """A copy from which these constraints are removed, as by `remove`."""
        model, removed = self._afresh(), dict.fromkeys(names, self.files.model)
        model.parts = {name: part for name, part in self.parts.items() if name not in names}
        model.definitions = replace(
            self.definitions, parts=model.parts, removed=self.definitions.removed | removed
        )
        return model

    def _afresh(self) -> "Formulation":
        model = copy(self)
        for name, member in vars(Formulation).items():
            if isinstance(member, cached_property):
                vars(model).pop(name, None)
        return model

    @cached_property
    def objective(self) -> Part:
        return self.parts[self._declared_objective.name]

    @property
    def is_maximised(self) -> bool:
        """If so, the built program minimises the objective's negative."""
        return self._declared_objective.declared.maximised

    @cached_property
    def _declared_objective(self) -> Part:
        for part in reversed(self.definitions.history):
            if part.kind == "objective" and part.name in self.parts:
                return part
        raise InputError(
            f"{self.files.model}: the model has no objective. Mark a function with @minimize, or "
            'include("allocation.py").'
        )

    @cached_property
    def constraints(self) -> dict[str, Part]:
        """Those in force, with the cuts."""
        return {
            name: part
            for name, part in self.parts.items()
            if part.kind in ROW_KINDS and name not in self.left_out
        }

    @cached_property
    def in_use(self) -> list[Part]:
        """Every part that building the whole model evaluates, in the order of the files."""
        roots = [self.objective, *self.constraints.values(), *self.named(["z"])]
        used = set(self.reach(roots, lambda part: part not in self.stale))
        return [part for part in self.definitions.history if part in used]

    @cached_property
    def parameter_names(self) -> frozenset[str]:
        """The arguments that a scenario's `parameters` could fill: no data or part does."""
        history = self.definitions.history
        arguments = {
            name
            for part in history
            for name in part.arguments
            if name != part.name and not self.is_aside(part, name)
        }
        filled = {name for name, part in self.parts.items() if part.kind not in ROW_KINDS}
        refinable = {name for name in filled if name in self.parts[name].arguments}
        return frozenset((arguments - filled | refinable) - DATA_DIMS.keys())

    def named(self, names: Iterable[str]) -> list[Part]:
        return [self.parts[name] for name in names if name in self.parts]

    def source_of(self, part: Part, argument: str) -> Part | None:
        """The part that fills an argument. A part's own name means the one that it replaces."""
        if self.is_aside(part, argument):
            return self.set_aside[argument]
        source = part.replaces if argument == part.name else self.parts.get(argument)
        return None if source is self.set_aside.get(argument) else source

    def is_aside(self, part: Part, argument: str) -> bool:
        """Whether this argument means a stock part, although the user has a thing of that name."""
        return argument in self.set_aside and self.is_shipped(part)

    def inputs(self, part: Part) -> list[Part]:
        return [found for name in part.arguments if (found := self.source_of(part, name))]

    def reach(
        self, roots: Iterable[Part], enter: Callable[[Part], bool] = lambda part: True
    ) -> Iterator[Part]:
        """The roots and all that they use, through the parts that `enter` lets in."""
        waiting, seen = list(roots), set()
        while waiting:
            part = waiting.pop()
            if part not in seen and enter(part):
                seen.add(part)
                yield part
                waiting += self.inputs(part)

    def variables_of(self, part: Part) -> set[str]:
        """The variables that can appear in a part's terms."""
        terms = self.reach([part], lambda used: used.kind != "variable")
        return {u.name for found in terms for u in self.inputs(found) if u.kind == "variable"}

    def is_removed_mask(self, name: str) -> bool:
        history = [part for part in self.definitions.history if part.name == name]
        return name in self.definitions.removed and history[-1].kind == "preprocessing"

    def is_stock(self, part: Part) -> bool:
        """Whether its own code is the stock part's, with no input swapped for a parameter."""
        return self._has_stock_code(part) and all(
            self.source_of(part, name) or name in DATA_DIMS or name in self.definitions.removed
            for name, default in part.arguments.items()
            if default is REQUIRED
        )

    def is_data(self, part: Part) -> bool:
        """Whether a part is free of variables, so that it has a value before anything is solved."""
        return all(used.kind != "variable" for used in self.reach([part]))

    def is_intact(self, name: str, but_for: Collection[str] = ()) -> bool:
        """Whether a part means what the stock one does, with those in `but_for` taken as given."""
        return not self.changes_to([name], but_for)

    def changes_to(self, names: Iterable[str], but_for: Collection[str] = ()) -> list[str]:
        """The edited or absent parts for which these are not intact."""
        parts, missing = self._meaning(
            names, lambda part: part not in self.stale and part.name not in but_for
        )
        return sorted({*missing, *(part.name for part in parts if not self.is_stock(part))})

    def _meaning(
        self, names: Iterable[str], counts: Callable[[Part], bool]
    ) -> tuple[list[Part], list[str]]:
        """The parts that give these their meaning, and the names among them that are absent.

        That stops at the data, whose values may change, and at z, which is always a binary.
        """
        names = list(names)
        for name in names:
            for part in self.named([name]):
                names += [other for other in part.declared.together_with if other not in names]

        def shapes_meaning(part: Part) -> bool:
            is_given = part.name == "z" or part.name in self.data_dims
            return part.name in names or (counts(part) and not is_given)

        parts = list(self.reach(self.named(names), shapes_meaning))
        return parts, [name for name in names if name not in self.parts]

    @cached_property
    def left_out(self) -> dict[str, str]:
        """By name, the reason for each stale part that has not been replaced."""
        return {p.name: reason for p, reason in self.stale.items() if self.parts.get(p.name) is p}

    @cached_property
    def stale(self) -> dict[Part, str]:
        """The cuts and masks that no longer follow from the model, each with the reason."""
        reasons: dict[Part, str] = {}
        resting = [part for part in self.reach(self.parts.values()) if part.declared.rests_on]
        resting.sort(key=self.definitions.history.index)
        while found := {
            part: reason
            for part in resting
            if part not in reasons and (reason := self._why_stale(part, reasons))
        }:
            reasons |= found
        return reasons

    def _why_stale(self, part: Part, stale: dict[Part, str]) -> str | None:
        # A mask can only take solutions away, which leaves valid whatever was valid.
        supports, missing = self._meaning(
            part.declared.rests_on, lambda support: support.kind != "preprocessing"
        )
        if missing:
            return f"it rests on {missing[0]}, which is not in the model"
        # A part that was only added is named last: the one that was changed to use it says more.
        for support in sorted(supports, key=lambda used: used.name in STOCK_NAMES)[::-1]:
            if support.kind == "cut" and support in stale:
                return f"it rests on {support.name}, which is left out"
            if self._changed_under(part, support):
                return f"it rests on {support.name}, which {Path(support.path).name} changes"
        return None

    def _changed_under(self, part: Part, support: Part) -> bool:
        if self.is_stock(part):
            return not self.is_stock(support)
        # A user's own cut was written for the model as it stood in and before the cut's file.
        later = self.definitions.history.index(support) > self.definitions.history.index(part)
        is_new = support.replaces is not None or not self.is_stock(support)
        return later and is_new and (support.path != part.path or support.replaces is not None)
