"""HiGHS and CP-SAT side by side on one problem, so this needs two idle cores."""

import multiprocessing
import time
from multiprocessing.connection import Connection, wait
from typing import Any

import numpy as np

from benchmarks.common import CENT
from benchmarks.peer_models import PEERS, Answer
from chc_dsl.methods.core.instance import ModelArrays

# HiGHS overruns its own limit.
OVERRUN_SECONDS = 1
_BUILDING_SECONDS = 300


def _work(peer: str, arrays: ModelArrays, cap: float, barrier: Any, pipe: Connection) -> None:
    pipe.send(PEERS[peer](arrays, cap, barrier.wait))


def race(arrays: ModelArrays, cap: float, to_the_cap: bool = False) -> dict[str, Answer]:
    """Both start once both have built their models. The slower is stopped once it has lost."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "chc_dsl.programs.program"])
    barrier = context.Barrier(len(PEERS) + 1, timeout=_BUILDING_SECONDS)
    running, processes, answers = {}, [], {}
    try:
        for peer in PEERS:
            ours, theirs = context.Pipe(duplex=False)
            processes.append(
                context.Process(target=_work, args=(peer, arrays, cap, barrier, theirs))
            )
            processes[-1].start()
            theirs.close()
            running[ours] = peer
        barrier.wait()
        started, allowed = time.perf_counter(), float(cap + OVERRUN_SECONDS)
        while running and (ready := wait(running, started + allowed - time.perf_counter())):
            for pipe in [pipe for pipe in running if pipe in ready]:
                answer = answers[running.pop(pipe)] = pipe.recv()
                if answer.proven and not to_the_cap:
                    allowed = min(allowed, answer.seconds + OVERRUN_SECONDS)
    finally:
        for process in processes:
            process.kill()
            process.join()
    return {peer: answers.get(peer, Answer(allowed, False, np.inf)) for peer in PEERS}


def faster_seconds(answers: dict[str, Answer], cap: float) -> float:
    """Where neither has a proof, the cap."""
    return min([*(answer.seconds for answer in answers.values() if answer.proven), cap])


def disagreements(answers: dict[str, Answer], bound: float, cost: float) -> list[str]:
    """The answers that contradict the search's bound, or the cost of its design."""
    return [
        f"{peer} has {answer.cost}, and the search {cost} with a bound of {bound}"
        for peer, answer in answers.items()
        if answer.cost < bound - CENT or (answer.proven and answer.cost > cost + CENT)
    ]
