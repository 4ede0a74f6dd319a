"""Comparisons that a part makes, or would make, and that never reach the model."""

import ast
import copy
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from linopy import LinearExpression
from linopy.constraints import ConstraintBase

from chc_dsl.language.loading.definitions import Part
from chc_dsl.language.parts import Misuse

Method = Callable[..., Any]

_CHOICES = (ast.If, ast.IfExp, ast.Match, ast.Try, ast.BoolOp)
_COLLECTING = ("append", "extend", "insert", "add", "update")
# A loop that was meant to end at its `return` may have no other end.
_MOST_TURNS, _MOST_RETURNS = 100_000, 200


class MadeComparisons:
    """Notes each comparison as it is made, with the lines of the model's files that led to it."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts
        self._made: list[tuple[ConstraintBase, list[tuple[str, int]]]] = []

    def guards(self) -> list[tuple[Any, str, Method]]:
        """Each guard takes the method that it stands for, and then that method's arguments."""
        return [(LinearExpression, "to_constraint", self._note)]

    def _note(self, compare: Method, *arguments: Any, **options: Any) -> Any:
        places, frame = [], sys._getframe().f_back
        while frame:
            if frame.f_code.co_filename in self._texts:
                places.append((frame.f_code.co_filename, frame.f_lineno))
            frame = frame.f_back
        self._made.append((comparison := compare(*arguments, **options), places))
        return comparison

    def check_all_arrived(self, result: Any) -> None:
        """Refuse a comparison that is not in `result`, unless the code chose another over it."""
        arrived = {id(comparison) for comparison in _comparisons_in(result)}
        lost = [places for made, places in self._made if id(made) not in arrived and places]
        for places in dict.fromkeys(map(tuple, lost)):
            if not any(_is_one_of_a_choice(self._texts[path], line) for path, line in places):
                raise Misuse(
                    "this comparison is never returned, so it would be ignored. Return all of them "
                    "in a list, or `yield` each one.",
                    place=places[0],
                )


def check_loops_finish(part: Part, text: str, arguments: Mapping[str, Any], result: Any) -> None:
    """Refuse a `return` in a loop whose later turns would constrain other variables."""
    function = _function_at(ast.parse(text), part.line)
    if function is None or not (line := _first_return_in_a_loop(function)):
        return
    constrained, later = _variables_in(result), set()
    # What goes wrong in turns that the author never meant to run is no mistake.
    with suppress(Exception):
        for returned in islice(_going_on(function, part)(**arguments), _MOST_RETURNS):
            if later := _variables_in(returned) - constrained:
                break
    if later:
        raise Misuse(
            "this `return` ends the loop at its first comparison, so the others would be ignored. "
            "Write `yield` in its place. If the first alone is meant, `yield` it and `break`.",
            place=(part.path, line),
        )


def _comparisons_in(result: Any) -> Iterator[ConstraintBase]:
    if isinstance(result, list | tuple):
        for item in result:
            yield from _comparisons_in(item)
    elif isinstance(result, ConstraintBase):
        yield result


def _variables_in(result: Any) -> set[int]:
    return {v for made in _comparisons_in(result) for v in np.unique(made.vars).tolist() if v >= 0}


def _function_at(tree: ast.AST, line: int) -> ast.FunctionDef | None:
    around = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and node.lineno <= line <= (node.end_lineno or 0)
    ]
    return around[-1] if around else None


def _first_return_in_a_loop(function: ast.FunctionDef) -> int | None:
    loops = (node for node in ast.walk(function) if isinstance(node, ast.For))
    inside = (node for loop in loops for step in loop.body for node in ast.walk(step))
    return next((node.lineno for node in inside if isinstance(node, ast.Return)), None)


class _YieldInLoops(ast.NodeTransformer):
    def __init__(self) -> None:
        self._depth = 0

    def visit_For(self, node: ast.For) -> ast.AST:
        limited = [node.iter, ast.Constant(_MOST_TURNS)]
        node.iter = ast.Call(ast.Name("_islice", ast.Load()), limited, [])
        self._depth += 1
        node.body = [self.visit(statement) for statement in node.body]
        self._depth -= 1
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        return node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        return ast.Expr(ast.Yield(node.value)) if self._depth else node


