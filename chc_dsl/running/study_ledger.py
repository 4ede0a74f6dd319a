"""What is known of each run of a study, from earlier commands and from this one."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from chc_dsl.language import file_checksum
from chc_dsl.results import (
    Machine,
    ModelText,
    NetworkRecord,
    Results,
    RunRecord,
    find_contradictions,
)
from chc_dsl.running.frontier_walk import resumable
from chc_dsl.running.least_window import LeastWindow, with_least_window
from chc_dsl.running.model_check import CheckedRun, digests_at
from chc_dsl.running.provenance import resolved_path
from chc_dsl.running.recording import blank_run, changed_parts, model_texts, network_record
from chc_dsl.running.supervision.supervisor import Observer
from chc_dsl.scenario import Study

MOST_SET_ASIDE = 2000
NOT_REUSED = "Some runs are done again, since it is not known whether their data changed: {}."
UNCONFIRMED = "Other methods' runs are kept, but it is not known whether their data changed: {}."

Record = TypeVar("Record", NetworkRecord, ModelText)


@dataclass
class Entry:
    """One planned run, with the records that stand for it so far."""

    checked: CheckedRun
    blank: RunRecord
    # Whether this command is to do it.
    chosen: bool
    # One run, or the steps of a frontier.
    runs: list[RunRecord] = field(default_factory=list)
    # Stored runs that are being done again. They stand until `runs` has come as far.
    earlier: list[RunRecord] = field(default_factory=list)

    @property
    def is_done(self) -> bool:
        """Whether this command has no more to solve for it, the least window apart."""
        return bool(self.runs) and self.runs[-1].next_window is None

    @property
    def shown(self) -> list[RunRecord]:
        """What results.json holds."""
        if self.earlier and _progress(self.runs) < _progress(self.earlier):
            return self.earlier
        return self.runs

    @property
    def is_pending(self) -> bool:
        """Whether it lacks a result or part of one, or the attempt to replace its result failed."""
        if not (runs := self.shown):
            return True
        if runs is self.earlier and (self.is_done or runs[0].unconfirmed):
            return True
        last = runs[-1]
        cut_short = last.next_window is not None or (last.frontier and last.status == "error")
        return bool(cut_short) or runs[0].least_window_pending


def _progress(runs: list[RunRecord]) -> tuple[float, bool]:
    """Greater for runs that have come further, and greatest for finished ones."""
    if not (sound := resumable(runs)):
        return -math.inf, False
    window = sound[-1].next_window
    return math.inf if window is None else -window, not sound[0].least_window_pending


class StudyLedger:
    """An entry for each planned run. A stored run leaves it only for a newer finished one."""

    def __init__(
        self, study: Study, checked: Sequence[CheckedRun], only: Collection[str] = ()
    ) -> None:
        self.study = study
        self.folder = study.path.resolve().parent
        self.machines: dict[str, Machine] = {}
        self.networks: dict[str, NetworkRecord] = {}
        self.entries: list[Entry] = []
        self._models: dict[str, ModelText] = {}
        self._unknown_keys: dict[str, object] = {}
        for run in checked:
            name = run.job.network.attrs["name"]
            if name not in self.networks:
                self.networks[name] = network_record(run.job.network)
            self._models |= model_texts(run, self.folder)
            blank = blank_run(run, self.networks[name], self.folder)
            self.entries.append(Entry(run, blank, not only or run.planned.name in only))

    def take_over(
        self, stored: Results, set_aside: Results, fresh: bool, notice: Callable[[str], None]
    ) -> Results:
        """Adopt the stored runs that still hold. Returns the others, as the new `set_aside`."""
        self.machines = set_aside.machines | stored.machines
        self._unknown_keys = stored.model_extra or {}
        self.networks = _with_unknown_keys(self.networks, stored.networks)
        self._models = _with_unknown_keys(self._models, stored.models)

        current = _grouped(stored.runs, lambda run: run.inputs)
        displaced = {runs[0].key: sound for runs in current.values() if (sound := resumable(runs))}
        reusable = _grouped(set_aside.runs, lambda run: run.key) | displaced
        for entry in self.entries:
            in_place = current.get(entry.blank.inputs, [])
            runs = reusable.get(entry.blank.key, [])
            if in_place and not entry.chosen:
                # Other limits or other code do not make them wrong, and each says what it had.
                runs = in_place
            if runs and self._adopt(entry, runs, fresh, notice):
                reusable.pop(runs[0].key, None)
            elif in_place and (changed := changed_parts(in_place[0].digests, entry.blank.digests)):
                notice(f"Changed since the stored runs were solved: {', '.join(changed)}.")
            elif not entry.checked.inspection and entry.chosen and stored.runs:
                notice(NOT_REUSED.format(entry.checked.uncertainty))
        self._keep_problems_alike()
        left = [run for runs in _newest(reusable, displaced) for run in runs]
        return Results(runs=left, machines=self._machines_of(left))

    def _adopt(
        self, entry: Entry, runs: list[RunRecord], fresh: bool, notice: Callable[[str], None]
    ) -> bool:
        """Give an entry its stored runs, unless its model is known to have changed."""
        checked, first = entry.checked, runs[0]
        if not checked.inspection or changed_parts(first.digests, entry.blank.digests):
            return False
        uncertainty = checked.uncertainty
        if not first.digests and (first.edits or entry.blank.edits):
            uncertainty = "they are from an earlier release"
        if uncertainty:
            if not self._files_are_unchanged(runs):
                return False
            notice((NOT_REUSED if entry.chosen else UNCONFIRMED).format(uncertainty))
        elif changed := _changed_at_other_windows(checked, runs):
            notice(f"Changed at other windows since the stored runs were solved: {changed}.")
            if first.status != "infeasible":
                return False
            # The proof at its own window stands.
            runs = [with_least_window(first, LeastWindow(cut_short=True))]
            runs[0].digests_at = []
        runs = [run.model_copy(update={"unconfirmed": bool(uncertainty)}) for run in runs]
        if entry.chosen and (fresh or uncertainty):
            entry.earlier = runs
        else:
            entry.runs = runs
        return True

    def _files_are_unchanged(self, runs: list[RunRecord]) -> bool:
        files = {file for run in runs for file in run.files_read.items()}
        return all(file_checksum(resolved_path(path, self.folder)) == sha for path, sha in files)

    def _keep_problems_alike(self) -> None:
        """`problem` also follows paths and unused data, yet old and new runs must be compared."""
        alike: dict[tuple[object, ...], list[Entry]] = {}
        for entry in self.entries:
            run = entry.blank
            alike.setdefault((run.network, run.alpha, run.beta, run.problem), []).append(entry)
        for entries in alike.values():
            adopted = [run for entry in entries for run in entry.shown if not run.unconfirmed]
            for run in [*adopted, *(entry.blank for entry in entries)] if adopted else []:
                run.problem = adopted[0].problem

    def results(self) -> Results:
        runs = [run for entry in self.entries for run in entry.shown]
        path = self.study.path.resolve()
        shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        used = {key for run in runs for key in run.models}
        return Results(
            title=self.study.title,
            scenario_file=shown.as_posix().encode(errors="replace").decode(),
            scenario_text=self.study.text,
            written=datetime.now(UTC).isoformat(timespec="seconds"),
            pending=sum(entry.chosen and entry.is_pending for entry in self.entries),
            contradictions=find_contradictions(runs),
            runs=runs,
            networks=self.networks,
            models={key: model for key, model in self._models.items() if key in used},
            machines=self._machines_of(runs),
        ).model_copy(update=self._unknown_keys)

    def _machines_of(self, runs: Iterable[RunRecord]) -> dict[str, Machine]:
        used = {run.machine for run in runs}
        return {key: machine for key, machine in self.machines.items() if key in used}


def _changed_at_other_windows(checked: CheckedRun, runs: list[RunRecord]) -> str:
    """In words, or empty. A window's masks hide some of a part's data, which another shows."""
    for window, digests in runs[-1].digests_at:
        if digests is None or (now := digests_at(checked, window, Observer())) is None:
            return "perhaps nothing, but the model cannot be checked there"
        if changed := changed_parts(digests, now):
            return ", ".join(changed)
    return ""


def _with_unknown_keys(table: dict[str, Record], earlier: dict[str, Record]) -> dict[str, Record]:
    return {
        name: record.model_copy(update=earlier[name].model_extra) if name in earlier else record
        for name, record in table.items()
    }


def _grouped(
    runs: Iterable[RunRecord], label: Callable[[RunRecord], str]
) -> dict[str, list[RunRecord]]:
    groups: dict[str, list[RunRecord]] = {}
    for run in filter(label, runs):
        groups.setdefault(label(run), []).append(run)
    return groups


def _newest(
    groups: dict[str, list[RunRecord]], just_displaced: Collection[str]
) -> list[list[RunRecord]]:
    """Those that have just left results.json all stay, since nothing has replaced them yet."""
    kept, count = [], 0
    for key in sorted(groups, key=just_displaced.__contains__)[::-1]:
        if count >= MOST_SET_ASIDE and key not in just_displaced:
            break
        kept.append(groups[key])
        count += len(groups[key])
    return kept[::-1]
