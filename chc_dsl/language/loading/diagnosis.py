"""Turning an exception in a model file into its place, its cause and the likely fix."""

import re
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import chc_dsl
from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.language.loading.opened_files import users_code
from chc_dsl.language.parts import Misuse

NONLINEAR = (
    "this term is not linear: a variable may be multiplied or divided by data only. For a "
    "product of binaries a and b, declare a variable w and require w >= a + b - 1."
)
_EXPRESSION = r"'?(Linear|Quadratic)Expression'?"

# What the libraries' messages mean in a model file; the first match counts.
_MEANINGS = (
    (r"Quadratic|non-linear|[Pp]ower must|\*\* or pow|does not support ufuncs", NONLINEAR),
    (rf"for [*/%]+=?: .*{_EXPRESSION}|for abs\(\).*{_EXPRESSION}", NONLINEAR),
    (
        rf"only ever defined for|'[<>]' not supported.*{_EXPRESSION}",
        "a constraint cannot be strict. Write <=, >= or ==; for a count, < 3 is <= 2.",
    ),
    (
        r"read-only",
        "data is shared by all parts and cannot be changed in place. Write `a = a * 2`, not "
        "`a *= 2`, or work on `a.copy()`.",
    ),
    (
        r"NaN found in a user-supplied constant",
        "the data in this term has gaps (NaN), as 0 * inf gives. Fill them with .fillna(0), or "
        "leave rows out with .where(condition) on the side that has the variables.",
    ),
    (
        r"Coordinate mismatch on shared dimension '(\w+)'",
        r"the two sides list different nodes along '\1'. Select the same nodes on both.",
    ),
    (
        r"not all values found in index",
        "there is no such node. AP nodes are the numbers 1 to n, and nodes from a table are text; "
        "at(array, k=name) takes either.",
    ),
    (
        r"truth value of an array",
        "an array is neither true nor false. Use & for `and`, | for `or`, and .where() for `if`.",
    ),
    (
        rf"{_EXPRESSION} object has no attribute '(max|min|any|all|prod)'",
        r".\2() of variables is not linear. To bound the greatest or least entry, compare the "
        "whole expression: that gives one row for each entry.",
    ),
    (
        r"Constraint.*'where'|[Cc]onstraint.*where|'where'.*Constraint",
        "put .where() on the side that has the variables, before you compare.",
    ),
    (
        r"'Constraint' object has no attribute 'sum'|operand type.*'Constraint'",
        "a comparison cannot be summed or combined. Sum before you compare, and return a list "
        "for several comparisons.",
    ),
)


@contextmanager
def explained(texts: Mapping[str, str], part: str = "", place: str = "") -> Iterator[None]:
    """Around users' code. `texts` has the model's files; `place` serves if none is at fault."""
    try:
        with users_code():
            yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        code, names = "", {}
        steps = [
            (frame.f_code.co_filename, line, frame.f_locals)
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        if isinstance(error, Misuse) and error.place:
            steps.append((*error.place, {}))
        for file, line, local_names in steps:
            if file in texts:
                place, names = f"{file}:{line}", local_names
                code = "\n    " + texts[file].split("\n")[line - 1].strip()
        within = f"in '{part}': " if part else ""
        raise InputError(f"{place}: {within}{_cause(error, names)}{code}") from error


def _cause(error: BaseException, names: Mapping[str, object]) -> str:
    message = str(error).strip().split("\n")[0]
    if isinstance(error, Misuse):
        return message
    if isinstance(error, NameError) and error.name:
        return _unknown_name(error.name, names)
    if found := re.match(r"cannot import name '(\w+)' from 'chc_dsl'", message):
        return f"chc_dsl has no '{found[1]}'. {did_you_mean(found[1], chc_dsl.__all__)}"
    for pattern, meaning in _MEANINGS:
        if found := re.search(pattern, message):
            return found.expand(meaning)
    shapes = [
        f"{name} is over ({', '.join(dims)})"
        for name, value in names.items()
        if (dims := [str(dim) for dim in getattr(value, "dims", ()) if dim != "_term"])
    ]
    if shapes and re.search(r"[Dd]imension|coordinate|^'\w'$|No variable named", message):
        return (
            f"a dimension is wrong ({message.split('. ')[0].rstrip('.')}). Here "
            f"{'; '.join(shapes)}. over(array, ...) gives an array other dimensions."
        )
    return f"{type(error).__name__}: {message}"


def _unknown_name(name: str, names: Mapping[str, object]) -> str:
    if name in chc_dsl.__all__:
        return f"'{name}' is not imported. Add `from chc_dsl import {name}`."
    guess = did_you_mean(name, [*names, *chc_dsl.__all__])
    return (
        f"'{name}' is not defined. {guess + ' ' if guess.startswith('Did') else ''}"
        "If it is data, a part or a parameter, add it to the function's arguments."
    )
