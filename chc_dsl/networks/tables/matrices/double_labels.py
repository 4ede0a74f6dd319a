"""A matrix that gives each node both an id and a name, in two rows or two columns of labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from chc_dsl.inputs import Table, TableRow, header_key, shown, trimmed
from chc_dsl.networks.tables.amounts import is_amount, is_word
from chc_dsl.networks.tables.names import Names

_ID_HEADER = re.compile(r"(node|site|depot|town|zone|object)?(id|code|name|number|no|nr|index)?")


def with_single_labels(table: Table, listed: Names | None, notices: list[str]) -> Table:
    """The table with one label for each row and column: the one that the nodes go by."""
    left = table.head[-1].filled[0] if len(table.head) < 4 else _left_edge(table.head)
    for width in (2, 1):
        if headers := _header_rows(table.head, left, width, listed):
            break
    else:
        return table
    start = left + width
    body = [
        TableRow(row.line, row.cells[left:start])
        for row in table.below(headers[-1].line)
        if len(row.cells) > start
    ]
    columns = range(start, max(len(row.cells) for row in headers))
    tops = [TableRow(headers[0].line, [row.cell(c) for row in headers]) for c in columns]
    chosen = _chosen_labels(table, [*tops, *body], listed)
    notices.append(f"{table.label} labels each node twice, which was read as its id and its name.")

    def label(cells: Sequence[str]) -> str:
        given = next(filter(None, cells), "")
        return chosen.get(tuple(cells)) or chosen.get((given,), given)

    def rows() -> Iterator[TableRow]:
        yield TableRow(headers[0].line, ["", *(label(top.cells) for top in tops)])
        for row in table.below(headers[-1].line):
            # pandas puts the names of the two columns of labels in a row of their own.
            if row.line < body[0].line and not any(
                map((listed or Names(chosen.values(), "")).has, row.cells)
            ):
                continue
            if single := trimmed(row.line, [label(row.cells[left:start]), *row.cells[start:]]):
                yield single

    return replace(table, rows=rows)


def _left_edge(head: list[TableRow]) -> int:
    firsts = [next(column for column, cell in enumerate(row.cells) if cell) for row in head]
    return max(set(firsts), key=firsts.count)


def _header_rows(
    head: list[TableRow], left: int, width: int, listed: Names | None
) -> list[TableRow]:
    """The rows of labels, if `width` columns of labels make either side a double one."""
    start = left + width
    wide = [row for row in head if len(row.cells) > start + 1]
    if len(wide) < 3:
        return []
    known = Names((cell for row in wide[:2] for cell in row.cells[start:] if is_word(cell)), "")

    def is_corner(cell: str, below: list[TableRow]) -> bool:
        is_label = known.has(cell) or any(cell == row.cell(left) for row in below)
        return not cell or (is_word(cell) and not is_label and not (listed and listed.has(cell)))

    headers: list[TableRow] = []
    for index, row in enumerate(wide[:2]):
        labels = row.cells[start:]
        corners = all(is_corner(cell, wide[2:]) for cell in row.cells[left:start])
        if corners and all(labels) and len(set(labels)) == len(labels) and index == len(headers):
            headers.append(row)
    if len(headers) + width < 3 or len({len(row.cells) for row in headers}) > 1:
        return []
    body = wide[len(headers) :]
    sides = [[row.cell(column) for row in body] for column in range(left, start)]
    if not all(all(side) and len(set(side)) == len(side) for side in sides):
        return []
    tops = [row.cells[start:] for row in headers]
    # With an empty diagonal, the first row of a symmetric matrix comes again as its first column,
    # as ids would. The cell in the corner is then a node's name.
    has_no_corner = not headers[-1].cells[start - 1] and not any(
        map(is_word, [*tops[-1], *sides[-1]])
    )
    if has_no_corner and not _ID_HEADER.fullmatch(header_key(headers[0].cells[left])):
        return []

    def is_shared(one: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
        names = Names(one, "")
        return any(2 * sum(map(names.has, o)) > min(len(one), len(o)) for o in others)

    def are_labels(
        cells: Sequence[str], corners: Sequence[str], others: Sequence[Sequence[str]]
    ) -> bool:
        """Numbers could be values, unless the other side repeats them or they are headed as ids."""
        is_headed = all(_ID_HEADER.fullmatch(header_key(corner)) for corner in corners)
        return (
            not any(map(is_amount, cells))
            or is_shared(cells, others)
            or (is_headed and all(cell.replace(".", "", 1).isdecimal() for cell in cells))
        )

    fits = (
        any(is_shared(side, tops) for side in sides)
        and any(sum(map(is_word, cells)) > len(cells) / 2 for cells in (*tops, *sides))
        and all(
            are_labels(side, [row.cell(left + index) for row in headers], tops)
            for index, side in enumerate(sides)
        )
        and all(
            are_labels(top, row.cells[left:start], sides)
            for top, row in zip(tops, headers, strict=True)
        )
    )
    return headers if fits else []


def _chosen_labels(
    table: Table, labelled: list[TableRow], listed: Names | None
) -> dict[tuple[str, ...], str]:
    """For each pair of labels, and for each label alone, the one to keep."""
    chosen: dict[tuple[str, ...], str] = {}
    for line, cells in labelled:
        if len(cells) < 2 or not all(cells):
            continue
        best = max(cells, key=lambda cell: (bool(listed and listed.has(cell)), not is_amount(cell)))
        nodes = {listed.find(cell) for cell in cells} - {None} if listed else set()
        agree = all(chosen.setdefault((cell,), best) == best for cell in cells)
        if len(nodes) > 1 or not agree:
            table.refuse(
                line,
                f"{shown(cells[0])} and {shown(cells[1])} label one node here, and different "
                "nodes elsewhere. Correct one, or remove the ids.",
            )
        chosen[tuple(cells)] = best
    return chosen
