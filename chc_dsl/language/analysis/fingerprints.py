"""A part's fingerprint: equal for two parts only if they compute the same thing.

It covers the function's code, its defaults, and every constant and helper that it refers to.
Comments, docstrings, layout and the file's place do not count.
"""

import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from chc_dsl.digest import digest
from chc_dsl.language.loading.sources import Texts
from chc_dsl.language.parts import MARK


def fingerprint(function: FunctionType, texts: Texts) -> str:
    """A digest of a part's declaration and code, with the helpers and constants that it uses."""
    declared = getattr(function, MARK)
    description = _describe(function, texts, function.__code__.co_filename, ())
    kind = "maximised objective" if declared.maximised else declared.kind
    return digest(kind, declared.rests_on, declared.together_with, description)


def _describe(value: Any, texts: Texts, path: str, within: tuple[Any, ...]) -> object:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if any(value is outer for outer in within):
        return "itself"
    within = (*within, value)
    if isinstance(value, tuple | list):
        return [_describe(item, texts, path, within) for item in value]
    if isinstance(value, dict):
        return _describe(list(value.items()), texts, path, within)
    if isinstance(value, ModuleType) and sys.modules.get(value.__name__) is value:
        return f"module {value.__name__}"
    if isinstance(value, FunctionType):
        code = value.__code__
        if value.__globals__.get("__name__", "").startswith("chc_dsl."):
            return f"chc_dsl.{code.co_name}"
        if code.co_filename in texts.read:
            body = texts.source(code.co_filename).bodies.get(code.co_firstlineno)
            if body is not None and code.co_name != "<lambda>":
                return body, _describe(_surroundings(value), texts, code.co_filename, within)
    # Anything else is taken to depend on all of the file that refers to it.
    return type(value).__name__, texts.read.get(path, path)


def _surroundings(function: FunctionType) -> list[Any]:
    names = sorted(set(_names_in(function.__code__)) & function.__globals__.keys())
    return [
        function.__defaults__,
        function.__kwdefaults__,
        [cell.cell_contents for cell in function.__closure__ or ()],
        {name: function.__globals__[name] for name in names},
    ]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