def _going_on(function: ast.FunctionDef, part: Part) -> Method:
    """The part as a generator, which goes on after each `return` in a loop."""
    function = copy.deepcopy(function)
    function.decorator_list = []
    _YieldInLoops().generic_visit(function)
    module = ast.fix_missing_locations(ast.Module([function], []))
    names = {**part.function.__globals__, "_islice": islice, "print": lambda *_, **__: None}
    exec(compile(module, "<loops>", "exec"), names)
    return names[function.name]


def _is_one_of_a_choice(text: str, line: int) -> bool:
    """Whether the code decides, by a condition or a look-up, about what this line makes."""
    function = _function_at(ast.parse(text), line)
    if function is None:
        return True
    parents = {child: node for node in ast.walk(function) for child in ast.iter_child_nodes(node)}
    statement = max(
        (node for node in ast.walk(function) if isinstance(node, ast.stmt) and node.lineno <= line),
        key=lambda node: (node.lineno, node.col_offset),
    )

    def above(node: ast.AST) -> list[ast.AST]:
        return [parents[node], *above(parents[node])] if node in parents else []

    def is_conditional(node: ast.AST) -> bool:
        return any(isinstance(n, _CHOICES) and n not in above(statement) for n in above(node))

    if any(map(_picks, ast.walk(statement))):
        return True
    later = [n for n in ast.walk(function) if getattr(n, "lineno", 0) > (statement.end_lineno or 0)]
    may_leave = any(isinstance(n, ast.Return | ast.Continue) and is_conditional(n) for n in later)
    holders = _holders(statement)
    for use in sorted((n for n in later if isinstance(n, ast.Name)), key=lambda n: n.lineno):
        parent = parents[use]
        collects = isinstance(parent, ast.Attribute) and parent.attr in _COLLECTING
        if use.id not in holders or collects or isinstance(parent, ast.AugAssign):
            continue
        using = next(node for node in above(use) if isinstance(node, ast.stmt))
        if isinstance(use.ctx, ast.Store):
            if is_conditional(use):
                return True
            if not any(_is_read(use.id, node) for node in ast.walk(using)):
                holders.discard(use.id)
        elif may_leave or is_conditional(use) or _is_taken_apart(above(use)):
            return True
        else:
            holders |= _holders(using)
    return False


def _picks(node: ast.AST) -> bool:
    """Whether this takes some of several values that are written out."""
    if isinstance(node, ast.Subscript | ast.Attribute):
        return isinstance(node.value, ast.Dict | ast.List | ast.Tuple | ast.Compare)
    if isinstance(node, ast.comprehension):
        return bool(node.ifs) and isinstance(node.iter, ast.List | ast.Tuple)
    return False


def _is_taken_apart(above: list[ast.AST]) -> bool:
    """Whether the nodes above a name, innermost first, may use only some of its value."""
    parent = above[0]
    if any(map(_picks, above)):
        return True
    if isinstance(parent, ast.Call):
        return getattr(parent.func, "attr", "") not in _COLLECTING
    if isinstance(parent, ast.Subscript):
        return isinstance(parent.ctx, ast.Load)
    return isinstance(parent, ast.Attribute | ast.For | ast.comprehension)


def _is_read(name: str, node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Load)


def _holders(statement: ast.stmt) -> set[str]:
    """The names under which a statement keeps what it makes."""
    targets: list[ast.AST] = []
    if isinstance(statement, ast.Assign):
        targets = [*statement.targets]
    elif isinstance(statement, ast.AugAssign | ast.AnnAssign):
        targets = [statement.target]
    elif isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call):
        targets = [statement.value.func] if isinstance(statement.value.func, ast.Attribute) else []
    targets = [target.value if isinstance(target, ast.Subscript) else target for target in targets]
    return {node.id for t in targets for node in ast.walk(t) if isinstance(node, ast.Name)}
