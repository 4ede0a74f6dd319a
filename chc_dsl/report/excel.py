"""results.xlsx: the answers, the runs, and each design's hubs and allocation."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from chc_dsl.report.findings import answers
from chc_dsl.report.findings.cases import Case
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.questions.exhibits import VERDICT_WORDS, Exhibit
from chc_dsl.report.spreadsheets import ALLOCATION_COLUMNS, RUN_COLUMNS, allocation_rows, run_rows
from chc_dsl.results import RunRecord

# openpyxl writes some 10,000 such rows a second, and a report is written after every command.
MOST_ALLOCATION_ROWS = 30_000
_LONGEST_TEXT = 32_767
# What XML cannot hold, and text that Excel would take for its escape of such a character.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_CASE = ("network", "alpha", "beta", "variant")
_DESIGN = (*_CASE, "method", "design")
_ANSWER = (*_CASE, "verdict", "cost", "bound", "hub_count", "hubs", "longest_trip", "explanation")
_UNITS = ("time_unit", "cost_unit", "flow_unit")

Row = Sequence[object]


def results_workbook(findings: Findings, allocations: Mapping[int, str]) -> bytes:
    """Its designs are each case's best, those given and the alternatives, as on the page."""
    steps = [step for frontier in findings.frontiers for step in frontier.steps]
    book = Workbook(write_only=True)
    book.properties.creator = "chc-dsl"
    _add(book, "Answers", (*_ANSWER, *_UNITS), map(_answer, [*findings.cases, *steps]))
    _add(book, "Runs", RUN_COLUMNS, run_rows(findings.results, allocations))
    hubs = (row for exhibit in findings.exhibits for row in _hubs(exhibit))
    _add(book, "Hubs", (*_DESIGN, "cost", "hub", "nodes", "load", "capacity"), hubs)
    _add(book, "Allocations", (*_DESIGN, *ALLOCATION_COLUMNS), _allocations(findings))
    if broken := [row for exhibit in findings.exhibits for row in _violations(exhibit)]:
        columns = ("constraint", "rows_broken", "at", "amount", "limit", "excess")
        _add(book, "Violations", (*_DESIGN, *columns), broken)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _add(book: Workbook, title: str, header: Sequence[str], rows: Iterable[Row]) -> None:
    sheet, body = book.create_sheet(title), [list(map(_value, row)) for row in rows]

    def text(value: str, font: Font | None = None) -> WriteOnlyCell:
        cell = WriteOnlyCell(sheet, value)
        # Left to itself, openpyxl makes a formula of =A1 and an error of #N/A.
        cell.data_type = "s"
        cell.quotePrefix = value.startswith(tuple("=+-@"))
        if font:
            cell.font = font
        return cell

    for number, column in enumerate(zip_longest(header, *body[:200]), start=1):
        widest = max(len(value) if isinstance(value, str) else 9 for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(widest + 4, 50)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(body) + 1}"
    sheet.append([text(name, Font(bold=True)) for name in header])
    for row in body:
        sheet.append([text(v) if isinstance(v, str) and v[0] in "=+-@#" else v for v in row])


def _value(value: object) -> object:
    if isinstance(value, list):
        value = " | ".join(map(str, value))
    if isinstance(value, str):
        return (
            _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)[:_LONGEST_TEXT] or None
        )
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _case(run: RunRecord) -> Row:
    return [getattr(run, column) for column in _CASE]


def _design(exhibit: Exhibit) -> Row:
    number = f" {exhibit.number}" if exhibit.number else ""
    return *_case(exhibit.run), exhibit.run.method, f"{exhibit.role}{number}"


def _answer(case: Case) -> Row:
    best, units = case.best, case.units
    return (
        *_case(case.runs[0]),
        VERDICT_WORDS[case.verdict],
        case.cost,
        case.bound,
        best and len(best.hubs or ()),
        best and best.hubs,
        best and best.longest_trip and best.longest_trip.time,
        answers.explanation(case),
        *(units.time, case.wording.unit, units.flow),
    )


def _hubs(exhibit: Exhibit) -> Iterator[Row]:
    run = exhibit.run
    served = [hub for own in run.hubs_by_node.values() for hub in own]
    for hub, load, capacity in zip_longest(run.hubs or (), run.loads or (), run.capacities or ()):
        yield *_design(exhibit), exhibit.cost, hub, served.count(hub), load, capacity


def _allocations(findings: Findings) -> Iterator[Row]:
    room = MOST_ALLOCATION_ROWS
    for exhibit in findings.exhibits:
        if room <= 0:
            yield *_design(exhibit), "This sheet is full. The design is a CSV file in allocations/."
            continue
        network = findings.results.networks.get(exhibit.run.network)
        # JSON's keys are text, but a node that is a number must match its name as a hub.
        nodes = {str(node): node for node in network.nodes} if network else {}
        for node, *rest in allocation_rows(exhibit.run):
            room -= 1
            yield *_design(exhibit), nodes.get(str(node), node), *rest


def _violations(exhibit: Exhibit) -> Iterator[Row]:
    for violation in exhibit.run.violations:
        for row in violation.worst:
            figures = row.place, row.amount, row.limit, row.excess
            yield *_design(exhibit), violation.name, violation.rows, *figures
