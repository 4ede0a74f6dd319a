"""The error that bad input raises, wherever it is found."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """A mistake in something that the user wrote. The message names the place and the cause."""


def did_you_mean(wrong: object, known: Iterable[object]) -> str:
    """A sentence with the likeliest intended name, or else with the choices."""
    names = {str(name).casefold(): str(name) for name in known}
    if close := get_close_matches(str(wrong).casefold(), names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    if not names:
        return ""
    shown = list(names.values())[:20]
    return f"Choose from: {', '.join(shown)}{', ...' if len(names) > len(shown) else '.'}"
