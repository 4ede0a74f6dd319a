"""Doing the runs that a ledger lacks. A thread waits on each; the caller's thread stores them."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue

from chc_dsl.methods import DEFAULT_METHOD, METHODS, Digests, Job, Outcome
from chc_dsl.results import RunRecord
from chc_dsl.running import frontier_walk
from chc_dsl.running.backends.local import Attempt, Backend, LocalBackend, SolveCall
from chc_dsl.running.conflicts import Conflict, find_conflict, with_conflict
from chc_dsl.running.least_window import (
    ANY_TRIP,
    UNSETTLED,
    LeastWindow,
    find_least_window,
    with_least_window,
)
from chc_dsl.running.listener import Listener
from chc_dsl.running.model_check import digests_at
from chc_dsl.running.recording import changed_parts, outcome_of, solved_run
from chc_dsl.running.study_ledger import Entry, StudyLedger
from chc_dsl.running.supervision.messages import Compiling, MethodToWarm, Progress
from chc_dsl.running.supervision.supervisor import Observer

# After a save, the next waits this many times as long as it took. Runs that end sooner than that
# are stored together, so a long sweep of quick runs does not spend its time on saving.
SAVING_PAUSE = 5
# The same for a report of the runs so far, and the seconds before the first such report.
PREVIEW_PAUSE, FIRST_PREVIEW_SECONDS = 10, 5
COMPILING = "Compiling the kernels. This happens once; later commands load them from the cache."
UNCHECKED = "The model could not be checked within the run's limits, and a frontier needs that."
CHANGED = f"{UNSETTLED}: the model's data changed while it was sought."


class Execution:
    """One command's work on a study: it starts the missing runs and saves them as they end."""

    def __init__(
        self,
        ledger: StudyLedger,
        backend: Backend,
        listener: Listener,
        save: Callable[[], None],
        preview: Callable[[], object] | None = None,
    ) -> None:
        self._ledger, self._backend, self._listener, self._save = ledger, backend, listener, save
        # What the threads want done in the caller's thread, the only one to touch the ledger.
        self._inbox: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._stop = threading.Event()
        # A cluster has many slots, and this machine checks for all of them.
        self._checking = threading.Lock()
        self._unsaved = False
        self._unannounced: list[Entry] = []
        self._next_save = 0.0
        self._outstanding = 0
        self._preview = preview
        self._next_preview = math.inf
        self._slowest_begun = 0

    def complete(self) -> None:
        """On any exception, the runs under way are killed and the finished ones are saved."""
        chosen = [entry for entry in self._ledger.entries if entry.chosen]
        to_do = [entry for entry in chosen if not entry.is_done]
        to_do.sort(key=_slowness)
        self._next_preview = time.perf_counter() + FIRST_PREVIEW_SECONDS
        reused = [entry.runs for entry in chosen if entry.is_done]
        # All at once, so that every run starts from the same memory.
        needs = sorted({entry.checked.need for entry in to_do if entry.blank.message is None})
        tasks = [partial(self._do, entry, needs) for entry in to_do]
        self._carry_out(tasks, lambda: self._listener.begun(len(to_do), reused))

        alike: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
        for entry in chosen:
            if (run := entry.runs[0]).least_window_pending:
                # Only a stock window is widened, which answers for all narrower ones at once.
                own = None if _has_stock_window(entry) else run.beta
                alike[run.network, run.alpha, run.problem, own].append(entry)
        if alike:
            tasks = [partial(self._explain, entries) for entries in alike.values()]
            self._carry_out(tasks, lambda: self._listener.phase("Seeking why there is no design"))

    def _carry_out(self, tasks: Sequence[Callable[[], None]], begun: Callable[[], None]) -> None:
        pool = ThreadPoolExecutor(self._backend.slots)
        self._outstanding = len(tasks)
        try:
            for task in tasks:
                pool.submit(task).add_done_callback(partial(self._post, self._reap))
            begun()
            while self._outstanding:
                self._read_inbox(0.05)
                if self._unsaved and time.perf_counter() >= self._next_save:
                    self._flush()
        except BaseException:
            self._stop.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
            self._read_inbox(0)
            if self._unsaved:
                self._flush()

    def _post(self, function: Callable[..., object], *arguments: object) -> None:
        self._inbox.put(partial(function, *arguments))

    def _read_inbox(self, patience: float) -> None:
        with suppress(Empty):
            self._inbox.get(timeout=patience)()
            for _ in range(self._inbox.qsize()):
                self._inbox.get_nowait()()

    def _reap(self, task: Future[None]) -> None:
        self._outstanding -= 1
        if not self._stop.is_set():
            task.result()

    def _flush(self) -> None:
        start = time.perf_counter()
        self._save()
        self._unsaved = False
        self._next_save = (end := time.perf_counter()) + SAVING_PAUSE * (end - start)
        while self._unannounced:
            entry = self._unannounced.pop(0)
            self._listener.finished(entry.checked.planned, entry.runs)

    def _preview_before(self, entry: Entry, done: threading.Event) -> None:
        """Report the runs so far before a slower method begins, and otherwise now and then."""
        start, is_slower = time.perf_counter(), _slowness(entry) > self._slowest_begun
        self._slowest_begun = max(self._slowest_begun, _slowness(entry))
        if self._preview and not self._stop.is_set() and (is_slower or start >= self._next_preview):
            if self._unsaved:
                self._flush()
            # The runs matter more. Whatever failed here shows when the last report is written.
            with suppress(Exception):
                self._preview()
            self._next_preview = (end := time.perf_counter()) + PREVIEW_PAUSE * (end - start)
        done.set()

    def _enter(self, entry: Entry, runs: list[RunRecord]) -> None:
        entry.runs, self._unsaved = runs, True
        if entry.is_done:
            self._unannounced.append(entry)
            if entry.shown is not runs and not all(run.key for run in runs):
                self._say_that_it_failed(entry, runs[-1].message)

    def _say_that_it_failed(self, entry: Entry, cause: str | None) -> None:
        self._listener.notice(
            f"{entry.blank.method} could not be done again, so its stored result stays. {cause}"
        )

    def _enter_least_window(self, entry: Entry, least: LeastWindow, widest: Digests | None) -> None:
        run = with_least_window(entry.runs[0], least)
        if _follows_beta(entry) and _has_stock_window(entry) and not least.cut_short:
            run.digests_at = [(ANY_TRIP, None if widest is None else dict(widest))]
        entry.runs, self._unsaved = [run], True
        if entry.shown is not entry.runs:
            self._say_that_it_failed(entry, least.note)

    def _enter_conflict(self, entry: Entry, conflict: Conflict) -> None:
        entry.runs, self._unsaved = [with_conflict(entry.runs[0], conflict)], True

    # The methods below run in the threads.

    def _observer(self, entry: Entry | None) -> Observer:
        def notify(event: Progress | Compiling) -> None:
            if isinstance(event, Compiling):
                self._post(self._listener.notice, COMPILING)
            elif entry:
                self._post(self._listener.progress, entry.checked.planned, event)

        return Observer(notify, self._stop.is_set)

    def _do(self, entry: Entry, needs: Sequence[MethodToWarm]) -> None:
        checked, runs = entry.checked, entry.runs
        if checked.inspection and checked.inspection.unsupported:
            return self._post(self._enter, entry, [entry.blank])
        if self._preview and not self._wait_for_preview(entry):
            return None
        with self._backend.session(checked, needs, self._observer(entry)) as solver:
            window = runs[-1].next_window if runs else checked.job.beta
            while window is not None:
                run = self._solve(entry, solver, window)
                if checked.planned.frontier and checked.inspection:
                    runs = frontier_walk.extended(runs, run)
                elif checked.planned.frontier:
                    runs = [entry.blank.model_copy(update=_unchecked(run))]
                else:
                    runs = [run]
                self._post(self._enter, entry, runs)
                window = runs[-1].next_window

    def _wait_for_preview(self, entry: Entry) -> bool:
        """Rendering takes this run's slot, and so no core from a timed run. False if stopped."""
        done = threading.Event()
        self._post(self._preview_before, entry, done)
        while not done.wait(0.05) and not self._stop.is_set():
            pass
        return not self._stop.is_set()

    def _solve(self, entry: Entry, solver: SolveCall, window: float) -> RunRecord:
        checked, inspection = entry.checked, entry.checked.inspection
        job = replace(checked.job, beta=window)
        # One solve on this machine may have later data than the check, and then says so. A
        # frontier's solves must all have the same, and a worker must have ours.
        if inspection and (checked.planned.frontier or not isinstance(self._backend, LocalBackend)):
            job = replace(job, held_to=(checked.job.beta, inspection.digests))
        solved = solver(job, False)
        self._pass_on(entry, solved)
        run = solved_run(entry.blank, job, solved, self._ledger.folder)
        self._post(self._ledger.machines.setdefault, run.machine, solved.machine)
        digests = outcome_of(solved).digests
        evaluated_here = inspection and inspection.following_beta & digests.keys()
        if window != checked.job.beta and evaluated_here and run.status != "error":
            run.digests_at = [(window, dict(digests))]
        if run.inputs != entry.blank.inputs:
            self._post(self._listener.notice, run.notes[-1])
        elif run.status == "infeasible" and inspection:
            run.least_window_pending = True
        return run

    def _pass_on(self, entry: Entry, solved: Attempt) -> None:
        if printed := solved.reply.printed.rstrip():
            self._post(self._listener.notice, f"{entry.blank.method} printed: {printed}")
        if solved.reply.traceback:
            self._post(self._listener.traceback, solved.reply.traceback)

    def _explain(self, entries: list[Entry]) -> None:
        """Find the least window of runs that have no design, and which parts conflict."""
        widest: list[Digests | None]
        least, widest = LeastWindow(), [entry.blank.digests for entry in entries]
        if _has_stock_window(entries[0]):
            least, widest = self._least_window(entries)
        by_window: dict[float, list[Entry]] = defaultdict(list)
        for entry in entries:
            # Of the stock parts, a plain cause says all that there is to say.
            run = entry.runs[0]
            is_said = run.message and not run.rules
            if not (is_said or run.conflict or least.cut_short):
                by_window[run.beta].append(entry)
        for alike in by_window.values():
            checked = alike[0].checked
            assert checked.inspection
            needs = [(DEFAULT_METHOD, *checked.need[1:])]
            with self._backend.session(checked, needs, self._observer(None)) as solver:
                conflict = find_conflict(checked.job, checked.inspection, partial(_probe, solver))
            for entry in alike if conflict else ():
                self._post(self._enter_conflict, entry, conflict)
        for entry, own in zip(entries, widest, strict=True):
            self._post(self._enter_least_window, entry, least, own)

    def _least_window(self, entries: list[Entry]) -> tuple[LeastWindow, list[Digests | None]]:
        first = max(entries, key=lambda entry: entry.checked.job.beta)
        checked = first.checked
        # The run's own window masks data that the wider ones depend on.
        widest = [self._digests(entry, ANY_TRIP) for entry in entries]
        digests = widest[entries.index(first)]
        held_to = (ANY_TRIP, digests) if digests else (checked.job.beta, first.blank.digests)
        needs = [(DEFAULT_METHOD, *checked.need[1:])]
        with self._backend.session(checked, needs, self._observer(None)) as solver:
            job = replace(checked.job, held_to=held_to)
            least = find_least_window(job, partial(_probe, solver))
        for window, before in ((checked.job.beta, first.blank.digests), (ANY_TRIP, digests)):
            if changed_parts(before or {}, self._digests(first, window) or {}):
                least = LeastWindow(note=CHANGED, cut_short=True)
        return least, widest

    def _digests(self, entry: Entry, window: float) -> Digests | None:
        if not _follows_beta(entry):
            return entry.blank.digests
        if entry.checked.uncertainty:
            return None
        with self._checking:
            return digests_at(entry.checked, window, Observer(cancelled=self._stop.is_set))


def _slowness(entry: Entry) -> int:
    return METHODS[entry.checked.job.method].slowness


def _has_stock_window(entry: Entry) -> bool:
    return bool(entry.checked.inspection and entry.checked.inspection.window_is_stock)


def _follows_beta(entry: Entry) -> bool:
    return bool(entry.checked.inspection and entry.checked.inspection.following_beta)


def _probe(solver: SolveCall, job: Job, until_design: bool = True) -> Outcome:
    """A machine that is short of memory cuts the search short, as a crash does."""
    outcome = outcome_of(solved := solver(job, until_design))
    return outcome if solved.short_of_mib is None else replace(outcome, status="error")


def _unchecked(run: RunRecord) -> dict[str, object]:
    """A frontier whose window may not be the stock one gets no further than its first solve."""
    if run.status in ("error", "time_limit", "memory_limit"):
        return dict(run)
    return {"status": "error", "message": UNCHECKED, "key": ""}
