"""Values that have no schema, those of parameters and options, and sweeps over them."""

import itertools
import math
from collections.abc import Container, Iterator, Mapping
from typing import Any

from chc_dsl.inputs import as_list, as_number, tidy, typed_number
from chc_dsl.scenario.document import Bare

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def typed(value: Any, node_names: Container[str] = (), truth: bool = True) -> Any:
    """Bare text as the number or truth value that it spells, unless that would lose a node's name.

    `7` is a number even where a node is named 7, since `str` gives the name back. `007` and `no`
    stay text where they name a node. Raises ValueError for a number with two readings.
    """
    if isinstance(value, list):
        return [typed(item, node_names, truth) for item in value]
    if isinstance(value, Mapping):
        return {typed(k, node_names, False): typed(v, node_names, truth) for k, v in value.items()}
    if value is None:
        return None
    text = tidy(value) if tidy(value) in node_names else str(value)
    if not isinstance(value, Bare):
        return text
    if text in node_names:
        return _number_spelt_exactly(text)
    if truth and text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if text.lower() in ("nan", ".nan"):
        raise ValueError("it must be a finite number")
    number = typed_number(text)
    return text if number is None else as_number(number)


def _number_spelt_exactly(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            if str(number := kind(text)) == text and math.isfinite(number):
                return number
        except (ValueError, OverflowError):
            continue
    return text


def sweep_size(values: Mapping[str, Any]) -> int:
    """An empty list, which is refused later, does not hide the size of the others."""
    return math.prod(len(as_list(value)) or 1 for value in values.values())


def sweep(name: str, values: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every choice of one item from each list, with a name such as "cap (most=8)"."""
    swept = [key for key, value in values.items() if len(as_list(value)) > 1]
    for items in itertools.product(*map(as_list, values.values())):
        chosen = dict(zip(map(str, values), items, strict=True))
        label = ", ".join(f"{key}={_shown(chosen[key])}" for key in swept)
        yield f"{name} ({label})" if swept else str(name), chosen


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key}: {_shown(item)}' for key, item in value.items())}}}"
    return "null" if value is None else str(value)
