"""Compiling hot loops with numba, and keeping the machine code on disk."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from chc_dsl.programs import tolerances

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, or load it from the disk cache.

    It may use kernels and constants from its own folder and those in it: a change there renews
    the cache. The cache is beside the sources, or in the user's cache folder if those are
    read-only. Where neither can be written, every process compiles for itself.
    """
    dispatcher = _jit(function, nogil=True)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _FolderCache(function)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that creates no array.

    It counts no references, which is most of the cost of passing arrays around, and it is cached
    as part of its callers.
    """
    dispatcher = _jit(function, no_cpython_wrapper=True, _nrt=False, pipeline_class=_Unfinished)
    resolve = dispatcher.get_call_template
    # numba would compile it again, with all that it calls, for each constant that it is given.
    dispatcher.get_call_template = lambda given, named: resolve(
        tuple(map(numba.types.unliteral, given)), named
    )
    return cast(Function, dispatcher)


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


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}
    return numba.njit(function, **options)


class _Unfinished(Compiler):
    """Compiles a subroutine only as far as its callers need it."""

    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, _CodeToLink(target.codegen(), "subroutine"), *rest)


class _CodeToLink(JITCodeLibrary):
    """numba would optimise each subroutine with all that it calls, and make machine code of that.

    Only the kernel's machine code is ever run, and it is made from the same code once more.
    """

    def _optimize_final_module(self) -> None: ...

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        # Without machine code there is no place for an environment.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _FolderCache(FunctionCache):
    """numba's own cache watches the caller's file alone, so it would serve stale callees.

    A cache folder for each checksum would mend that by public means. But the public cache sets up
    the whole compiler before it loads, which takes three times as long and 25 MiB more in every
    command, and it fails on a damaged file or a full disk. Hence the pin on numba.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _sources_checksum(Path(inspect.getfile(function)).parent)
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
def _sources_checksum(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in [Path(__file__), Path(tolerances.__file__), *sorted(folder.rglob("*.py"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()
