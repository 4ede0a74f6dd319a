"""Kinds of work that take turns, on one thread or on several.

Effort is counted in steps and never in seconds, so one thread gives the same design every time.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Protocol

from chc_dsl.methods.search.search_ledger import SearchLedger
from chc_dsl.methods.search.walk import Find

# It runs compiled code on a strand's own arrays, and touches nothing else.
Turn = Callable[[], list[Find]]
STEPS_PER_RULE_CHECK = 1000


class Strand(Protocol):
    """Both methods run in the caller's thread, which alone touches the ledger."""

    # The strand with the least goes next.
    effort: float

    def next_turn(self) -> Turn | None:
        """None if it has nothing to do until another strand has had a turn."""

    def take_in(self, finds: list[Find]) -> None:
        """Enter what the turn found, and add to `effort`."""


def take_turns(strands: Sequence[Strand], threads: int, ledger: SearchLedger) -> None:
    """Until the ledger has its proof, or its deadline raises `OutOfTime`."""
    running: dict[Future[list[Find]], Strand] = {}
    with ThreadPoolExecutor(threads) as pool:
        while not ledger.proven:
            for strand in sorted(strands, key=lambda strand: strand.effort):
                if len(running) == threads or ledger.proven:
                    break
                if strand in running.values() or (turn := strand.next_turn()) is None:
                    continue
                if threads == 1:
                    strand.take_in(turn())
                    break
                running[pool.submit(turn)] = strand
            for ended in wait(running, return_when=FIRST_COMPLETED).done if running else ():
                running.pop(ended).take_in(ended.result())
            ledger.keep_time()
