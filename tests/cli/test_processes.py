"""The command as a process of its own, which can be interrupted and killed."""

import os
import signal
import subprocess
import sys
from functools import partial

import psutil
import pytest

from tests.studies import (
    depots_optimum,
    eventually,
    is_gone,
    start_command,
    stored,
    waiting_at_gate,
    write_gate,
    write_scenario,
)


def test_after_a_kill_and_then_ctrl_c_the_same_command_does_only_what_is_missing(tmp_path):
    gate = write_gate(tmp_path)
    # The wait is in compiled code that holds the interpreter, as a solver's would be.
    gate.write_text(gate.read_text().replace("time.sleep(0.02)", "sum(range(10**18))"))
    scenario = write_scenario(tmp_path, variants={"base": {}, "late": {"rules": "gate.py"}})
    words = ["run", scenario, "--out", tmp_path / "out"]

    def stopped_by(number):
        # A shell that runs the tests in the background makes their children ignore Ctrl-C.
        heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        with start_command(*words, start_new_session=True, preexec_fn=heed) as command:
            try:
                eventually(lambda: waiting_at_gate(tmp_path) and stored(tmp_path)["runs"])
                family = psutil.Process(command.pid).children(recursive=True)
                assert set(waiting_at_gate(tmp_path)) < set(family)
                os.killpg(command.pid, number)
                output = command.communicate(timeout=120)[0]
            finally:
                command.kill()
        eventually(lambda: all(map(is_gone, family)), 30)
        return command.returncode, output

    stopped_by(signal.SIGKILL)
    (first,) = stored(tmp_path)["runs"]

    code, output = stopped_by(signal.SIGINT)
    assert (code, "Traceback" in output) == (130, False)
    assert "Reused 1 stored run" in output
    assert stored(tmp_path)["pending"] == 1
    assert (tmp_path / "out" / "index.html").exists()

    (tmp_path / "open").touch()
    with start_command(*words, env=os.environ | {"FORCE_COLOR": "1"}) as command:
        output = command.communicate(timeout=240)[0]
    assert (command.returncode, "\x1b" in output) == (0, False)
    assert stored(tmp_path)["runs"][0] == first
    assert [run["primal"] for run in stored(tmp_path)["runs"]] == [depots_optimum()] * 2


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from chc_dsl.cli import main; assert main(['run', '--help']) == 0; "
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_an_unedited_search_loads_xarray_once_and_linopy_never(tmp_path):
    words = ["run", write_scenario(tmp_path), "--out", tmp_path / "out", "--fresh"]
    plain = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
    # The first command may have kernels to compile, which takes further processes.
    for _ in range(2):
        with start_command(*words, env=plain | {"PYTHONPROFILEIMPORTTIME": "1"}) as command:
            output = command.communicate(timeout=240)[0]
    loaded = [line.rpartition("|")[2].strip() for line in output.splitlines()]
    assert command.returncode == 0
    assert loaded.count("xarray.core.dataset") == 1
    assert "linopy" not in loaded and "highspy" not in loaded
