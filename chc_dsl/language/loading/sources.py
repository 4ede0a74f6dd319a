"""The text of a model's files, from the disk or from the copy that travels with a run."""

import ast
import symtable
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import CodeType

from chc_dsl.errors import InputError
from chc_dsl.language.loading.files import ModelFiles, read_model_file


@dataclass(frozen=True)
class Source:
    """One file, compiled, with what the checks need to know of its text."""

    code: CodeType
    # By first line: each function's code in a normal form, without docstring or decorators.
    bodies: Mapping[int, str]
    # By name, the line of each top-level function that has no decorator, and of each constant.
    plain_functions: Mapping[str, int]
    constants: Mapping[str, int]
    # Globals that are read, attributes and imported names; not arguments or local variables.
    names_used: frozenset[str]
    # The line, and the fault in words, of each statement that would lose a comparison.
    idle_statements: tuple[tuple[int, str], ...]
    # Each import, wherever it stands: its level and its dotted name.
    imports: tuple[tuple[int, str], ...]


@lru_cache(maxsize=256)
def parse(path: str, text: str) -> Source:
    """Compile a file without running it. A syntax error is refused with its line."""
    try:
        tree = ast.parse(text, path)
        code = compile(tree, path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        line, shown = getattr(error, "lineno", None) or 1, getattr(error, "text", None) or ""
        raise InputError(
            f"{path}:{line}: this is not valid Python: {getattr(error, 'msg', error)}."
            f"{_syntax_hint(shown)}\n    {shown.strip()}"
        ) from error
    nodes = list(ast.walk(tree))
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    return Source(
        code,
        bodies={
            (f.decorator_list[0] if f.decorator_list else f).lineno: _normal_form(f)
            for f in functions
        },
        plain_functions={
            f.name: f.lineno for f in functions if f in tree.body and not f.decorator_list
        },
        constants={
            target.id: target.lineno
            for node in tree.body
            if isinstance(node, ast.Assign)
            for target in node.targets
            if isinstance(target, ast.Name)
        },
        names_used=frozenset(_globals_read(symtable.symtable(text, path, "exec"))).union(
            (node.attr for node in nodes if isinstance(node, ast.Attribute)),
            (node.name for node in nodes if isinstance(node, ast.alias)),
        ),
        idle_statements=tuple(found for f in functions for found in _idle_statements(f)),
        imports=tuple(found for node in nodes for found in _imports(node)),
    )


def _normal_form(function: ast.FunctionDef) -> str:
    body = function.body[1:] if ast.get_docstring(function) is not None else function.body
    return "\n".join(map(ast.unparse, [function.args, *body]))


def _globals_read(scope: symtable.SymbolTable) -> Iterator[str]:
    yield from (s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced())
    for inner in scope.get_children():
        yield from _globals_read(inner)


def _idle_statements(function: ast.FunctionDef) -> Iterator[tuple[int, str]]:
    unreturned = (
        f"'{function.name}' returns nothing of this line, so it would be ignored. A part has one "
        "`return`; for several comparisons, return a list."
    )
    cut_off = (
        f"in '{function.name}': this `return` ends the loop in its first turn, so the others "
        "would be ignored. Write `yield` in its place, or move it out of the loop."
    )
    own: list[ast.AST] = list(function.body)
    for node in own:
        if not isinstance(node, ast.FunctionDef | ast.Lambda):
            own += ast.iter_child_nodes(node)
    yields = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in own)
    returns = [node for node in function.body if isinstance(node, ast.Return)]
    yield from ((node.lineno, unreturned) for node in returns[1:])
    for loop in (node for node in own if isinstance(node, ast.For | ast.While)):
        inside = [node for statement in loop.body for node in ast.walk(statement)]
        builds = function.decorator_list or any(isinstance(node, ast.Compare) for node in inside)
        if builds and not any(isinstance(node, ast.Continue) for node in inside):
            yield from (
                (step.lineno, cut_off) for step in loop.body if isinstance(step, ast.Return)
            )
    for node in own:
        is_bare = isinstance(node, ast.Expr) and isinstance(node.value, ast.Compare)
        if is_bare or (yields and isinstance(node, ast.Return) and node.value):
            yield getattr(node, "lineno", function.lineno), unreturned


def _imports(node: ast.AST) -> Iterator[tuple[int, str]]:
    if isinstance(node, ast.Import):
        yield from ((0, alias.name) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        prefix = f"{node.module}." if node.module else ""
        yield from ((node.level, prefix + alias.name) for alias in node.names)


def _syntax_hint(line: str) -> str:
    if any(sign in line for sign in "≤≥−×“”‘’\N{NO-BREAK SPACE}"):
        return " Type plain characters: <=, >=, -, *, straight quotes and ordinary spaces."
    if line.lstrip().startswith("return") and any(s in line for s in (" = ", "=<", "=>")):
        return " Comparisons are written <=, >= and ==."
    return ""


class Texts:
    """Reads each file once, and remembers what was read."""

    def __init__(self, files: ModelFiles) -> None:
        self._copy = files.texts
        self.read: dict[str, str] = {}

    def has(self, path: Path) -> bool:
        return str(path) in self._copy if self._copy else path.is_file()

    def first_of(self, paths: Iterable[Path]) -> str | None:
        return next((str(path) for path in paths if self.has(path)), None)

    def source(self, path: str) -> Source:
        if path not in self.read:
            self.read[path] = self._copy[path] if self._copy else read_model_file(Path(path))
        return parse(path, self.read[path])
