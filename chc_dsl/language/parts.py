"""The words of a model file: the decorators that name parts, and include, remove and dualize."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from math import inf
from types import FunctionType
from typing import Any, Literal, Protocol, TypeVar

Kind = Literal[
    "parameter", "preprocessing", "variable", "expression", "objective", "constraint", "cut"
]
Function = TypeVar("Function", bound=Callable[..., Any])
Names = str | Iterable[str]

ROW_KINDS = ("constraint", "cut")
# The attribute that holds a decorated function's declaration.
MARK = "_chc_declaration"


class Misuse(Exception):
    """A word of the language was used wrongly. Whoever ran the model file adds the place."""

    def __init__(self, message: str, place: tuple[str, int] | None = None) -> None:
        super().__init__(message)
        # The file and line at fault, where that is not the line that was running.
        self.place = place


@dataclass(frozen=True)
class Declaration:
    """What a decorator says about the function under it."""

    kind: Kind
    rests_on: tuple[str, ...] = ()
    together_with: tuple[str, ...] = ()
    # Stored digests hold a declaration's repr, which therefore leaves this out.
    maximised: bool = field(default=False, repr=False)


class Reader(Protocol):
    """Whoever is reading a model file, and hears its decorators and commands."""

    def define(self, function: FunctionType) -> None: ...
    def include(self, file: str) -> None: ...
    def remove(self, name: str) -> None: ...
    def dualize(self, name: str) -> None: ...


current_reader: ContextVar[Reader | None] = ContextVar("current_reader", default=None)


def parameter(function: Function | None = None) -> Any:
    """Data derived from other data."""
    return _declare(function, Declaration("parameter"))


def variable(function: Function | None = None) -> Any:
    """A decision. The function returns `binary(...)`, `integer(...)` or `continuous(...)`."""
    return _declare(function, Declaration("variable"))


def expression(function: Function | None = None) -> Any:
    """A linear expression that other parts use."""
    return _declare(function, Declaration("expression"))


def minimize(function: Function | None = None) -> Any:
    """The objective. It takes the place of the one before it."""
    return _declare(function, Declaration("objective"))


def maximize(function: Function | None = None) -> Any:
    """An objective of which more is better. It takes the place of the one before it."""
    return _declare(function, Declaration("objective", maximised=True))


def constraint(function: Function | None = None, *, together_with: Names = ()) -> Any:
    """A comparison, or a list of them.

    `together_with` names the constraints without which this one does not mean what it says.
    Whatever rests on this one rests on those too.
    """
    return _declare(function, Declaration("constraint", together_with=_names(together_with)))


def cut(function: Function | None = None, *, rests_on: Names = ()) -> Any:
    """A constraint that follows from others. It is left out when one of those changes."""
    return _declare(function, Declaration("cut", rests_on=_names(rests_on)))


def preprocessing(function: Function | None = None, *, rests_on: Names = ()) -> Any:
    """A mask that follows from constraints. It is True everywhere when one of those changes."""
    return _declare(function, Declaration("preprocessing", rests_on=_names(rests_on)))


def include(*files: str) -> None:
    """Read other model files here. Each is read once."""
    for file in _names(files):
        _reader("include").include(file)


def remove(*names: str) -> None:
    """Take parts out of the model."""
    for name in _names(names):
        _reader("remove").remove(name)


def dualize(*names: str) -> None:
    """Have the Lagrangean methods move these constraints into the objective."""
    for name in _names(names):
        _reader("dualize").dualize(name)


def _declare(function: Any, declaration: Declaration) -> Any:
    if function is None:
        return lambda function: _declare(function, declaration)
    if not isinstance(function, FunctionType) or not function.__name__.isidentifier():
        raise Misuse(
            f"{function!r} cannot be a part. Put the decorator, with no name in brackets, on the "
            "line above a `def`: the function's name is the part's name."
        )
    setattr(function, MARK, declaration)
    if reader := current_reader.get():
        reader.define(function)
    return function


def _names(given: Any) -> tuple[str, ...]:
    if isinstance(given, str):
        return (given,)
    if isinstance(given, FunctionType):
        return (given.__name__,)
    if isinstance(given, Iterable):
        return tuple(name for item in given for name in _names(item))
    raise Misuse(f"{given!r} is not a name. Write the name in quotes.")


def _reader(word: str) -> Reader:
    if reader := current_reader.get():
        return reader
    raise Misuse(f"{word}() works only at the top level of a model file that chc-dsl loads.")


@dataclass(frozen=True)
class Domain:
    """What a @variable part returns: the type, dimensions, mask and bounds of a variable."""

    type: Literal["binary", "integer", "continuous"]
    dims: tuple[str, ...]
    where: Any
    lower: Any
    upper: Any


def binary(*dims: str, where: Any = True) -> Domain:
    """0 or 1, over `dims`. Outside `where` the variable is 0."""
    return Domain("binary", dims, where, 0, 1)


def integer(*dims: str, where: Any = True, lower: Any = 0, upper: Any = inf) -> Domain:
    """A whole number, over `dims`. Outside `where` the variable is 0."""
    return Domain("integer", dims, where, lower, upper)


def continuous(*dims: str, where: Any = True, lower: Any = 0, upper: Any = inf) -> Domain:
    """A real number, over `dims`. Outside `where` the variable is 0."""
    return Domain("continuous", dims, where, lower, upper)
