"""Building blocks for pydantic schemas of what users type, and their errors in plain words."""

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs.numerals import typed_number

Location = tuple[str | int, ...]


def as_number(value: Any) -> Any:
    if isinstance(value, str):
        text, value = value, typed_number(value)
        if value is None:
            hint = "Write one such as 0.4 or 60000, with no unit"
            if re.search(r"\d[,;] ?[\d.]", text):
                hint = "Several go in brackets, as in [0.4, 0.6]"
            raise ValueError(f"'{text[:60]}' is not a number. {hint}")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("it must be a finite number")
    return value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path | int | str) else value


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not an encoding such as utf-8, cp1252 or cp1250") from None
    return name


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Number = Annotated[float, BeforeValidator(as_number)]
Whole = Annotated[int, BeforeValidator(as_number)]
Encoding = Annotated[Text, AfterValidator(_known_encoding)]
Texts = Annotated[list[Text], BeforeValidator(as_list)]


def misplaced_key(key: Any, text: str) -> PydanticCustomError:
    """An error that points at a key, where a ValueError would point at the mapping around it."""
    return PydanticCustomError("unknown_key", "{text}", {"key": key, "text": text})


def check_keys(given: Iterable[Any], known: Iterable[str]) -> None:
    known = list(known)
    for key in given:
        if key not in known:
            spaced = ":" in str(key) and "Put a space after the colon."
            hint = spaced or did_you_mean(key, known)
            raise misplaced_key(key, f"unknown key '{key}'. {hint}")


class Strict(BaseModel):
    """Refuses unknown keys with a suggestion. A key with no value counts as left out."""

    # Building validators on first use keeps start-up short.
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        value = cls.expand(value)
        if not isinstance(value, Mapping):
            return value
        if cls.model_config.get("extra") != "allow":
            check_keys(value, cls.model_fields)
        return {key: v for key, v in value.items() if v is not None or key not in cls.model_fields}

    @classmethod
    def expand(cls, value: Any) -> Any:
        """The long form of a value that has a short one."""
        return value


_REQUIREMENTS = {
    "greater_than_equal": "must be at least {ge:,g}",
    "greater_than": "must be above {gt:,g}",
    "less_than_equal": "is limited to {le:,g}",
    "literal_error": "must be {expected}",
    "string_type": "must be one piece of text",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "list_type": "must be a list",
    "dict_type": "must be `key: value` pairs",
    "model_type": "must be `key: value` pairs",
}


def explain(failure: ValidationError) -> tuple[Location, str]:
    """Where the first mistake is, and a sentence about it."""
    # Of a union's alternatives, the one that got furthest is the one that was meant.
    errors = failure.errors()
    rivals = [error for error in errors if error["loc"][:1] == errors[0]["loc"][:1]]
    error = max(rivals, key=lambda error: len(error["loc"]))
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    location = tuple(part for part in error["loc"] if "[" not in str(part))
    keys = [part for part in location if isinstance(part, str)]
    subject = f"`{keys[-1]}`" if keys else "this"

    if kind == "unknown_key":
        return (*location, context["key"]), context["text"]
    if kind == "missing":
        return location, f"{subject} is missing or has no value. Add `{location[-1]}: ...`."
    if kind in ("too_short", "string_too_short"):
        return location, f"{subject} is empty."
    if kind == "value_error":
        sentence = str(context["error"]).rstrip()
        ending = "" if sentence.endswith((".", "?")) else "."
        return location, f"{f'{subject}: ' if keys else ''}{sentence}{ending}"
    if kind in _REQUIREMENTS:
        return location, f"{subject} {_REQUIREMENTS[kind].format(**context)}, not {_shown(given)}."
    return location, f"{subject}: {error['msg']}."


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "`key: value` pairs"
    if isinstance(value, list):
        return "a list"
    return "empty" if value is None else f"'{str(value)[:60]}'"
