import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest

from chc_dsl.errors import InputError
from chc_dsl.running import cluster
from tests.running.test_resuming import with_hubs, write_edited_study
from tests.studies import (
    INSTANCE,
    Recorder,
    eventually,
    is_gone,
    run,
    waiting_at_gate,
    write_gate,
    write_rule,
    write_scenario,
)

pytest.importorskip("distributed")


@pytest.fixture
def dask(tmp_path):
    """A scheduler and two workers on localhost, each in a process and a folder of its own."""
    processes = []

    def start(name, *words):
        (folder := tmp_path / f"dask{len(processes)}").mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{name}", *words]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        file = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        yield SimpleNamespace(address=address, scheduler=processes[0], workers=processes[1:])
    finally:
        for process in processes:
            if not is_gone(process):
                process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_whatever_befalls_it(tmp_path, dask, monkeypatch):
    """One test, since starting a cluster takes longer than all that is asked of it."""
    a_killed_workers_run_is_done_again(tmp_path / "killed", dask)
    files_travel_and_limits_hold(tmp_path / "files", dask)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "code_digest", lambda: "a later release")
        with pytest.raises(InputError, match="has other code"):
            run(write_scenario(tmp_path), scheduler=dask.address)
    interrupting_stops_the_workers_run(tmp_path / "interrupted", dask)
    losing_the_scheduler_ends_the_command(tmp_path / "lost", dask)


def a_killed_workers_run_is_done_again(folder, dask):
    write_gate(folder)
    instances = [INSTANCE | {"alpha": [0.2, 0.5, 0.8]}, INSTANCE | {"beta": {"frontier": [30, 60]}}]
    scenario, listener = write_scenario(folder, instances=instances, rules=["gate.py"]), Recorder()
    with ThreadPoolExecutor() as pool:
        try:
            study = pool.submit(run, scenario, listener, scheduler=dask.address)
            eventually(lambda: len(waiting_at_gate(folder)) == 2 and listener.progress_of)
            family = dask.workers[0].children(recursive=True)
            assert set(family) & set(waiting_at_gate(folder))
            dask.workers[0].kill()
            eventually(lambda: all(map(is_gone, family)), 30)
        finally:
            (folder / "open").touch()
    remote, local = study.result().results.runs, run(scenario, fresh=True).results.runs
    assert [(r.beta, r.primal, r.status) for r in remote] == [
        (r.beta, r.primal, "optimal") for r in local
    ]


def files_travel_and_limits_hold(folder, dask):
    scenario = write_edited_study(folder)

    class Remover(Recorder):
        """Takes the model's files away once they are checked, as if the worker were far off."""

        def phase(self, text):
            if "Connecting" in text:
                (folder / "enough.py").unlink()
                (folder / "helper.py").unlink()

    runs = run(scenario, Remover(), scheduler=dask.address).results.runs
    assert [r.primal for r in runs] == [with_hubs(1), with_hubs(3)]
    assert list(runs[1].files_read) == ["hubs.txt"]

    write_rule(
        folder, "where", "print(Path(__file__).with_name('hubs.txt').read_text(), __file__)", False
    )
    write_rule(folder, "hang", "time.sleep(600)")
    variants = {"where": {"rules": "where.py"}, "hang": {"rules": "hang.py"}}
    listener = run(write_scenario(folder, variants=variants), time_limit=3, scheduler=dask.address)
    assert [r.status for r in listener.results.runs] == ["optimal", "time_limit"]
    assert any("printed: 3 " in notice and "chc-dsl-" in notice for notice in listener.notices)


def interrupting_stops_the_workers_run(folder, dask):
    write_gate(folder)
    children = []

    class Impatient(Recorder):
        def progress(self, planned, progress):
            if not children and (waiting := waiting_at_gate(folder)):
                children.extend(waiting)
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(write_scenario(folder, rules=["gate.py"]), Impatient(), scheduler=dask.address)
    eventually(lambda: is_gone(children[0]), 30)


def losing_the_scheduler_ends_the_command(folder, dask):
    write_gate(folder)

    class Saboteur(Recorder):
        def progress(self, planned, progress):
            dask.scheduler.kill()

    with pytest.raises(ConnectionError, match="scheduler was lost"):
        run(write_scenario(folder, rules=["gate.py"]), Saboteur(), scheduler=dask.address)


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run(write_scenario(tmp_path), scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"):
        run(write_scenario(tmp_path), scheduler="never used")
