"""What the caller, the host and the child say to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Action = Literal["inspect", "measure", "solve"]
# A registered method, whether its model is edited, and whether that has transport costs.
MethodToWarm = tuple[str, bool, bool]
# Seconds, primal and dual.
Point = tuple[float, float | None, float | None]


@dataclass(frozen=True)
class WarmUp:
    """Caller to host, which says `Compiling` if it must, and then `Warmed`."""

    needs: tuple[MethodToWarm, ...]
    modules: tuple[str, ...] = ()


@dataclass(frozen=True)
class Compiling:
    """A warm-up has started to compile kernels, which the user will have to wait for."""


@dataclass(frozen=True)
class Warmed:
    """A warm-up is over."""

    compiled: bool


@dataclass(frozen=True)
class Request:
    """Caller to host to child. The pickled job follows in pieces, to take no room in the host."""

    action: Action
    pieces: int
    # Warmed up before the clock starts. A forked child does it too, to copy the pages it writes to.
    needs: tuple[MethodToWarm, ...]
    time_limit: float
    memory_limit_mib: float
    until_design: bool
    directory: str
    environment: Mapping[str, str]


@dataclass(frozen=True)
class Dismiss:
    """Caller to host: the next request gets a new child."""


@dataclass(frozen=True)
class Spawned:
    """A child has started, which the caller must kill should its host die."""

    pid: int


@dataclass(frozen=True)
class Started:
    """Child to host: start the clock."""


@dataclass(frozen=True)
class Printed:
    """Text that a model's own code printed."""

    text: str


@dataclass(frozen=True)
class Progress:
    """How a solve stands while it goes on."""

    seconds: float
    primal: float | None
    dual: float | None
    memory_mib: float


@dataclass(frozen=True)
class Reply:
    """How a request ended. Where it was cut short, `answer` is the last outcome emitted, if any."""

    ending: Literal["answered", "refused", "crashed", "time_limit", "memory_limit"]
    answer: Any = None
    message: str | None = None
    traceback: str = ""
    seconds: float | None = None
    peak_memory_mib: float | None = None
    history: list[Point] = field(default_factory=list)
    printed: str = ""
