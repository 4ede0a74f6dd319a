"""Durations and amounts of memory, as typed under `limits`."""

import math
import re
from typing import Any

from chc_dsl.inputs import MIB, typed_number

UNLIMITED = ("none", "unlimited", "inf", ".inf")
SECONDS = {
    **dict.fromkeys(("ms",), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
# A bare letter is binary, as it is to job schedulers.
BYTES = {
    letter + ending: base**power
    for power, letter in enumerate("kmgt", 1)
    for ending, base in (("", 1024), ("i", 1024), ("ib", 1024), ("b", 1000))
}


def seconds(value: Any) -> Any:
    """From 30, 30s, 3h, 1h 30min or 1:30:00."""
    if not isinstance(value, str):
        return value
    text = value.lower()
    if text in UNLIMITED:
        return math.inf
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    if clock := re.fullmatch(r"(\d+):(\d\d)", text):
        first, second = clock.groups()
        raise ValueError(
            f"'{value}' could be {first}h {second}min or {first}min {second}s. Write one of them"
        )
    if (number := typed_number(text)) is not None:
        return number
    if (total := _total(text, SECONDS)) is None:
        raise ValueError(f"'{value}' is not a time such as 30, 30s, 5min or 3h")
    return total


def mebibytes(value: Any) -> Any:
    """From 8GiB, 800 MiB or 2 GB."""
    if not isinstance(value, str):
        return value
    if value.lower() in UNLIMITED:
        return math.inf
    if (total := _total(value.lower(), BYTES)) is None:
        raise ValueError(f"'{value}' needs a number and a unit, such as 8GiB or 800MiB")
    return total / MIB


def _total(text: str, units: dict[str, Any]) -> float | None:
    *parts, rest = re.split(r"([a-z]+)", text)
    total = 0.0
    for digits, unit in zip(parts[::2], parts[1::2], strict=True):
        if unit not in units or (number := typed_number(digits)) is None:
            return None
        total += number * units[unit]
    return total if parts and not rest else None
