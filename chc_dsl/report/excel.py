"""results.xlsx: the answers, the runs, and each design's hubs and allocation."""

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest

from xlsxwriter import Workbook

from chc_dsl.programs import ANY_TRIP
from chc_dsl.report.findings import answers
from chc_dsl.report.findings.cases import Case
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.questions.exhibits import VERDICT_WORDS, Exhibit
from chc_dsl.report.spreadsheets import ALLOCATION_COLUMNS, RUN_COLUMNS, allocation_rows, run_rows
from chc_dsl.results import RunRecord

# These take seconds to write, and a report is written after every command.
MOST_ALLOCATION_ROWS = 30_000
# With a fixed date, the same results give the same file.
_PROPERTIES = {"author": "chc-dsl", "created": datetime(2000, 1, 1)}
_CASE = ("network", "alpha", "beta", "variant")
_DESIGN = (*_CASE, "method", "design")
_ANSWER = (*_CASE, "verdict", "cost", "bound", "hub_count", "hubs", "longest_trip", "explanation")
_MEANINGS = ("objective", "sense", "time_unit", "cost_unit", "flow_unit")

Row = Sequence[object]


def results_workbook(findings: Findings, allocations: Mapping[int, str]) -> bytes:
    """Its designs are each case's best, those given and the alternatives, as on the page."""
    steps = [step for frontier in findings.frontiers for step in frontier.steps]
    book = Workbook(content := io.BytesIO(), {"in_memory": True})
    book.set_properties(_PROPERTIES)
    _add(book, "Answers", (*_ANSWER, *_MEANINGS), map(_answer, [*findings.cases, *steps]))
    _add(book, "Runs", RUN_COLUMNS, run_rows(findings.results, allocations))
    hubs = (row for exhibit in findings.exhibits for row in _hubs(exhibit))
    _add(book, "Hubs", (*_DESIGN, "verdict", "cost", "hub", "nodes", "load", "capacity"), hubs)
    _add(book, "Allocations", (*_DESIGN, *ALLOCATION_COLUMNS), _allocations(findings))
    if broken := [row for exhibit in findings.exhibits for row in _violations(exhibit)]:
        columns = ("constraint", "rows_broken", "at", "amount", "limit", "excess")
        _add(book, "Violations", (*_DESIGN, *columns), broken)
    book.close()
    return content.getvalue()


def _add(book: Workbook, title: str, header: Sequence[str], rows: Iterable[Row]) -> None:
    """Each cell is written as its type, so that no text is taken for a formula or a link."""
    sheet, number = book.add_worksheet(title), 0
    sheet.write_row(0, 0, header, book.add_format({"bold": True}))
    widths = [max(len(name), 8) for name in header]
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row):
            if header[column] == "beta" and value == ANY_TRIP:
                sheet.write_string(number, column, "none")
            elif isinstance(value, int | float):
                if math.isfinite(value):
                    sheet.write_number(number, column, value)
            elif text := _text(value):
                sheet.write_string(number, column, text)
                widths[column] = max(widths[column], len(text))
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(width + 4, 50))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, number, len(header) - 1)


def _text(value: object) -> str:
    text = " | ".join(map(str, value)) if isinstance(value, list) else str(value or "")
    # XlsxWriter takes text between these tags for its own markup, and would not escape it.
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "
    return text.encode(errors="replace").decode()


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
        case.wording.name,
        "max" if case.sign < 0 else "min",
        *(units.time, case.wording.unit, units.flow),
    )


def _hubs(exhibit: Exhibit) -> Iterator[Row]:
    run = exhibit.run
    served = [hub for own in run.hubs_by_node.values() for hub in own]
    for hub, load, capacity in zip_longest(run.hubs or (), run.loads or (), run.capacities or ()):
        figures = exhibit.cost, hub, served.count(hub), load, capacity
        yield *_design(exhibit), VERDICT_WORDS[exhibit.verdict], *figures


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
