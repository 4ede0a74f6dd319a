"""Matching the labels in a table of times or flows to the nodes."""

from collections import Counter
from collections.abc import Iterable

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs import Table, check_node_count, shown, tidy


def _loosely(name: str) -> str:
    return "".join(name.casefold().split())


def _ascii(name: str) -> bytes:
    return name.encode("ascii", "ignore")


class Names:
    """The nodes, found by their exact names, or in any case and spacing where that is unique."""

    def __init__(self, names: Iterable[str], origin: str) -> None:
        self.names = list(names)
        # The table that lists them.
        self.origin = origin
        self._exact = {name: index for index, name in enumerate(self.names)}
        counts = Counter(map(_loosely, self.names))
        self._loose = {
            key: index for name, index in self._exact.items() if counts[key := _loosely(name)] == 1
        }

    @classmethod
    def from_labels(cls, labels: Iterable[str], table: Table) -> "Names":
        """Each label once, in the spelling that comes first."""
        names: dict[str, str] = {}
        seen = set()
        for label in labels:
            if label not in seen:
                seen.add(label)
                names.setdefault(_loosely(name := tidy(label)), name)
                check_node_count(len(names), table.place())
        check_node_count(len(names), table.place())
        return cls(names.values(), table.label)

    def __len__(self) -> int:
        return len(self.names)

    def find(self, label: str) -> int | None:
        if (index := self._exact.get(label)) is not None:
            return index
        name = tidy(label)
        return self._exact.get(name, self._loose.get(_loosely(name)))

    def has(self, label: str) -> bool:
        return self.find(label) is not None

    def index(self, label: str, table: Table, line: int) -> int:
        if (index := self.find(label)) is not None:
            return index
        if not label:
            table.refuse(line, "a node's name is missing.")
        hint = did_you_mean(label, self.names)
        if padded := [name for name in self.names if name.lstrip("0") == label.lstrip("0")]:
            hint = f"Did you mean '{padded[0]}'? Spreadsheets drop zeros unless a cell is text."
        elif not label.isascii() and _ascii(label) in map(_ascii, self.names):
            hint += " If its accents are wrong, set `encoding`."
        table.refuse(line, f"{shown(label)} is not a node in {self.origin}. {hint}")
