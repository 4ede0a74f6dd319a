"""Runs in words: a line for a pipe, a table for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from rich.console import Group, JustifyMethod, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from chc_dsl.cli.screen import text
from chc_dsl.programs import ANY_TRIP
from chc_dsl.report import formatting as words
from chc_dsl.results import RunRecord
from chc_dsl.scenario import PlannedRun

MOST_ROWS = 120
GUTTER = 2
LEAST_METHOD_WIDTH = 12
STYLES = {"optimal": "green", "infeasible": "cyan", "error": "bold red", "feasible": "none"}
FIGURES = ("primal", "dual", "gap", "time", "memory")


def label_of(planned: PlannedRun) -> str:
    """The instance, variant and method of a run that has no result yet."""
    job = planned.job
    window = planned.frontier or job.beta
    return f"{_case(job.network.attrs['name'], job.alpha, window, planned.variant)} {planned.name}"


def line_of(run: RunRecord) -> str:
    """A finished run with its status and the figures that are known."""
    figures = zip(FIGURES, _figures(run), strict=True)
    known = [f"{name} {figure}" for name, figure in figures if figure != words.UNKNOWN]
    return f"{_case_of(run)} {_method(run)}: {', '.join([words.format_status(run), *known])}"


def table_of(runs: Sequence[RunRecord], width: int) -> Group:
    """Under a heading for each instance, with the columns in line throughout."""
    shown = runs[:MOST_ROWS]
    header = [text(name, "underline") for name in ("method", "status", *FIGURES)]
    rows = {id(run): _cells(run) for run in shown}
    widths = [
        max(cell.cell_len for cell in column) for column in zip(header, *rows.values(), strict=True)
    ]
    room = width - sum(widths[1:]) - GUTTER * len(widths)
    widths[0] = min(widths[0], max(room, LEAST_METHOD_WIDTH))

    def aligned(rows: Iterable[list[Text]]) -> Padding:
        grid = Table.grid(padding=(0, GUTTER))
        for index, column_width in enumerate(widths):
            justify: JustifyMethod = "left" if index < 2 else "right"
            grid.add_column(width=column_width, justify=justify, overflow="fold")
        for row in rows:
            grid.add_row(*row)
        return Padding.indent(grid, GUTTER)

    parts: list[RenderableType] = [aligned([header])]
    for case, own in groupby(shown, _case_of):
        parts += [text(case, "bold"), aligned(rows[id(run)] for run in own)]
    if len(runs) > MOST_ROWS:
        parts += [text(f"The report has {len(runs) - MOST_ROWS:,} more.")]
    return Group(*parts)


def _cells(run: RunRecord) -> list[Text]:
    status = text(run.status.replace("_", " "), STYLES.get(run.status, "yellow"))
    *figures, memory = _figures(run)
    if words.is_estimated(run):
        memory = f"~{words.format_memory(run.estimated_memory_mib)}"
    return [text(_method(run)), status, *map(text, [*figures, memory])]


def remarks_on(runs: Sequence[RunRecord]) -> Iterator[tuple[str, str]]:
    """What the figures leave out, with a style. What several runs share is said once."""
    alike: dict[tuple[str, str], list[RunRecord]] = {}
    for run in runs:
        if remark := _remark(run):
            alike.setdefault((remark, "red" if run.status == "error" else ""), []).append(run)
    for (remark, style), (first, *others) in alike.items():
        more = f" and {words.counted(len(others), 'other run')}" if others else ""
        yield f"{_case_of(first)} {_method(first)}{more}: {remark}", style


def _remark(run: RunRecord) -> str:
    if run.violations:
        name = run.objective.name if run.objective else ""
        has = "costs" if run.objective_is_cost else f"has {name} ="
        figure = f"It {has} {words.format_cost(run.cost_as_given)}. "
        return figure * (run.cost_as_given is not None) + (run.message or "")
    if run.alternatives:
        costs = [
            words.format_cost(a.primal) + " (not proven)" * (not a.proven) for a in run.alternatives
        ]
        return f"Next best: {'; '.join(costs)}. {run.message or ''}".strip()
    if run.status in ("optimal", "feasible", "time_limit") and not run.frontier:
        return (run.message or "") if run.options.get("alternatives") else ""
    remarks = [words.sentence(run.message)] if run.message else []
    if run.status == "infeasible" and run.least_window is not None:
        remarks += [f"The least window with a design is {words.format_window(run.least_window)}."]
    elif run.status == "infeasible":
        remarks += filter(None, [words.note_on_wider_windows(run)])
    return " ".join(remarks)


def _case_of(run: RunRecord) -> str:
    return _case(run.network, run.alpha, run.frontier or run.beta, run.variant)


def _case(network: str, alpha: float, window: float | tuple[float, float], variant: str) -> str:
    ends = window if isinstance(window, tuple) else (window,)
    beta = "..".join("none" if end == ANY_TRIP else f"{end:.12g}" for end in ends)
    instance = f"{network} α={alpha:.12g} β={beta}"
    return instance if variant == "base" else f"{instance} [{variant}]"


def _method(run: RunRecord) -> str:
    return f"{run.method} from {words.format_window(run.beta)}" if run.frontier else run.method


def _figures(run: RunRecord) -> list[str]:
    return [
        words.format_cost(run.primal),
        words.format_cost(run.dual),
        words.format_gap(run),
        words.format_seconds(run.seconds),
        words.format_run_memory(run),
    ]
