import json
import os
import pickle
import socket
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from chc_dsl.errors import InputError
from chc_dsl.networks.dataset import make_network
from chc_dsl.running.backends import cluster, installations, remote, scheduler_link, shipping
from chc_dsl.running.supervision import memory_use, supervisor
from tests import brute_force
from tests.jobs import make_job
from tests.running.test_resuming import with_hubs, write_edited_study
from tests.studies import (
    INSTANCE,
    Recorder,
    eventually,
    is_gone,
    run,
    start_command,
    waiting_at_gate,
    write_gate,
    write_rule,
    write_scenario,
)

pytest.importorskip("distributed")

MEMORY = "DASK_DISTRIBUTED__WORKER__MEMORY__"
# Makes a worker report another Python, and leave a trace if it is sent anything to run.
OTHER_PYTHON = """
from pathlib import Path
from distributed import versions, worker

real = versions.get_package_info
versions.get_package_info = lambda names: real(names) | {"python": "3.99.0.final.0"}
worker.run = lambda *_, **__: Path(__file__).with_name("unpickled").touch()
"""


@pytest.fixture
def dask(tmp_path):
    """A scheduler on localhost. It and its workers each have a process and a folder."""
    processes = []

    def start(name, *words, **env):
        (folder := tmp_path / f"dask{len(processes)}").mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{name}", *words]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(
            psutil.Popen(command, cwd=folder, env=os.environ | env, stderr=subprocess.DEVNULL)
        )
        return processes[-1]

    try:
        file = tmp_path / "scheduler.json"
        start(
            "scheduler",
            "--port",
            "0",
            "--scheduler-file",
            str(file),
            DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1",
        )
        eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]

        def add_worker(*words, **env):
            return start("worker", address, "--nthreads", "1", *words, **env)

        yield SimpleNamespace(address=address, scheduler=processes[0], add_worker=add_worker)
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                for member in (process, *process.children(recursive=True)):
                    member.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_whatever_befalls_it(tmp_path, dask, monkeypatch):
    """One test, since starting a cluster takes longer than all that is asked of it."""
    dask.workers = [dask.add_worker("--no-nanny") for _ in range(2)]
    a_killed_workers_run_is_done_again(tmp_path / "killed", dask)
    files_travel_and_limits_hold(tmp_path / "files", dask)
    a_given_design_travels(tmp_path / "given", dask)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "code_digest", lambda: "a later release")
        with pytest.raises(InputError, match="has other code"):
            run(write_scenario(tmp_path), scheduler=dask.address)
    interrupting_stops_the_workers_run(tmp_path / "interrupted", dask)
    a_large_network_is_held_once(tmp_path / "large", dask)
    a_frozen_scheduler_holds_nobody_up(tmp_path / "frozen", dask, monkeypatch)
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


def a_given_design_travels(folder, dask):
    scenario = write_scenario(folder, methods=[{"method": "given", "design": "today.csv"}])
    (folder / "today.csv").write_text("hub\nA\n")

    class Remover(Recorder):
        def phase(self, text):
            (folder / "today.csv").unlink(missing_ok=True)

    (given,) = run(scenario, Remover(), scheduler=dask.address).results.runs
    assert (given.hubs, given.cost_as_given, given.violations[0].name) == (
        ["A"],
        100,
        "hub_capacity",
    )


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


def large_study(folder, alphas):
    """Its network takes 69 MiB."""
    network = {"generate": {"nodes": 3000}}
    instances = [{"network": network, "alpha": alphas, "beta": 1e9}]
    return write_scenario(folder, instances=instances, methods=["hprimal"], limits={"time": 0.01})


def a_large_network_is_held_once(folder, dask):
    before = memory_use.peak_mib(dask.workers[1].pid)
    runs = run(large_study(folder, [0.5, 0.6]), scheduler=dask.address).results.runs
    assert [r.status for r in runs] == ["time_limit"] * 2
    assert memory_use.peak_mib(dask.workers[1].pid) < before + 1.5 * 69


