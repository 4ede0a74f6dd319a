"""YAML as plain lists, dicts and text, with the line of everything.

No scalar is given a type here. YAML's own guesses (060 is 48, 1:30 is 90, `no` is false) are
rarely what was meant, so the schema reads each piece of text as what its key needs.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import yaml

from chc_dsl.errors import InputError
from chc_dsl.inputs import MIB, Location, decode, read_bytes

MAX_BYTES = MIB
MAX_DEPTH = 30
# With every alias counted as all that it stands for.
MAX_VALUES = 50_000

_SYNTAX_HINTS = {
    "mapping values are not allowed": (
        "Put text that holds ': ' in quotes. Otherwise, check the indentation, and that the line "
        "above has a space after its colon."
    ),
    "unknown escape": "Write a Windows path with / or in single quotes.",
    "escape sequence": "Write a Windows path with / or in single quotes.",
    "could not find expected ':'": "Write `key: value`, with a space after the colon or the dash.",
    "flow sequence": "A ] or a comma may be missing.",
    "flow mapping": "A } or a comma may be missing.",
    "quoted scalar": "A closing quote is missing.",
    "cannot start any token": "Put the text in quotes.",
    "block": "Check that it is indented like its neighbours, and its quotes and brackets.",
}


class Bare(str):
    """Text that had no quotes, so that it may stand for a number or a truth value."""

    __slots__ = ()


@dataclass(frozen=True)
class Document:
    """A scenario file's content, which can name the line of any of its keys."""

    path: Path
    text: str
    content: Any
    lines: dict[Location, int]

    def place(self, location: Location) -> str:
        """ "file:line" of the innermost part of `location` that is in the file."""
        found: Location = ()
        for part in location:
            # A single value may stand for a list of one, whose index is then not in the file.
            if (*found, part) in self.lines:
                found = (*found, part)
        return f"{self.path}:{self.lines.get(found, 1)}"

    def refuse(self, location: Location, message: object) -> NoReturn:
        raise InputError(f"{self.place(location)}: {message}")


def read_document(path: Path) -> Document:
    """Read a YAML file. Every value stays text until the schema says what it is."""
    text = decode(read_bytes(path, MAX_BYTES), path, remedy="Save it as UTF-8.")
    source = _with_plain_spaces(text, path)
    try:
        root = _Composer(source, path).get_single_node()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, path, source)) from error
    except yaml.reader.ReaderError as error:
        line = source.count("\n", 0, error.position) + 1
        raise InputError(f"{path}:{line}: there is a control character. Remove it.") from error
    builder = _Builder(path)
    content = None if root is None else builder.build(root, ())
    return Document(path, text, content, builder.lines)


def _with_plain_spaces(text: str, path: Path) -> str:
    """Tabs and no-break spaces as spaces, but for tabs that indent, whose width is unknown."""
    if found := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}:{line}: the line is indented with a tab. YAML needs spaces.")
    return re.sub("[\t\u00a0\u202f]", " ", text).replace("\u200b", "")


def _syntax_message(error: yaml.MarkedYAMLError, path: Path, source: str) -> str:
    context = error.context or ""
    if "single document" in context:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        return f"{path}:{line}: a second YAML document starts here. Remove the `---`."
    # An unclosed bracket or quote is noticed far from where it opened.
    opened = any(word in context for word in ("flow", "quoted", "simple key"))
    mark = (opened and error.context_mark) or error.problem_mark
    line = min(mark.line, source.rstrip().count("\n")) + 1 if mark else 1
    complaint = f"{context} {error.problem}"
    hint = next((hint for sign, hint in _SYNTAX_HINTS.items() if sign in complaint), "")
    return f"{path}:{line}: this is not valid YAML: {error.problem}. {hint}".rstrip()


def _too_deep(place: str) -> InputError:
    return InputError(
        f"{place}: the nesting passes the limit of {MAX_DEPTH} levels, or an alias holds itself."
    )


def _too_many(place: str) -> InputError:
    return InputError(
        f"{place}: with its aliases written out, the scenario passes the limit of "
        f"{MAX_VALUES:,} values."
    )


