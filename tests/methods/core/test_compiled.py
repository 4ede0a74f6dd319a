import os
import subprocess
import sys

import pytest

CALLEE = """
from chc_dsl.methods.core.compiled import subroutine

@subroutine
def value():
    return {}
"""
CALLER = """
import numpy as np
from callee import value
from chc_dsl.methods.core.compiled import kernel

@kernel
def entry():
    return np.full(1, value())

print(entry()[0], "loaded" if entry.stats.cache_hits else "compiled")
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "caller.py").write_text(CALLER)
    return tmp_path


def call(folder, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", str(folder / "caller.py")]
    done = subprocess.run(command, env=inherited | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_cache_is_used_until_a_callee_changes_or_it_is_damaged(folder):
    assert [call(folder), call(folder)] == ["1 compiled", "1 loaded"]
    (folder / "callee.py").write_text(CALLEE.format(2))
    assert call(folder) == "2 compiled"
    [code] = (folder / "__pycache__").glob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert [call(folder), call(folder)] == ["2 compiled", "2 loaded"]


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by XDG_CACHE_HOME")
def test_a_folder_that_cannot_hold_the_cache(folder):
    # A file in the way stops root too, which permissions would not.
    blocked = folder / "__pycache__"
    blocked.touch()
    assert call(folder, XDG_CACHE_HOME=str(blocked)) == "1 compiled"
    users = str(folder / "user")
    assert [call(folder, XDG_CACHE_HOME=users) for _ in range(2)] == ["1 compiled", "1 loaded"]