def a_frozen_scheduler_holds_nobody_up(folder, dask, monkeypatch):
    write_gate(folder)
    # The second run waits for a thread meanwhile.
    instances = [INSTANCE | {"alpha": [0.2, 0.5]}]
    scenario = write_scenario(folder, instances=instances, rules=["gate.py"])

    class Impatient(Recorder):
        def progress(self, planned, progress):
            if dask.scheduler.status() != psutil.STATUS_STOPPED:
                dask.scheduler.suspend()
                time.sleep(2 * scheduler_link.ROLL_CALL_SECONDS)
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(scenario, Impatient(), scheduler=dask.address)
    dask.scheduler.resume()

    class Patient(Recorder):
        def progress(self, planned, progress):
            dask.scheduler.suspend()

        def begun(self, to_do, reused):
            patch.setattr(scheduler_link, "SILENT_SECONDS", 1.5)

    with monkeypatch.context() as patch, pytest.raises(ConnectionError, match="not answered"):
        run(scenario, Patient(), scheduler=dask.address)
    dask.scheduler.resume()
    eventually(lambda: not waiting_at_gate(folder), 30)


def losing_the_scheduler_ends_the_command(folder, dask):
    write_gate(folder)
    instances = [INSTANCE | {"alpha": [0.2, 0.5]}]
    scenario = write_scenario(folder, instances=instances, rules=["gate.py"])
    with start_command(
        "run", scenario, "--out", folder / "out", "--scheduler", dask.address
    ) as command:
        try:
            eventually(lambda: waiting_at_gate(folder))
            dask.scheduler.kill()
            output = command.communicate(timeout=120)[0]
        finally:
            command.kill()
    notice, report, error = output.splitlines()
    assert report.startswith("The report grows as runs finish")
    assert notice == "Times are straight-line distances."
    assert error.startswith("Error: the connection to the Dask scheduler was lost.")
    assert command.returncode == 1


def test_a_worker_that_cannot_do_a_run_is_named_with_the_cause(tmp_path, dask, monkeypatch):
    scenario = write_scenario(tmp_path, methods=["hprimal"])
    (tmp_path / "sitecustomize.py").write_text(OTHER_PYTHON)
    workers = []

    class Latecomer(Recorder):
        def begun(self, to_do, reused):
            workers.append(dask.add_worker("--no-nanny", PYTHONPATH=str(tmp_path)))

    words = f"has Python 3.99, and this command has {installations.python_release()}"
    (late,) = run(scenario, Latecomer(), scheduler=dask.address).results.runs
    assert (late.status, words in late.message) == ("error", True)
    with pytest.raises(InputError, match=f"the worker tcp://.* {words}"):
        run(scenario, scheduler=dask.address)
    assert not (tmp_path / "unpickled").exists()
    workers[0].terminate()
    workers[0].wait()

    # Each limit lies between what a worker needs at rest and what it needs with the network.
    scenario = large_study(tmp_path / "large", 0.5)
    nanny = dask.add_worker("--memory-limit", "170MiB", **{f"{MEMORY}PAUSE": "False"})
    (killed,) = run(scenario, scheduler=dask.address).results.runs
    assert killed.status == "error"
    assert "nanny killed the worker" in killed.message
    assert "lack of memory: its limit is 170 MiB" in killed.message
    assert "add 69 MiB" in killed.message
    nanny.terminate()
    nanny.wait()

    monkeypatch.setattr(cluster, "PAUSED_SECONDS", 0.5)
    dask.add_worker("--no-nanny", "--memory-limit", "30MiB")
    (paused,) = run(write_scenario(tmp_path), scheduler=dask.address).results.runs
    assert "paused the worker" in paused.message
    assert "lack of memory: its limit is 30 MiB" in paused.message


def test_a_job_is_not_copied_on_its_way_through_a_worker():
    job = make_job(brute_force.random_data(1, size=5))
    ones = np.ones(1000)
    job = replace(
        job,
        network=make_network(
            np.outer(ones, ones) - np.eye(1000), outflow=ones, capacity=ones, fixed_cost=ones
        ),
    )
    data_files = shipping.DataFiles({"/costs.csv": pickle.PickleBuffer(bytes(8 * 10**6))}, "/")
    tracemalloc.start()
    try:
        order = remote.Parcel(remote.Order(job, False, [], data_files, "")).opened()
        pieces = supervisor._pickled(order.job)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()
    assert pickle.loads(b"".join(pieces)).network.identical(job.network)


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
