"""Reading a model's files in order, to collect its parts."""

import dis
import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from chc_dsl.errors import InputError
from chc_dsl.language.loading.diagnosis import explained
from chc_dsl.language.loading.files import ModelFiles, candidate_paths, missing_model_file
from chc_dsl.language.loading.modules import Modules
from chc_dsl.language.loading.sources import Texts
from chc_dsl.language.parts import MARK, Declaration, Kind, Misuse, current_reader

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True, eq=False)
class Part:
    """One decorated function of a model file. Its arguments name the data and parts it uses."""

    name: str
    declared: Declaration
    function: FunctionType
    # By name, each argument's default, or REQUIRED.
    arguments: Mapping[str, Any]
    path: str
    line: int
    # The files that were being read when it was defined, outermost first.
    read_from: tuple[str, ...]
    replaces: "Part | None"

    @property
    def kind(self) -> Kind:
        return self.declared.kind

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"

    @property
    def names_read(self) -> set[str]:
        """The arguments that its body uses."""
        code = inspect.unwrap(self.function).__code__
        loads = (step.argval for step in dis.get_instructions(code) if "LOAD_FAST" in step.opname)
        read = {name for one in loads for name in (one if isinstance(one, tuple) else [one])}
        return self.arguments.keys() & {*read, *code.co_cellvars}

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""


@dataclass
class Definitions:
    """What the files define. `history` has every part, also those replaced or removed later."""

    texts: Texts
    parts: dict[str, Part] = field(default_factory=dict)
    history: list[Part] = field(default_factory=list)
    # By name, the place of the command.
    removed: dict[str, str] = field(default_factory=dict)
    removed_in_vain: dict[str, str] = field(default_factory=dict)
    dualized: dict[str, str] = field(default_factory=dict)
    # The files that were named to be read, and those of them that had any effect.
    model_paths: list[str] = field(default_factory=list)
    speaking_paths: set[str] = field(default_factory=set)


def read_definitions(files: ModelFiles) -> Definitions:
    """Run the model file and then each rule file, and collect what they define and remove."""
    reader = _FileReader(files)
    token = current_reader.set(reader)
    try:
        with explained(reader.found.texts.read):
            for path in (files.model, *files.rules):
                reader.read(path)
    finally:
        current_reader.reset(token)
    return reader.found


class _FileReader:
    def __init__(self, files: ModelFiles) -> None:
        self.found = Definitions(Texts(files))
        self._folders = files.folders
        self._modules = Modules(self.found.texts, files.folders, self._finish_file)

    def read(self, path: str) -> None:
        self.found.model_paths.append(path)
        self._modules.run(path)

    def define(self, function: FunctionType) -> None:
        name, code = function.__name__, inspect.unwrap(function).__code__
        arguments = inspect.signature(function).parameters
        if any(a.kind not in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY) for a in arguments.values()):
            raise Misuse(f"the arguments of '{name}' are filled by name, so name each one.")
        part = Part(
            name,
            getattr(function, MARK),
            function,
            {argument.name: argument.default for argument in arguments.values()},
            code.co_filename,
            _line_of_def(self.found.texts.read.get(code.co_filename, ""), code.co_firstlineno),
            tuple(self._modules.stack),
            self.found.parts.get(name),
        )
        self.found.parts[name] = part
        self.found.history.append(part)
        self.found.removed.pop(name, None)
        self.found.speaking_paths.update(self._modules.stack)

    def include(self, file: str) -> None:
        stack, here = self._modules.stack, str(Path(self._modules.stack[-1]).parent)
        # A user's copy of an included file wins over the stock one, whoever includes it.
        in_lookup = here in self._folders or here in (str(Path(f, "rules")) for f in self._folders)
        folders = [*self._folders, here] if in_lookup else [here, *self._folders]
        folders, texts = list(dict.fromkeys(folders)), self.found.texts
        if path := texts.first_of(p for p in candidate_paths(file, folders) if str(p) not in stack):
            self.found.speaking_paths.update(stack)
            self.read(path)
        elif path := texts.first_of(candidate_paths(file, folders)):
            circle = [*stack[stack.index(path) :], path]
            raise Misuse(f"files include each other: {' → '.join(Path(p).name for p in circle)}.")
        else:
            raise Misuse(missing_model_file(file, folders))

    def remove(self, name: str) -> None:
        place = self._calling_place()
        if self.found.parts.pop(name, None) or name in self.found.removed:
            self.found.removed[name] = place
        else:
            self.found.removed_in_vain[name] = place

    def dualize(self, name: str) -> None:
        self.found.dualized[name] = self._calling_place()

    def _calling_place(self) -> str:
        self.found.speaking_paths.update(self._modules.stack)
        caller = sys._getframe(3)
        return f"{caller.f_code.co_filename}:{caller.f_lineno}"

    def _finish_file(self, module: ModuleType) -> None:
        known = {part.function for part in self.found.history}
        for part in self.found.history:
            value = vars(module).get(part.name, part.function)
            if part.function.__globals__ is vars(module) and callable(value) and value not in known:
                raise InputError(
                    f"{part.place}: '{part.name}' is wrapped or redefined after it was made a "
                    "part, which would be ignored. The part's decorator must be the topmost."
                )
        # Parts from an installed package were declared when Python first imported it.
        for value in list(vars(module).values()):
            if isinstance(value, FunctionType) and hasattr(value, MARK) and value not in known:
                self.define(value)


def _line_of_def(text: str, first_line: int) -> int:
    lines = enumerate(text.split("\n")[first_line - 1 :], first_line)
    return next((number for number, line in lines if line.lstrip().startswith("def ")), first_line)
