"""The lines in which a stock file, edited in place, differs from the one that was shipped."""

import difflib
import inspect
from collections.abc import Iterator
from pathlib import Path

from chc_dsl.bundled import stock_folder
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.stock import STOCK
from chc_dsl.language.loading.definitions import Part
from chc_dsl.language.loading.files import read_model_file
from chc_dsl.language.loading.sources import parse


def changes_in_place(model: Formulation) -> dict[str, list[str]]:
    """By path, for each stock file whose code is edited: lines marked "-" or "+", with numbers."""
    found = {path: list(_changes(model, Path(path))) for path in model.files.texts}
    return {path: lines for path, lines in found.items() if lines}


def _changes(model: Formulation, path: Path) -> Iterator[str]:
    is_rule = path.parent.name == "rules"
    shipped = stock_folder("models") / ("rules" if is_rule else "") / path.name
    if not shipped.is_file():
        return
    text, original = model.files.texts[str(path)], read_model_file(shipped)
    own = [part for part in model.definitions.history if part.path == str(path)]
    if is_rule:
        old, new = (list(parse(str(path), each).bodies.values()) for each in (original, text))
        yield from _different_lines(original, text) if old != new else ()
        return
    names = STOCK.get(path.name, {}).keys()
    lost = sorted(names - {part.name for part in own})
    removed = [
        name for name, place in model.definitions.removed.items() if place.startswith(f"{path}:")
    ]
    edited = [part for part in own if not model.is_stock(part)]
    # A file that lacks most of the stock parts only shares the name.
    if 2 * len(lost) >= len(names) or not (lost or removed or edited):
        return
    if text != original:
        yield from _different_lines(original, text)
    else:
        # In a checkout the stock file itself is edited, and only its fingerprints are left.
        yield from (f"-      {name}, the whole part" for name in (*lost, *removed))
        yield from (line for part in edited for line in _whole(part, text))


def _different_lines(original: str, text: str) -> Iterator[str]:
    old, new = original.split("\n"), text.split("\n")
    for step, *ends in difflib.SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if step != "equal":
            yield from _marked("-", old, *ends[:2])
            yield from _marked("+", new, *ends[2:])


def _whole(part: Part, text: str) -> Iterator[str]:
    lines, start = text.split("\n"), part.line - 1
    block = inspect.getblock([f"{line}\n" for line in lines[start:]])
    return _marked("+", lines, start, start + len(block))


def _marked(mark: str, lines: list[str], start: int, end: int) -> Iterator[str]:
    return (f"{mark} {at + 1:>3}  {lines[at]}" for at in range(start, end) if lines[at].strip())
