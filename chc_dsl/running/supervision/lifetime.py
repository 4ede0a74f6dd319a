"""Making sure that no process outlives the one that started it."""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil

PR_SET_PDEATHSIG = 1


def detach() -> None:
    """Leave the terminal: Ctrl-C is the command's to handle, and the screen is its alone."""
    if sys.platform != "win32":
        with suppress(PermissionError):  # It leads a session already.
            os.setsid()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)


def volunteer_to_die() -> None:
    """Ask Linux to kill this process with its parent, and first of all if memory runs out."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


def kill_family(pid: int) -> None:
    """Kill a detached process and all that it started."""
    if sys.platform == "win32":
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            for member in (*process.children(recursive=True), process):
                with suppress(psutil.Error):
                    member.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def describe_exit(code: int | None) -> str:
    """Why a run has no answer, from its process's exit code, which is negative for a signal."""
    if code is None or code >= 0:
        return f"The run's process ended before it had an answer, with exit code {code}."
    names = {number.value: number.name for number in signal.Signals}
    name = names.get(-code, f"signal {-code}")
    hint = " The machine may have run out of memory." if name == "SIGKILL" else ""
    return f"The run's process was ended by {name}.{hint}"
