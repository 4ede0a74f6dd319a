"""Text for a terminal or a pipe whose encoding lacks some of its characters.

Symbols are spelt out. Letters of names are escaped, since "Sao" for "São" could be another name.
"""

import codecs
import unicodedata
from itertools import cycle

# For the `errors` of a text stream.
SPELL_OUT = "chc-dsl-spell-out"

# fmt: off
_SYMBOLS = {
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "−": "-", "–": "-", "—": "--", "±": "+/-",
    "×": "x", "·": "*", "÷": "/", "∞": "inf", "→": "->", "←": "<-", "⇒": "=>", "‖": "||",
    "∑": "sum", "∈": "in", "∀": "for all", "²": "^2", "³": "^3", "⁴": "^4", "…": "...",
    "“": '"', "”": '"', "‘": "'", "’": "'",
    # The frames of the spinner.
    **dict(zip("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏", cycle("|/-\\"))),
}
# fmt: on


def legible(text: str, encoding: str | None) -> str:
    """What a stream in that encoding is to show for `text`."""
    encoding = encoding or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spelt(text: str, at: int) -> str:
    character = text[at]
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    # Beside another, a Greek letter is part of a word.
    if _is_greek(character) and sum(map(_is_greek, text[max(at - 1, 0) : at + 2])) == 1:
        _, case, *_, name = words = unicodedata.name(character).replace("LAMDA", "LAMBDA").split()
        if len(words) == 4:
            return name.lower() if case == "SMALL" else name.title()
    return character.encode("ascii", "backslashreplace").decode()


def _is_greek(character: str) -> bool:
    return unicodedata.name(character, "").startswith(("GREEK SMALL L", "GREEK CAPITAL L"))


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_spelt(error.object, at) for at in range(error.start, error.end)), error.end


codecs.register_error(SPELL_OUT, _spell_out)
