"""What stands around a matrix and is no part of it: notes at its side, and a row of units."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from chc_dsl.inputs import Table, TableRow, trimmed
from chc_dsl.networks.tables.amounts import is_amount, is_word
from chc_dsl.networks.tables.names import Names


def without_margins(table: Table, listed: Names | None, notices: list[str]) -> Table:
    """The table without the notes beyond an empty column, and without a row of units."""
    head = table.head
    width = max(len(row.cells) for row in head)
    left, right = _block(head, width, listed)
    said = f"In {table.label}, the notes beside the table were left out."

    def cut(row: TableRow) -> TableRow | None:
        # Far down, a triangle is wider than its head, so only words there are notes.
        if (
            len(row.cells) > right
            and not row.cells[right]
            and (right < width or any(map(is_word, row.cells[right:])))
        ):
            cells = row.cells[left:right]
        elif left:
            cells = row.cells[left:]
        else:
            return row
        if said not in notices:
            notices.append(said)
        return trimmed(row.line, cells)

    units = _row_of_units([row for row in map(cut, head) if row], listed)
    if units:
        notices.append(f"In {table.label}, line {units} was left out as a row of units.")

    def rows() -> Iterator[TableRow]:
        return (kept for row in table.rows() if row.line != units and (kept := cut(row)))

    return replace(table, rows=rows)


def _block(head: list[TableRow], width: int, listed: Names | None) -> tuple[int, int]:
    """The first column of the matrix, and the one after its last."""
    used = set[int]().union(*(row.filled for row in head))
    starts = [column for column in sorted(used) if column - 1 not in used]
    if len(starts) == 1:
        return 0, width
    ends = [column + 1 for column in sorted(used) if column + 1 not in used]
    blocks = [[row.cells[a:b] for row in head] for a, b in zip(starts, ends, strict=True)]
    numbers = [sum(is_amount(cell) for cells in block for cell in cells) for block in blocks]
    main = numbers.index(max(numbers))
    names = listed or Names({c for cells in blocks[main] for c in cells if is_word(c)}, "")

    def is_notes(block: list[Sequence[str]]) -> bool:
        rows = [filled for cells in block if (filled := list(filter(None, cells)))]
        words = [cell for cells in rows for cell in cells if is_word(cell)]
        if not words or 2 * sum(map(names.has, words)) > len(words):
            return False
        # With no list of nodes, words over numbers, or down the whole side, may be labels.
        is_headed = len(rows) > 1 and not any(is_word(c) for cells in rows[1:] for c in cells)
        return bool(listed) or not (is_headed or len(rows) >= sum(map(any, blocks[main])) - 1)

    parts = [index for index, block in enumerate(blocks) if index == main or not is_notes(block)]
    return starts[parts[0]] if parts[0] else 0, ends[parts[-1]]


def _row_of_units(head: list[TableRow], listed: Names | None) -> int | None:
    """The line of a row near the top that has words, and no nodes, over the columns."""
    top = head[:6]
    for index, row in enumerate(top):
        cells = [row.cells[column] for column in row.filled]
        if len(cells) < 2 or any(map(is_amount, cells)):
            continue
        names = listed or Names((c for other in top if other is not row for c in other.cells), "")
        if any(map(names.has, set(cells))):
            continue
        repeats = len(set(cells[1:])) == 1 and cells.count(cells[-1]) > 1 and is_word(cells[-1])
        # Other text could be a header of misspelt nodes, unless the header is just above it.
        above, below = top[index - 1], top[-1]
        is_under_header = index > 0 and sum(map(names.has, above.cells)) > 1
        if repeats or (
            is_under_header and row.filled[0] > below.filled[0] and len(set(cells)) < len(cells)
        ):
            return row.line
    return None
