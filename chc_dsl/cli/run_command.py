"""`chc-dsl run`."""

from contextlib import closing
from pathlib import Path

from chc_dsl.cli.interrupts import termination_as_interrupt, uninterrupted
from chc_dsl.cli.progress import Display
from chc_dsl.cli.screen import FAILED, INTERRUPTED, Screen
from chc_dsl.cli.summary import remarks_on, table_of
from chc_dsl.report import counted, write_report
from chc_dsl.results import Results
from chc_dsl.running import Settings, run_study
from chc_dsl.scenario import read_study

RESUME = "The same command does only what is missing."
RESUME_FRESH = (
    "Runs that were not done again keep their stored results. Without --fresh, the same command "
    "does only what is missing."
)


def run_scenario(path: Path, time_limit: float | None, settings: Settings, debug: bool) -> int:
    screen = Screen()
    display = Display(screen, debug)
    resume = RESUME_FRESH if settings.fresh else RESUME

    def publish(results: Results, folder: Path) -> None:
        page = write_report(results, folder)
        display.close()
        _summarise(results, screen)
        screen.say(f"Report: {page}", "bold")

    def preview(results: Results, folder: Path) -> None:
        # A half-done import would spoil the report that Ctrl-C asks for.
        with uninterrupted():
            write_report(results, folder)

    try:
        with closing(display), termination_as_interrupt():
            display.phase("Reading the scenario")
            study = read_study(path, time_limit=time_limit)
            results = run_study(study, settings, display, publish, preview)
    except KeyboardInterrupt:
        screen.say(f"Interrupted. {resume}", "yellow")
        return INTERRUPTED
    except OSError as error:
        error.add_note(f"The runs that were stored are safe. {resume}")
        raise
    chosen = [run for run in results.runs if not settings.only or run.method in settings.only]
    failed = results.pending or any(run.status == "error" for run in chosen)
    return FAILED if failed or results.contradictions else 0


def _summarise(results: Results, screen: Screen) -> None:
    if screen.is_terminal and results.runs:
        screen.print(table_of(results.runs, screen.width))
        screen.print()
    for remark, style in remarks_on(results.runs):
        screen.say(remark, style)
    for contradiction in results.contradictions:
        screen.say(f"Contradiction: {contradiction}", "bold red")
    if results.pending:
        screen.say(f"Not done: {counted(results.pending, 'run')}.", "yellow")