class _Composer(yaml.BaseLoader):
    """Stops at a limit while it parses, before the rest of the file costs time or stack."""

    def __init__(self, source: str, path: Path) -> None:
        super().__init__(source)
        self.path, self.depth, self.count = path, 0, 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        self.count += 1
        if self.depth > MAX_DEPTH:
            raise _too_deep(f"{self.path}:{self.line + 1}")
        if self.count > MAX_VALUES:
            raise _too_many(f"{self.path}:{self.line + 1}")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


class _Builder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[Location, int] = {}
        self.count = 0

    def build(self, node: yaml.Node, location: Location, depth: int = 1) -> Any:
        self.count += 1
        if depth > MAX_DEPTH:
            raise _too_deep(self._place(node))
        if self.count > MAX_VALUES:
            # The node is where the anchor is; the trouble is where it is used.
            raise _too_many(f"{self.path}:{self.lines[location[:1]]}")
        if not re.fullmatch(r"tag:yaml.org,2002:(str|seq|map|int|float|bool|null)", node.tag):
            raise InputError(
                f"{self._place(node)}: a scenario has no YAML tags. Put text that starts with ! "
                "in quotes."
            )
        self.lines.setdefault(location, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location, depth)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node)
            items = enumerate(node.value)
            return [self.build(item, (*location, index), depth + 1) for index, item in items]
        if not _is_bare(node):
            return node.value.strip()
        return None if node.value in ("", "~", "null") else Bare(node.value)

    def _place(self, node: yaml.Node) -> str:
        return f"{self.path}:{node.start_mark.line + 1}"

    def _mapping(self, node: yaml.MappingNode, location: Location, depth: int) -> dict[str, Any]:
        content: dict[str, Any] = {}
        inherited: list[yaml.Node] = []
        for key_node, value in _rejoined(node):
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{self._place(key_node)}: a key must be a name. Check brackets.")
            key = Bare(key_node.value) if _is_bare(key_node) else key_node.value
            if key == "<<":
                inherited += value.value if isinstance(value, yaml.SequenceNode) else [value]
                continue
            if key in content:
                raise InputError(
                    f"{self._place(key_node)}: the key '{key}' is repeated; it is also on line "
                    f"{self.lines[*location, key]}. Keep one, or start a new entry with '- '."
                )
            self.lines.setdefault((*location, key), key_node.start_mark.line + 1)
            content[key] = self.build(value, (*location, key), depth + 1)
        for parent in inherited:
            if not isinstance(parent, yaml.MappingNode):
                raise InputError(f"{self._place(parent)}: `<<` needs `key: value` pairs.")
            for key, value in self.build(parent, location, depth + 1).items():
                content.setdefault(key, value)
        return content

    def _check_commas(self, node: yaml.SequenceNode) -> None:
        """Refuse [0,4, 0,6] and [60,000], which YAML splits at every comma; pass [3,9]."""
        neighbours = list(pairwise(node.value)) if node.flow_style else []
        spaced = any(right.start_mark.index > left.end_mark.index + 1 for left, right in neighbours)
        for left, right in neighbours:
            if _is_split_number(left, right) and (
                spaced or left.value == "0" or re.match(r"0\d", right.value)
            ):
                raise InputError(
                    f"{self._place(left)}: in a list, '{left.value},{right.value}' could be one "
                    "number or two. Write numbers like 0.4 and 60000, and put a space after each "
                    "comma between them."
                )


def _is_bare(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and node.style is None


def _is_split_number(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether only a comma parts two values that could be the halves of one number."""
    if not (_is_bare(left) and _is_bare(right)):
        return False
    if right.start_mark.index != left.end_mark.index + 1:
        return False
    halves = r"-?\d[\d,]*,(\d+(?![\d.])|0\d\d\.)|[1-9]\d{0,2}(\.\d{3})+,\d\d?$"
    return re.match(halves, f"{left.value},{right.value}") is not None


def _rejoined(node: yaml.MappingNode) -> Iterator[tuple[yaml.Node, yaml.Node]]:
    """The pairs of a mapping. In {alpha: 0,4} YAML sees a key 4 with no value: that is undone."""
    pairs: list[tuple[yaml.Node, yaml.Node]] = []
    for key, value in node.value:
        if pairs and _is_bare(value) and not value.value and _is_split_number(pairs[-1][1], key):
            name, start = pairs.pop()
            whole = f"{start.value},{key.value}"
            pairs.append((name, yaml.ScalarNode(start.tag, whole, start.start_mark, key.end_mark)))
        else:
            pairs.append((key, value))
    return iter(pairs)
