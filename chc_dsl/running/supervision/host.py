"""The process that loads the libraries once, and starts and watches a child for each run."""

import gc
import importlib
import os
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NoReturn

import xarray as xr

from chc_dsl.methods import solving
from chc_dsl.running.supervision import lifetime
from chc_dsl.running.supervision.messages import Compiling, Request, Warmed, WarmUp
from chc_dsl.running.supervision.watch import Child, Watch

# xarray puts off some imports until its first array: Dask's, if that is installed. Every later
# process needs them, so they are done before any fork.
xr.DataArray([0.0], coords={"i": [1]})


def serve(caller: Connection, forks: bool) -> NoReturn:
    """Do what the caller asks until its connection ends, however that comes about."""
    child = None
    try:
        lifetime.detach()
        while True:
            message = caller.recv()
            if child and not (isinstance(message, Request) and child.process.is_alive()):
                child.kill()
                child = None
            if isinstance(message, WarmUp):
                caller.send(Warmed(_warm_up(message, caller)))
            elif isinstance(message, Request):
                # A child's collector would otherwise visit, and so copy, every inherited page.
                gc.freeze()
                child = child or Child(caller, forks)
                caller.send(Watch(child, message, caller).reply())
                if child.connection.closed:
                    child = None
    finally:
        if child:
            child.kill()
        os._exit(0)


def _warm_up(order: WarmUp, caller: Connection) -> bool:
    """Whether anything was compiled."""
    compiled, done = False, threading.Event()

    def on_compile() -> None:
        nonlocal compiled
        compiled = True
        caller.send(Compiling())

    def leave_with_caller() -> None:
        while not done.wait(0.1):
            with suppress(OSError):
                if not caller.poll():
                    continue
            os._exit(0)

    # Compiling takes long. The thread has ended before the next fork.
    watchdog = threading.Thread(target=leave_with_caller)
    watchdog.start()
    # The runs of a method that fails here meet the same failure, and report it; others are spared.
    for module in order.modules:
        with suppress(Exception):
            importlib.import_module(module)
    for method, edited, transport in order.needs:
        with suppress(Exception):
            solving.warm_up(method, edited, on_compile, transport)
    done.set()
    watchdog.join()
    return compiled
