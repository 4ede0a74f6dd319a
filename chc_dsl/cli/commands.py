"""The commands and their flags. Each imports what it needs once it is called, so help is quick."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from chc_dsl.cli.screen import Screen

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
data = typer.Typer(no_args_is_help=True, help="Get the Australia Post (AP) data.")
app.add_typer(data, name="data")

Scenario = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario's YAML file.")]
# `main` acts on it, wherever it stands.
Debug = Annotated[bool, Option("--debug", help="Show tracebacks.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        Screen().say(f"chc-dsl {version('chc-dsl')}")
        raise typer.Exit


def _start_hosts(context: typer.Context, count: int) -> None:
    """First of all, while this process is small. Another program's process is never forked."""
    if context.obj and context.obj["owns_process"]:
        from chc_dsl.running import fork_hosts

        fork_hosts(count)


@app.callback()
def _program(
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
    debug: Debug = False,
) -> None:
    """Model, solve and report on capacitated hub covering."""


@app.command()
def run(
    context: typer.Context,
    scenario: Scenario,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. By default, reports/<scenario>.")
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", min=1, help="How many runs go side by side.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for each run, in place of the scenario's.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="METHOD", help="Run this entry alone. May be repeated.")
    ] = None,
    fresh: Annotated[bool, Option("--fresh", help="Do stored runs again.")] = False,
    scheduler: Annotated[
        str | None, Option(metavar="URL", help="Run on this Dask scheduler's workers.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Solve a scenario and write its report. Stored runs that still hold are reused."""
    _start_hosts(context, 1 if scheduler else jobs or 1)

    from chc_dsl.cli.run_command import run_scenario
    from chc_dsl.running import Settings

    settings = Settings(out, jobs, only or (), fresh, scheduler)
    debug = debug or context.find_root().params["debug"]
    raise typer.Exit(run_scenario(scenario, time_limit, settings, debug))


@app.command()
def check(context: typer.Context, scenario: Scenario, debug: Debug = False) -> None:
    """Validate a scenario and print each run's size, without solving."""
    _start_hosts(context, 1)

    from chc_dsl.cli.check_command import check_scenario

    raise typer.Exit(check_scenario(scenario))


@app.command()
def show(
    model: Annotated[str, Argument(metavar="MODEL", help="A model file, or a method's name.")],
    network: Annotated[
        str | None, Option(metavar="NAME", help="Such as demo or ap25LL, or a network's file.")
    ] = None,
    alpha: Annotated[float | None, Option(metavar="A", help="The hub-to-hub factor.")] = None,
    beta: Annotated[str | None, Option(metavar="B", help="The window, or none.")] = None,
    rule: Annotated[
        list[str] | None, Option(metavar="FILE", help="A rule to add. May be repeated.")
    ] = None,
    parameter: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="May be repeated.")
    ] = None,
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="Take the rest from this scenario's first run.")
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Write the instance's model as .lp or .mps.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Print or export a model. With an instance, it has sizes and sample rows."""
    from chc_dsl.cli.show_command import Choice, show_or_export

    choice = Choice(model, network, alpha, beta, rule or [], parameter or [], scenario)
    show_or_export(choice, export)


@app.command()
def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Output folders of `run`.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="By default, the one folder, or reports/comparison."),
    ] = None,
    figures: Annotated[
        Literal["svg", "pdf", "png"], Option(help="A format for the figures, beside SVG.")
    ] = "svg",
    debug: Debug = False,
) -> None:
    """Render a report again from stored results. Several folders are compared."""
    from chc_dsl.cli.report_command import report_folders

    Screen().say(f"Report: {report_folders(folders, out, figures)}")


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")], debug: Debug = False) -> None:
    """Make a working folder with editable models and scenarios."""
    from chc_dsl.cli.init_command import copy_stock_files

    copied, kept = copy_stock_files(folder)
    screen = Screen()
    for path in kept:
        screen.say(f"Kept your {path}, which differs from the stock file.")
    screen.say(f"Files copied to {folder}: {len(copied)}.")
    screen.say(f"Try: chc-dsl run {folder / 'scenarios' / 'demo.yaml'}")


@data.command("fetch")
def fetch_data(debug: Debug = False) -> None:
    """Download the data into the cache, unless it is here already."""
    from chc_dsl.networks import ap

    Screen().say(f"The AP data is in {ap.fetch()}")


@data.command("import")
def import_data(path: Annotated[Path, Argument(metavar="PATH")], debug: Debug = False) -> None:
    """Copy the data into the cache from its authors' zip file, or from a folder."""
    from chc_dsl.networks import ap

    Screen().say(f"The AP data is in {ap.import_from(path)}")


@data.command("list")
def list_data(debug: Debug = False) -> None:
    """Say which networks are here, and where."""
    from chc_dsl.networks import ap

    screen, rows = Screen(), ap.listing()
    for row in rows:
        state = "verified" if row.verified else "not the authors' files"
        where = f"{state}, in {row.folder}" if row.folder else "missing"
        screen.say(f"{' '.join(row.networks)}: {where}")
    screen.say("demo: built in")
    if not all(row.folder for row in rows):
        screen.say("`chc-dsl data fetch` or `chc-dsl data import PATH` gets what is missing.")
