"""`chc-dsl check`."""

from pathlib import Path

from chc_dsl.cli.screen import FAILED, Screen
from chc_dsl.cli.summary import label_of
from chc_dsl.networks import describe
from chc_dsl.report import counted
from chc_dsl.running import check_runs, measure_runs
from chc_dsl.scenario import read_study


def check_scenario(path: Path) -> int:
    screen, study = Screen(), read_study(path)
    checked = check_runs(study.runs)
    networks = {id(planned.job.network): planned.job.network for planned in study.runs}
    for network in networks.values():
        about = describe(network)
        screen.say(f"{about.name}: {counted(network.sizes['i'], 'node')}")
        for notice in about.notices:
            screen.say(f"  {notice}", "yellow")
    crashes = 0
    for run, reply in zip(checked, measure_runs(checked), strict=True):
        crashes += reply.ending == "crashed"
        if reply.ending == "answered":
            words = ", ".join(f"{label} {count:,}" for label, count in reply.answer.items())
        elif reply.ending in ("time_limit", "memory_limit"):
            words = f"not measured: building the model met the {reply.ending.replace('_', ' ')}"
        else:
            words = f"{'error' if reply.ending == 'crashed' else 'unsupported'}: {reply.message}"
        screen.say(f"{label_of(run.planned)}: {words}")
    if crashes:
        screen.say(f"{path}: {counted(crashes, 'run')} would end in an error.", "red")
        return FAILED
    screen.say(f"{path} is valid: {counted(len(checked), 'run')}.", "green")
    return 0
