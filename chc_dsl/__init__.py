"""A modelling language, solvers and reports for capacitated hub covering.

The names here are the whole public interface. Each loads on first use, so commands start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chc_dsl.api import load_network, load_results, run_scenario, solve
    from chc_dsl.errors import InputError
    from chc_dsl.language.domains import binary, continuous, integer
    from chc_dsl.language.indexing import at, diagonal, exists, over
    from chc_dsl.language.parts import (
        constraint,
        cut,
        dualize,
        expression,
        include,
        minimize,
        parameter,
        preprocessing,
        remove,
        variable,
    )
    from chc_dsl.tolerance import fits

__all__ = [
    "InputError",
    "at",
    "binary",
    "constraint",
    "continuous",
    "cut",
    "diagonal",
    "dualize",
    "exists",
    "expression",
    "fits",
    "include",
    "integer",
    "load_network",
    "load_results",
    "minimize",
    "over",
    "parameter",
    "preprocessing",
    "remove",
    "run_scenario",
    "solve",
    "variable",
]

_MODULES = ("errors", "tolerance", "language.parts", "language.domains", "language.indexing", "api")


def __getattr__(name: str) -> Any:
    if name in __all__:
        modules = (import_module(f"chc_dsl.{module}") for module in _MODULES)
        globals()[name] = next(vars(module)[name] for module in modules if name in vars(module))
        return globals()[name]
    raise AttributeError(f"module 'chc_dsl' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
