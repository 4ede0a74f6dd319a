"""Runs in words: a line for a pipe, a table for a terminal."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rich import box
from rich.table import Table

from chc_dsl.cli.screen import text
from chc_dsl.report import formatting as words
from chc_dsl.running.results import Run
from chc_dsl.running.study import PlannedRun

MOST_ROWS = 120
STYLES = {"optimal": "green", "infeasible": "cyan", "error": "bold red", "feasible": "none"}
FIGURES = ("primal", "dual", "gap", "time", "memory")


def label_of(planned: PlannedRun) -> str:
    job = planned.job
    window = planned.frontier or job.beta
    return f"{_case(job.network.attrs['name'], job.alpha, window, planned.variant)} {planned.name}"


def line_of(run: Run) -> str:
    figures = zip(FIGURES, _figures(run), strict=True)
    known = [f"{name} {figure}" for name, figure in figures if figure != words.UNKNOWN]
    return f"{_case_of(run)} {_method(run)}: {', '.join([words.format_status(run), *known])}"


def table_of(runs: Sequence[Run]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.add_column("instance and method", overflow="fold")
    table.add_column("status", overflow="fold")
    for name in FIGURES:
        table.add_column(name, justify="right", no_wrap=name != "memory", overflow="fold")
    for case, own in groupby(runs[:MOST_ROWS], _case_of):
        table.add_row(text(case, "bold"))
        for run in own:
            status = text(words.format_status(run), STYLES.get(run.status, "yellow"))
            table.add_row(text(f"  {_method(run)}"), status, *_figures(run))
    if len(runs) > MOST_ROWS:
        table.add_row(f"and {len(runs) - MOST_ROWS:,} more")
    return table


def remarks_on(runs: Sequence[Run]) -> Iterator[tuple[str, str]]:
    """What the figures leave out, with a style. What several runs share is said once."""
    alike: dict[tuple[str, str], list[Run]] = {}
    for run in runs:
        if remark := _remark(run):
            alike.setdefault((remark, "red" if run.status == "error" else ""), []).append(run)
    for (remark, style), (first, *others) in alike.items():
        more = f" and {words.counted(len(others), 'other run')}" if others else ""
        yield f"{_case_of(first)} {_method(first)}{more}: {remark}", style


def _remark(run: Run) -> str:
    if run.status in ("optimal", "feasible", "time_limit") and not run.frontier:
        return ""
    remarks = [words.sentence(run.message)] if run.message else []
    if run.status == "infeasible" and run.least_window is not None:
        remarks += [f"The least window with a design is {words.format_window(run.least_window)}."]
    elif run.status == "infeasible":
        remarks += run.notes[-1:]
    return " ".join(remarks)


def _case_of(run: Run) -> str:
    return _case(run.network, run.alpha, run.frontier or run.beta, run.variant)


def _case(network: str, alpha: float, window: float | tuple[float, float], variant: str) -> str:
    ends = window if isinstance(window, tuple) else (window,)
    instance = f"{network} α={alpha:.12g} β={'..'.join(f'{end:.12g}' for end in ends)}"
    return instance if variant == "base" else f"{instance} [{variant}]"


def _method(run: Run) -> str:
    return f"{run.method} from {words.format_window(run.beta)}" if run.frontier else run.method


def _figures(run: Run) -> list[str]:
    return [
        words.format_cost(run.primal),
        words.format_cost(run.dual),
        words.format_gap(run),
        words.format_seconds(run.seconds),
        words.format_run_memory(run),
    ]
