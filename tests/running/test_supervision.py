import threading
from dataclasses import replace
from itertools import pairwise

import numpy as np
import psutil
import pytest

from chc_dsl.networks.dataset import make_network
from chc_dsl.running.supervision import memory_use, supervisor
from chc_dsl.running.supervision.supervisor import CancelledError, Observer, lease
from chc_dsl.running.supervision.watch import MOST_HISTORY_POINTS
from tests import brute_force
from tests.jobs import make_job
from tests.studies import eventually, is_gone, write_rule

DATA = brute_force.random_data(1, size=5, kind="unlimited") | {"beta": 1000.0}


def supervise(folder, body, observer=None, **changes):
    """What becomes of a method whose `solve` is `body`. A rule puts it in place, in the child."""
    code = (
        "from chc_dsl.methods import solving\nfrom chc_dsl.methods.core.job import Outcome\n"
        f"def fake(job, emit, session):\n    {body}\n    return Outcome('no_solution', 0.0)\n"
        "solving.solve = fake"
    )
    job = make_job(DATA, "radius", write_rule(folder, "fake", code, while_solving=False))
    with lease() as host:
        host.warm_up([("radius", True, False)], Observer())
        assert host.call("inspect", job, Observer()).ending == "answered"
        return host.call("solve", replace(job, **changes), observer or Observer())


def test_a_run_that_holds_the_interpreter_is_killed_and_keeps_its_last_bounds(tmp_path):
    body = "emit(Outcome('time_limit', 0.1, 9, 1)); emit(Outcome('time_limit', 0.2, 7, 2)); "
    reply = supervise(tmp_path, body + "sum(range(10**18))", time_limit=1)
    assert (reply.ending, reply.answer.primal, reply.answer.dual) == ("time_limit", 7, 2)
    assert reply.history == [(0.1, 9, 1), (0.2, 7, 2)]
    assert reply.seconds > 1


def test_a_flood_of_bounds_is_thinned_to_a_history_with_its_first_and_last(tmp_path):
    reply = supervise(tmp_path, "[emit(Outcome('time_limit', n, None, n)) for n in range(1, 3001)]")
    assert len(reply.history) == MOST_HISTORY_POINTS
    assert (reply.history[0], reply.history[-1]) == ((1, None, 1), (3000, None, 3000))
    assert all(b[0] <= max(a[0] + 1, a[0] * 1.05) for a, b in pairwise(reply.history))


def test_a_short_peak_is_measured_and_is_not_passed_on_to_the_next_run(tmp_path):
    before = supervise(tmp_path, "pass").peak_memory_mib
    assert supervise(tmp_path, "b'x' * 200 * 2**20").peak_memory_mib > before + 180
    assert supervise(tmp_path, "pass").peak_memory_mib < before + 30


def test_a_large_network_leaves_nothing_behind_in_the_next_runs_memory(tmp_path):
    before = supervise(tmp_path, "pass").peak_memory_mib
    network = make_network(np.ones((1500, 1500)))
    for _ in range(3):
        assert supervise(tmp_path, "pass", network=network).peak_memory_mib > before + 15
    assert supervise(tmp_path, "pass").peak_memory_mib < before + 10


def test_a_run_that_keeps_growing_is_killed(tmp_path):
    limit = supervise(tmp_path, "pass").peak_memory_mib + 100
    body = "held = [(b'x' * 2**20, time.sleep(0.002)) for _ in range(3000)]"
    reply = supervise(tmp_path, body, memory_limit_mib=limit)
    assert reply.ending == "memory_limit"
    assert limit < reply.peak_memory_mib < 2000


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("sys.exit(3)", "sys.exit(3)"),
        ("os._exit(0)", "exit code 0"),
        ("import ctypes, faulthandler; faulthandler.disable(); ctypes.string_at(0)", "SIGSEGV"),
        ("raise KeyboardInterrupt", "KeyboardInterrupt"),
        ("os.fork() and os._exit(4); time.sleep(600)", "exit code 4"),
    ],
)
def test_a_crash_is_named_and_the_next_run_is_unharmed(tmp_path, body, words):
    reply = supervise(tmp_path, body)
    assert reply.ending == "crashed"
    assert words in reply.message
    assert supervise(tmp_path, "pass").ending == "answered"


def test_prints_are_passed_on_in_part_and_disturb_nothing(tmp_path):
    reply = supervise(tmp_path, "print('hello'); os.write(1, b'raw' * 10**6); print('x' * 10**7)")
    assert reply.ending == "answered"
    assert reply.printed.startswith("hello\nxxx")
    assert len(reply.printed) < 3000


def test_what_a_run_started_ends_with_it(tmp_path):
    body = "import subprocess; print(subprocess.Popen(['sleep', '600']).pid)"
    pid = int(supervise(tmp_path, body).printed)
    eventually(lambda: not psutil.pid_exists(pid) or is_gone(psutil.Process(pid)), 30)


@pytest.mark.parametrize("victim", ["host", "nobody"])
def test_a_child_ends_when_its_host_is_killed_or_its_caller_gives_up(tmp_path, victim):
    children, stop = [], threading.Event()

    def on_progress(progress):
        if not children and (tmp_path / "pid").is_symlink():
            children.append(psutil.Process(int((tmp_path / "pid").readlink().name)))
            children[0].parent().kill() if victim == "host" else stop.set()

    body = f"os.symlink(str(os.getpid()), {str(tmp_path / 'pid')!r}); sum(range(10**18))"
    if victim == "host":
        assert supervise(tmp_path, body, Observer(on_progress)).ending == "crashed"
    else:
        with pytest.raises(CancelledError):
            supervise(tmp_path, body, Observer(on_progress, stop.is_set))
    eventually(lambda: is_gone(children[0]), 30)


def test_a_kept_host_follows_the_callers_folder_and_environment(tmp_path, monkeypatch):
    supervise(tmp_path, "pass")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEASON", "winter")
    reply = supervise(tmp_path, "print(os.getcwd(), os.environ['SEASON'])")
    assert reply.printed == f"{tmp_path} winter\n"


def test_without_fork_a_run_is_solved_and_limited_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "FORKS", False)
    monkeypatch.setattr(supervisor, "_idle", [])
    hang = write_rule(tmp_path, "hang", "sum(range(10**18))")
    with lease() as host:
        host.warm_up([("hprimal", False, False)], Observer())
        solved = host.call("solve", make_job(DATA, "hprimal"), Observer())
        stopped = host.call("solve", make_job(DATA, "hprimal", hang, time_limit=0.5), Observer())
    supervisor.close_idle_hosts()
    assert solved.answer.primal == brute_force.optimum(DATA)
    assert stopped.ending == "time_limit"


@pytest.mark.parametrize(
    ("membership", "folder", "names"),
    [
        ("0::/job/step", "", memory_use.CGROUP_V2),
        ("4:memory:/job/step", "memory", memory_use.CGROUP_V1),
    ],
)
def test_a_limit_on_an_enclosing_control_group_counts(tmp_path, membership, folder, names):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu:/other\n{membership}\n")
    limit, usage, cache = names
    for group, most in (("job", "1000"), ("job/step", "max")):
        path = tmp_path / "sys/fs/cgroup" / folder / group
        path.mkdir(parents=True)
        (path / limit).write_text(most)
        (path / usage).write_text("700")
        (path / "memory.stat").write_text(f"anon 500\n{cache} 200\n")
    assert list(memory_use.cgroup_room(tmp_path)) == [500]
