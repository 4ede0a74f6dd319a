"""Compiling hot loops with numba, and keeping the machine code on disk."""

import hashlib
import inspect
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from chc_dsl.programs import tolerances

Function = TypeVar("Function", bound=Callable[..., Any])
# By class of named tuple: from numba's type of it, the type in which subroutines get it.
PASSED_AS: dict[type, Callable[[Any], Any]] = {}
# It ends when its input closes, as that does if the first process is killed.
_BESIDE = """
import gc, os, sys, threading
sys.path[:] = {path!r}
gc.set_threshold(100_000)
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
from {module} import {name}
{name}()
"""


def kernel(function: Function, *further: Path) -> Function:
    """Compile `function` at its first call, or load it from the disk cache.

    It may use kernels and constants from its own folder and those in it: a change there renews
    the cache. The cache is beside the sources, or in the user's cache folder if those are
    read-only. Where neither can be written, every process compiles for itself.
    """
    dispatcher = _jit(function, _KernelCode, nogil=True)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _FolderCache(function, further)
    return cast(Function, dispatcher)


def kernel_using(package: ModuleType) -> Callable[[Function], Function]:
    """`kernel`, for one that also uses the code of another folder."""
    return lambda function: kernel(function, *map(Path, package.__path__))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that creates no array.

    It counts no references, which is most of the cost of passing arrays around, and it is cached
    as part of its callers.
    """
    dispatcher = _jit(function, _SubroutineCode, no_cpython_wrapper=True, _nrt=False)
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: resolve(tuple(map(_passed, given)), named)
    return cast(Function, dispatcher)


def _passed(kind: Any) -> Any:
    if passed_as := PASSED_AS.get(getattr(kind, "instance_class", type)):
        return passed_as(kind)
    # numba would compile a subroutine again for each constant that it is given.
    return numba.types.unliteral(kind)


@contextmanager
def announcing(on_compile: Callable[[], None]) -> Iterator[None]:
    """Call `on_compile` once, should anything be compiled inside."""
    announce_once = cache(on_compile)

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            announce_once()

        def on_end(self, ended: Any) -> None: ...

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def compiling_beside(warm_up: Callable[[], None]) -> Iterator[None]:
    """Call `warm_up` at the end. If anything is compiled inside, a second process does it first.

    That process leaves the machine code in the cache. Should it fail, this one compiles it too.
    """
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        code = _BESIDE.format(path=sys.path, module=warm_up.__module__, name=warm_up.__name__)
        streams: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if (os.cpu_count() or 1) > 1:
            with suppress(OSError):
                command = [sys.executable, "-P", "-c", code]
                started.append(subprocess.Popen(command, stdin=subprocess.PIPE, **streams))

    try:
        with announcing(start):
            yield
        for process in started:
            process.wait()
    finally:
        for process in started:
            process.communicate()
    warm_up()


def _jit(function: Callable[..., Any], code: type, **options: Any) -> Any:
    class Pipeline(Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
            library = code(target.codegen(), function.__qualname__)
            library.enable_object_caching()
            super().__init__(typing, target, library, *rest)

    options |= {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Pipeline}
    return numba.njit(function, **options)


class _SubroutineCode(JITCodeLibrary):
    """numba would link each subroutine to all that it calls, optimise that, and make machine code.

    Only the kernel's machine code is ever run, so all of that is left to the kernel.
    """

    def _optimize_functions(self, module: Any) -> None: ...

    def finalize(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        # Without machine code there is no place for an environment.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _KernelCode(JITCodeLibrary):
    def finalize(self) -> None:
        waiting = list(self._linking_libraries)
        callees: dict[Any, list[Any]] = {}
        while waiting:
            if (code := waiting.pop()) not in callees:
                callees[code] = code._linking_libraries if isinstance(code, _SubroutineCode) else []
                waiting += callees[code]
        # The linker takes only what is called already, so callers go first.
        self._linking_libraries = list(TopologicalSorter(callees).static_order())[::-1]
        super().finalize()


class _FolderCache(FunctionCache):
    """numba's own cache watches the caller's file alone, so it would serve stale callees.

    A cache folder for each checksum would mend that by public means. But the public cache sets up
    the whole compiler before it loads, which takes three times as long and 25 MiB more in every
    command, and it fails on a damaged file or a full disk. Hence the pin on numba.
    """

    def __init__(self, function: Callable[..., Any], further: tuple[Path, ...]) -> None:
        super().__init__(function)
        stamp = _sources_checksum(Path(inspect.getfile(function)).parent, *further)
        # The stamp is in the names too, or a process could read a new index and old code.
        self._prefix = self._impl.filename_base
        self._current = f"{self._prefix}.{stamp[:16]}"
        self._cache_file = IndexDataCacheFile(self.cache_path, self._current, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba would first set up its whole compiler, which takes longer than the loading.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # A damaged file can fail in any way, and compiling replaces it.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
            for path in Path(self.cache_path).glob(f"{self._prefix}.*.nb[ic]"):
                if not path.name.startswith(self._current):
                    path.unlink()


@cache
def _sources_checksum(*folders: Path) -> str:
    digest = hashlib.sha256()
    sources = sorted(path for folder in folders for path in folder.rglob("*.py"))
    for path in [Path(__file__), Path(tolerances.__file__), *sources]:
        digest.update(path.read_bytes())
    return digest.hexdigest()
