"""Turning any mistake into an error with the scenario's file and line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from chc_dsl.errors import InputError
from chc_dsl.inputs import Location, explain
from chc_dsl.scenario.document import Document


@contextmanager
def blamed_on(document: Document, location: Location) -> Iterator[None]:
    """Place at `location` what is raised inside by a schema, a loader or a look-up."""
    try:
        yield
    except ValidationError as error:
        inner, message = explain(error)
        document.refuse((*location, *inner), message)
    except InputError as error:
        document.refuse(location, error)


def check_sweeps(document: Document, location: Location, values: Mapping[str, Any]) -> None:
    """Refuse a key with no value, an empty sweep, and a sweep that repeats a value."""
    for key, value in values.items():
        if value is None:
            document.refuse((*location, key), f"`{key}` has no value.")
        if value == []:
            document.refuse(
                (*location, key),
                f"`{key}` is a sweep over nothing. For an empty list as its value, write [[]].",
            )
        if isinstance(value, list):
            seen = set()
            for index, item in enumerate(value):
                if repr(item) in seen:
                    document.refuse(
                        (*location, key, index),
                        f"`{key}` sweeps over {item} twice. For one value that is a list, write "
                        "[[...]].",
                    )
                seen.add(repr(item))
