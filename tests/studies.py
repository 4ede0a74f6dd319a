"""Small studies, and rules that misbehave, for the tests of running and of the commands."""

import json
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import psutil
import yaml

from chc_dsl.running.listener import Listener
from chc_dsl.running.runner import Settings, run_study, run_unstored
from chc_dsl.scenario.planning import read_study
from chc_dsl.scenario.study import PlannedRun, Study
from tests import brute_force

# Five depots whose capacities and window both bind.
DEPOTS = """name,x,y,outflow,capacity,fixed_cost
A,0,0,4,12,100
B,10,0,3,9,80
C,20,5,5,13,120
D,35,0,2,8,70
E,40,10,4,10,90
"""
INSTANCE = {"network": {"nodes": "depots.csv"}, "alpha": 0.5, "beta": 50}


def depots_optimum(alpha=0.5, beta=50, rule=lambda hub_of: True):
    table = np.array([line.split(",")[1:] for line in DEPOTS.splitlines()[1:]], float)
    x, y, outflow, capacity, fixed_cost = table.T
    time = np.hypot(x[:, None] - x, y[:, None] - y)
    data = {"time": time, "outflow": outflow, "capacity": capacity, "fixed_cost": fixed_cost}
    return brute_force.optimum(data | {"alpha": alpha, "beta": beta}, rule)


def write_scenario(folder, **keys):
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "depots.csv").exists():
        (folder / "depots.csv").write_text(DEPOTS)
    content = {"instances": [INSTANCE], "methods": ["search"]} | keys
    (folder / "study.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return folder / "study.yaml"


def write_rule(folder, name, code, while_solving=True):
    """A rule that forbids nothing but runs `code`: by default only once checking is over."""
    condition = 'any(f.name == "solve" for f in traceback.extract_stack())'
    path = folder / f"{name}.py"
    path.write_text(
        "import os, sys, time, traceback\nfrom pathlib import Path\n"
        "from chc_dsl import constraint\n\n"
        f"@constraint\ndef {name}(is_hub):\n"
        f"    if {condition if while_solving else True}:\n"
        f"{textwrap.indent(textwrap.dedent(code).strip(), ' ' * 8)}\n"
        "    return is_hub.sum() >= 1\n"
    )
    return path


def write_killer(folder, condition):
    """A rule that kills its solve where `condition` holds of `job`, until `mended` is there."""
    code = f"""
        frames = [frame for frame, _ in traceback.walk_stack(sys._getframe())]
        job = next(frame.f_locals["job"] for frame in frames if frame.f_code.co_name == "solve"
                   and "job" in frame.f_locals)
        if ({condition}) and not os.path.exists({str(folder / "mended")!r}):
            os.kill(os.getpid(), 9)
    """
    return write_rule(folder, "killer", code)


def write_gate(folder):
    """A rule that leaves a file named by its process in `waiting/`, and waits for `open`."""
    (folder / "waiting").mkdir(parents=True)
    code = f"""
        os.mkdir({str(folder / "waiting")!r} + f"/{{os.getpid()}}-{{time.time_ns()}}")
        while not os.path.exists({str(folder / "open")!r}):
            time.sleep(0.02)
    """
    return write_rule(folder, "gate", code)


def waiting_at_gate(folder):
    pids = {int(path.name.split("-")[0]) for path in (folder / "waiting").iterdir()}
    return [psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)]


def solve_planned(*jobs, frontier=None):
    runs = tuple(PlannedRun(job.method, "base", job, frontier) for job in jobs)
    return run_unstored(Study("", Path("study.yaml"), "", runs), Listener())


class Recorder(Listener):
    def __init__(self):
        self.notices, self.done, self.progress_of = [], [], []

    def notice(self, text):
        self.notices.append(text)

    def progress(self, planned, progress):
        self.progress_of.append(planned.variant)

    def finished(self, planned, runs):
        self.done.append((planned.variant, planned.name))


def run(scenario, listener=None, time_limit=None, **settings):
    """Into `out` beside the scenario, with no report. The listener gains `results`."""
    listener = listener or Recorder()
    study = read_study(scenario, time_limit=time_limit)
    settings = Settings(scenario.parent / "out", **settings)
    listener.results = run_study(study, settings, listener, lambda results, folder: None)
    return listener


def stored(folder):
    """results.json, which must be strict JSON."""

    def refuse(constant):
        raise ValueError(constant)

    return json.loads((folder / "out" / "results.json").read_text(), parse_constant=refuse)


def start_command(*words, **options):
    command = [sys.executable, "-m", "chc_dsl", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, text=True, **pipes | options)


def eventually(condition, seconds=240):
    """Long enough for a busy machine that has kernels to compile."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
