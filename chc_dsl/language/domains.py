"""What a @variable returns: its dimensions, its bounds, and where it exists."""

from dataclasses import dataclass
from math import inf
from typing import Any, Literal


@dataclass(frozen=True)
class Domain:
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
