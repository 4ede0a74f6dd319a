"""File names that are safe everywhere, whatever the user called a network or a method."""

import re

from anyascii import anyascii

from chc_dsl.programs import ANY_TRIP
from chc_dsl.results import RunRecord

_LONGEST_PART = 32


class FileNames:
    """Hands out stems that differ even where the file system ignores case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def stem(self, *parts: str) -> str:
        words = (re.sub(r"[^A-Za-z0-9_.]+", "-", anyascii(part))[:_LONGEST_PART] for part in parts)
        wanted = re.sub(r"\.\.+", ".", "-".join(filter(None, (w.strip("-.") for w in words))))
        stem, copies = wanted, 1
        while stem.lower() in self._taken:
            copies += 1
            stem = f"{wanted}-{copies}"
        self._taken.add(stem.lower())
        return stem


def instance_parts(run: RunRecord, *, window: bool = True) -> list[str]:
    return [
        run.network,
        f"a{run.alpha:g}",
        ("no-window" if run.beta == ANY_TRIP else f"b{run.beta:.7g}") if window else "",
        "" if run.variant == "base" else run.variant,
    ]
