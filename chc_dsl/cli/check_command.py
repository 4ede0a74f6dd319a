"""`chc-dsl check`."""

from pathlib import Path

import xarray as xr

from chc_dsl.cli.screen import FAILED, Screen
from chc_dsl.cli.summary import label_of
from chc_dsl.networks import describe, what_was_read, window_remarks
from chc_dsl.programs import ANY_TRIP
from chc_dsl.report import counted, formatting
from chc_dsl.running import CheckedRun, check_runs, measure_runs
from chc_dsl.scenario import Study, read_study


def check_scenario(path: Path) -> int:
    screen, study = Screen(), read_study(path)
    checked = check_runs(study.runs)
    networks = {id(planned.job.network): planned.job.network for planned in study.runs}
    for network in networks.values():
        _show_network(screen, network, study)
    crashes = 0
    said: set[str] = set()
    for run, reply in zip(checked, measure_runs(checked), strict=True):
        crashes += reply.ending == "crashed"
        if reply.ending == "answered":
            words = ", ".join(f"{label} {count:,}" for label, count in reply.answer.items())
        elif reply.ending in ("time_limit", "memory_limit"):
            words = f"not measured: building the model met the {reply.ending.replace('_', ' ')}"
        else:
            words = f"{'error' if reply.ending == 'crashed' else 'unsupported'}: {reply.message}"
        screen.say(f"{label_of(run.planned)}: {words}")
        _say_rules(screen, run, said)
    if crashes:
        screen.say(f"{path}: {counted(crashes, 'run')} would end in an error.", "red")
        return FAILED
    screen.say(f"{path} is valid: {counted(len(checked), 'run')}.", "green")
    return 0


def _say_rules(screen: Screen, run: CheckedRun, said: set[str]) -> None:
    """What each edited constraint comes to, once for the methods of an instance that agree."""
    if not run.inspection:
        return
    case = label_of(run.planned).removesuffix(run.planned.name)
    for rule in run.inspection.rules:
        if (key := f"{case}{rule}") not in said:
            said.add(key)
            example = f", such as {rule.example}" if rule.example else ""
            screen.say(f"  {rule.name}: {formatting.format_rows(rule)}{example}")
            if rule.notice:
                screen.say(f"  {rule.notice}", "yellow")
    if untried := run.inspection.untried:
        screen.say(f"  Not built, as the routes x are too many here: {', '.join(untried)}")


def _show_network(screen: Screen, network: xr.Dataset, study: Study) -> None:
    about = describe(network)
    screen.say(f"{about.name}: {counted(network.sizes['i'], 'node')}")
    for line in what_was_read(network):
        screen.say(f"  {line}")
    for notice in about.notices:
        screen.say(f"  {notice}", "yellow")
    windows: dict[float, set[tuple[float, float]]] = {}
    for run in study.runs:
        if run.job.network is network and (run.frontier or run.job.beta < ANY_TRIP):
            windows.setdefault(run.job.alpha, set()).add(run.frontier or (run.job.beta,) * 2)
    for alpha, asked in windows.items():
        line, warnings = window_remarks(network, alpha, sorted(asked))
        screen.say(f"  {line}")
        for warning in warnings:
            screen.say(f"  Warning: {warning}", "yellow")
