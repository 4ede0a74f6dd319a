"""Showing a study as it goes: live in a terminal, as plain lines in a pipe."""

import importlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rich.console import Group
from rich.live import Live
from rich.spinner import Spinner

from chc_dsl.cli.interrupts import uninterrupted
from chc_dsl.cli.screen import Screen, text
from chc_dsl.cli.summary import label_of, line_of
from chc_dsl.report import formatting as words
from chc_dsl.results import RunRecord
from chc_dsl.running import Listener, Progress
from chc_dsl.scenario import PlannedRun

MOST_LIVE_RUNS = 12


class Display(Listener):
    def __init__(self, screen: Screen, debug: bool) -> None:
        self._screen, self._debug = screen, debug
        self._shown: set[str] = set()
        self._done, self._to_do = 0, 0
        self._under_way: dict[int, str] = {}
        self._spinner = Spinner("dots")
        self._live = Live(self._spinner, console=screen, transient=True, refresh_per_second=5)

    def close(self) -> None:
        self._live.stop()

    def notice(self, text: str) -> None:
        if text not in self._shown:
            self._shown.add(text)
            self._screen.say(text, "yellow")

    def traceback(self, text: str) -> None:
        if self._debug:
            self.notice(text)

    def phase(self, words: str, /) -> None:
        self._spinner.update(text=text(words))
        if self._screen.is_interactive:
            lines = list(self._under_way.values())[:MOST_LIVE_RUNS]
            self._live.update(Group(self._spinner, *(text(line, "dim") for line in lines)))
            self._live.start()

    def writing_to(self, folder: Path) -> None:
        self._screen.say(f"The report grows as runs finish: {folder / 'index.html'}")

    def begun(self, to_do: int, reused: Sequence[Sequence[RunRecord]]) -> None:
        self._to_do = to_do
        if reused:
            methods = Counter(runs[0].method for runs in reused)
            counts = words.listed(f"{method} ({count})" for method, count in methods.items())
            self._screen.say(
                f"Reused {words.counted(len(reused), 'stored run')}: {counts}. "
                f"{to_do:,} left to do; --fresh does all again."
            )
        if not self._screen.is_terminal:
            for run in (run for runs in reused for run in runs):
                self._screen.say(f"[reused] {line_of(run)}")
        self._count()
        # This thread has nothing to do while the first runs load their libraries. A half-done
        # import would spoil the report that Ctrl-C asks for.
        with uninterrupted():
            importlib.import_module("chc_dsl.report.figures.gallery")

    def progress(self, planned: PlannedRun, progress: Progress) -> None:
        self._under_way[id(planned)] = (
            f"  {label_of(planned)}: {words.format_seconds(progress.seconds)}, "
            f"primal {words.format_cost(progress.primal)}, "
            f"dual {words.format_cost(progress.dual)}, {words.format_memory(progress.memory_mib)}"
        )
        self._count()

    def finished(self, planned: PlannedRun, runs: Sequence[RunRecord]) -> None:
        self._done += 1
        self._under_way.pop(id(planned), None)
        if not self._screen.is_interactive:
            for run in runs:
                self._screen.say(f"[{self._done}/{self._to_do}] {line_of(run)}")
        self._count()

    def _count(self) -> None:
        self.phase(f"Solving: {self._done:,} of {words.counted(self._to_do, 'run')} done")
