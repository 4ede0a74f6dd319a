"""Matching the labels in a table of times or flows to the nodes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import lru_cache

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs import MAX_NODES, Table, check_node_count, header_key, shown, tidy

_WHOLE = re.compile(r"(\d+)[.,](0|00|0{4,})")
# Word processors and phones put these in the place of what was typed.
_AS_TYPED = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


@lru_cache(maxsize=4 * MAX_NODES)
def _loosely(name: str) -> str:
    # A column of ids with one gap in it is saved as 12.0. But 12.000 may be twelve thousand.
    whole = _WHOLE.fullmatch(name)
    return whole[1] if whole else "".join(name.casefold().split())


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
        self._aliases: dict[str, int] = {}
        # Labels such as "Elm (12)", without their punctuation.
        self._both: dict[str, int | None] = {}

    def relabelled(self, labels: Mapping[str, int]) -> "Names":
        """The same nodes as one table knows them: by these labels alone."""
        names = Names(self.names, self.origin)
        names._exact, names._loose = {}, {_loosely(label): node for label, node in labels.items()}
        return names

    def with_ids(self, ids: Sequence[str]) -> "Names":
        """The same nodes, found by their ids too, or by an id and a name in one label."""
        names = copy(self)
        names._aliases = {_loosely(tidy(label)): node for node, label in enumerate(ids)}
        names._both = {}
        for node, (name, label) in enumerate(zip(self.names, map(_loosely, ids), strict=True)):
            for key in map(header_key, (name + label, label + name)):
                names._both[key] = node if names._both.get(key, node) == node else None
        return names

    def counted_from(self, first: int) -> "Names | None":
        """The nodes by their places in the list, unless their own numbers say otherwise."""
        numbered = {k: node for k, node in (self._aliases | self._loose).items() if k.isdecimal()}
        if numbered and numbered != {str(1 - first + node): node for node in range(len(self))}:
            return None
        # R heads the columns of a matrix V1 or X1.
        starts = ("", "V", "X") if first else ("",)
        return self.relabelled({f"{s}{first + n}": n for n in range(len(self)) for s in starts})

    def counted_by(self, labels: Sequence[str], table: Table, notices: list[str]) -> "Names":
        """Counted from 0 or from 1, if the labels fit just one of those; else as they are."""
        both = {first: self.counted_from(first) for first in (0, 1)}
        fitting = [(f, names) for f, names in both.items() if names and all(map(names.has, labels))]
        # Among labels that are mostly ids, a stray 0 is a slip unless every node is counted.
        if len(fitting) != 1 or (any(map(self.has, labels)) and len(set(labels)) < len(self)):
            return self
        notices.append(self.counting_notice(table, fitting[0][0]))
        return fitting[0][1]

    def counting_notice(self, table: Table, first: int) -> str:
        """What to tell the user when `counted_from` was used."""
        return (
            f"{table.label} numbers the nodes, which was read as the order of {self.origin}, "
            f"counted from {first}. If that is wrong, give the nodes those numbers as `id`."
        )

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
        key = _loosely(name)
        index = self._exact.get(name, self._loose.get(key, self._aliases.get(key)))
        if index is None and not name.isascii():
            index = self._loose.get(key.translate(_AS_TYPED))
        if index is None and self._both and not name.isalnum():
            return self._both.get(header_key(name))
        return index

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
        elif label.isdecimal() and not hint:
            hint = "If the nodes have such ids, name their column with `columns: {id: ...}`."
        table.refuse(line, f"{shown(label)} is not a node in {self.origin}. {hint}")
