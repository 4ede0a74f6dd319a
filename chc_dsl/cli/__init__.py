"""The command line: `main` turns whatever happens in a command into words and an exit code."""

import gc
import io
import sys
import traceback
from collections.abc import Sequence

from chc_dsl.cli.commands import app
from chc_dsl.cli.screen import BAD_INPUT, FAILED, complain
from chc_dsl.errors import InputError
from chc_dsl.legible import SPELL_OUT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. With no `arguments`, the process is ours."""
    if arguments is None:
        _prepare_process()
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        app(words, prog_name="chc-dsl", obj={"owns_process": arguments is None})
    except SystemExit as end:
        return int(end.code or 0)
    except Exception as error:
        if "--debug" in words:
            traceback.print_exc()
        complain(_in_words(error))
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    finally:
        if arguments is None:
            # Saves the collector a last walk through every library.
            gc.freeze()
    return 0


def _prepare_process() -> None:
    # Importing makes many objects and next to no garbage.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)


def _in_words(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return " ".join([f"{place}{error.strerror or error}.", *getattr(error, "__notes__", [])])
    return f"chc-dsl failed with {type(error).__name__}: {error}. --debug shows where."
