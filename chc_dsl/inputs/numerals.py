"""Numbers as people write them: either decimal mark, and thousands set apart in several ways."""

import math
import re
from typing import Literal

Mark = Literal[".", ","]

_INFINITY = frozenset({"inf", "+inf", ".inf", "infinity", "∞"})
_SPACES = " \u00a0\u202f\u2009'’_"


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_SPACES}]\d{{3}})+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    digits = rf"(?:{grouped}{lakhs}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# The commonest form comes first, since that is much quicker.
_EITHER = re.compile(rf"\d+[.,]?\d*|{_PATTERNS['.'].pattern}|{_PATTERNS[','].pattern}", re.ASCII)
_TO_PYTHON = {
    ".": str.maketrans("−", "-", _SPACES + ","),
    ",": str.maketrans("−,", "-.", _SPACES + "."),
}


def read_number(text: str, mark: Mark) -> float | None:
    """The value of `text` where `mark` is the decimal mark, or None if it has none."""
    if _PATTERNS[mark].fullmatch(text):
        return float(text.translate(_TO_PYTHON[mark]))
    return math.inf if text.lower() in _INFINITY else None


def looks_numeric(text: str) -> bool:
    if text[:1].isalpha():
        return text.lower() in _INFINITY
    return bool(_EITHER.fullmatch(text)) or text.lower() in _INFINITY


def typed_number(text: str) -> int | float | None:
    """One number typed by hand, as in a scenario. None if it is no number at all.

    A point is the decimal mark wherever it can be. Raises ValueError where there are two readings.
    """
    digits, thousands = re.subn(r" ?[kK]$", "", text := text.strip())
    with_point, with_comma = read_number(digits, "."), read_number(digits, ",")
    if "," in digits and with_point is not None and with_comma is not None:
        raise ValueError(
            f"'{text}' could be {with_point:.12g} or {with_comma:g}. Write one of them"
        )
    if re.fullmatch(r"\d+(:\d\d){1,2}", text):
        first, second = map(int, text.split(":")[:2])
        raise ValueError(
            f"'{text}' has no one meaning as a number. Write a plain number in the unit of the "
            f"data, such as {60 * first + second}"
        )
    value = with_comma if with_point is None else with_point
    if value is None:
        return None
    if re.fullmatch(r"[-+]?\d{1,100}", text):
        return int(text)
    if thousands:
        # Through text, since 1.1 * 1000 is not 1100.
        value = float(f"{value * 1000:.15g}")
    written_whole = thousands or not re.search("[.,]", digits)
    return int(value) if written_whole and value.is_integer() and abs(value) < 1e15 else value
