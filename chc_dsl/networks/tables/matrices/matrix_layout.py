"""Choosing among the ways to read a matrix.

Nodes may be named by numbers, so a label cannot be told from a value by its looks alone. Every
framing is tried against the nodes and the table's shape; where two fit equally, the user is asked.
"""

import itertools
from collections.abc import Iterator

from chc_dsl.errors import InputError
from chc_dsl.networks.tables.amounts import BLANKS, is_amount, is_word
from chc_dsl.networks.tables.matrices.outline import Outline, is_nothing
from chc_dsl.networks.tables.matrices.placement import Framing, Placement, place
from chc_dsl.networks.tables.names import Names


def choose_placement(outline: Outline, names: Names | None) -> Placement:
    """The one reading that fits, or else the error of the reading that came closest."""
    failures: list[tuple[float, InputError]] = []
    with_words: list[Placement] = []
    for top in outline.possible_tops(names):
        fitting = []
        for framing in filter(_is_credible, _framings(outline, names, top)):
            try:
                fitting.append(place(framing))
            except InputError as error:
                failures.append((top + _label_evidence(framing), error))
        if fitting and not all(map(_has_words, fitting)):
            return _best(fitting)
        with_words = fitting or with_words
    if with_words:
        # Reading its values names the cell that is not a number.
        return with_words[-1]
    if not failures:
        outline.table.refuse(
            outline.head[0].line, "this is neither a square matrix nor rows of from, to, value."
        )
    raise max(failures, key=lambda failure: failure[0])[1]


def _framings(outline: Outline, names: Names | None, top: int) -> Iterator[Framing]:
    for has_header, has_row_labels in itertools.product((False, True), repeat=2):
        if top + has_header < len(outline.head):
            yield (framing := Framing(outline, names, top, has_header, has_row_labels))
            corner = _corner(framing)
            if corner in framing.row_labels and len(framing.first_row.filled) == len(framing.body):
                yield Framing(outline, names, top, True, True, header_shift=1)


def _corner(framing: Framing) -> str | None:
    """The cell over the rows' labels, where both sides have labels."""
    if framing.has_header and framing.has_row_labels and not framing.header_shift:
        return framing.first_row.cell(framing.used_columns[0])
    return None


def _is_credible(framing: Framing) -> bool:
    """Words are not values, and numbers along one side are names only if they count the nodes."""
    first_row = [framing.first_row.cell(column) for column in framing.value_columns]
    sides = (
        (framing.has_header, first_row if not framing.has_header else framing.column_labels),
        (framing.has_row_labels, framing.first_column),
    )
    has_both = framing.has_header and framing.has_row_labels
    for is_labelled, cells in sides:
        words = [cell for cell in cells if is_word(cell)]
        if not is_labelled:
            is_named = framing.listed is not None and any(map(framing.listed.has, words))
            if is_named or (len(words) > 1 and 2 * len(words) >= sum(map(bool, cells))):
                return False
        elif words or cells.count("NA") == 1:
            continue
        elif not (framing.listed or _count_up(cells) or (has_both and len(cells) > 1)):
            return False
    return True


def _count_up(labels: list[str]) -> bool:
    numbers = sorted(int(label) for label in labels if label.isdecimal() and len(label) < 20)
    return len(labels) > 1 and any(
        numbers == list(range(first, first + len(labels))) for first in (0, 1)
    )


def _label_evidence(framing: Framing) -> float:
    """Above 0 where the supposed labels mostly look like labels. It chooses the error to show."""
    score = 0.0
    for labels in (framing.column_labels, framing.row_labels):
        listed = framing.listed or Names({*framing.row_labels} & {*framing.column_labels}, "")
        if labels:
            score += (
                sum(is_word(label) or listed.has(label) for label in labels) / len(labels) - 0.6
            )
    return score / 2 - 0.01 * _has_odd_corner(framing)


def _has_odd_corner(framing: Framing) -> bool:
    corner = _corner(framing)
    return bool(corner and (is_amount(corner) or corner in framing.row_labels))


def _assumptions(placement: Placement) -> tuple[bool, bool, bool]:
    """Signs of a wrong framing, the gravest first."""
    framing = placement.framing
    head = framing.outline.head[framing.start :]
    position = {node: index for index, node in enumerate(placement.columns)}
    diagonal = [
        row.cell(framing.value_columns[position[node] - shift])
        for row, node, shift in zip(head, placement.rows, placement.shifts, strict=False)
        if 0 <= position.get(node, -1) - shift < len(framing.value_columns)
    ]
    is_plain = all(map(is_nothing, diagonal)) and len({cell in BLANKS for cell in diagonal}) < 2
    return _has_words(placement), not is_plain, _has_odd_corner(framing)


def _has_words(placement: Placement) -> bool:
    """Among the values of the first row or column, where labels or a title would be."""
    framing = placement.framing
    cells = [*map(framing.outline.head[framing.start].cell, framing.value_columns)]
    return any(map(is_word, cells if framing.has_row_labels else cells + framing.first_column))


def _best(fitting: list[Placement]) -> Placement:
    if len(fitting) == 1:
        return fitting[0]
    assumptions = list(map(_assumptions, fitting))
    best = [
        each for each, count in zip(fitting, assumptions, strict=True) if count == min(assumptions)
    ]
    # The framings come in order of how many sides they label.
    framing = best[-1].framing
    labels = framing.column_labels or framing.row_labels
    is_clear = _count_up(labels) or any(map(is_word, [*labels, _corner(framing) or ""]))
    # A first cell that is NA may be on the diagonal.
    is_clear = is_clear or "NA" in labels[1:]
    if len(best) > 1 and not is_clear:
        framing.outline.table.refuse(
            framing.first_row.line,
            "the first row or column could hold the nodes' names or their values. Label both "
            "sides and write `name` in the corner, or put 0 on the diagonal.",
        )
    return best[-1]
