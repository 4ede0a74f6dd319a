"""What is known of each run of a study, from earlier commands and from this one."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import TypeVar

from chc_dsl.language.watching import file_checksum
from chc_dsl.running.checking import CheckedRun
from chc_dsl.running.contradictions import find_contradictions
from chc_dsl.running.provenance import resolved_path
from chc_dsl.running.records import blank_run, model_texts, network_record
from chc_dsl.running.results import Machine, ModelText, NetworkRecord, Results, Run
from chc_dsl.running.study import Study

MOST_SET_ASIDE = 2000

Record = TypeVar("Record", NetworkRecord, ModelText)


@dataclass
class Entry:
    checked: CheckedRun
    blank: Run
    # Whether this command is to do it.
    chosen: bool
    # One run, or the steps of a frontier.
    runs: list[Run] = field(default_factory=list)

    @property
    def is_done(self) -> bool:
        return bool(self.runs) and self.runs[-1].next_window is None


class Ledger:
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

    def take_over(self, stored: Results, set_aside: Results, fresh: bool) -> Results:
        """Adopt the stored runs that still hold. Returns the others, as the new `set_aside`."""
        self.machines = set_aside.machines | stored.machines
        self._unknown_keys = stored.model_extra or {}
        self.networks = _with_unknown_keys(self.networks, stored.networks)
        self._models = _with_unknown_keys(self._models, stored.models)

        current = _grouped(stored.runs, lambda run: run.inputs)
        reusable = _grouped(set_aside.runs, lambda run: run.key) | {
            runs[0].key: runs for runs in current.values() if all(run.key for run in runs)
        }
        checksum = cache(lambda shown: file_checksum(resolved_path(shown, self.folder)))
        for entry in self.entries:
            if not entry.chosen and entry.blank.inputs in current:
                # Other limits or other code do not make them wrong, and each says what it had.
                runs = current[entry.blank.inputs]
                reusable.pop(runs[0].key, None)
            else:
                runs = reusable.pop(entry.blank.key, [])
            unchanged = all(
                checksum(path) == sha for run in runs for path, sha in run.files_read.items()
            )
            if unchanged and not (fresh and entry.chosen):
                entry.runs = runs
        left = [run for runs in _newest(reusable.values()) for run in runs]
        return Results(runs=left, machines=self._machines_of(left))

    def results(self) -> Results:
        runs = [run for entry in self.entries for run in entry.runs]
        path = self.study.path.resolve()
        shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        used = {key for run in runs for key in run.models}
        return Results(
            title=self.study.title,
            scenario_file=shown.as_posix().encode(errors="replace").decode(),
            scenario_text=self.study.text,
            written=datetime.now(UTC).isoformat(timespec="seconds"),
            pending=sum(entry.chosen and not entry.is_done for entry in self.entries),
            contradictions=find_contradictions(runs),
            runs=runs,
            networks=self.networks,
            models={key: model for key, model in self._models.items() if key in used},
            machines=self._machines_of(runs),
        ).model_copy(update=self._unknown_keys)

    def _machines_of(self, runs: Iterable[Run]) -> dict[str, Machine]:
        used = {run.machine for run in runs}
        return {key: machine for key, machine in self.machines.items() if key in used}


def _with_unknown_keys(table: dict[str, Record], earlier: dict[str, Record]) -> dict[str, Record]:
    return {
        name: record.model_copy(update=earlier[name].model_extra) if name in earlier else record
        for name, record in table.items()
    }


def _grouped(runs: Iterable[Run], label: Callable[[Run], str]) -> dict[str, list[Run]]:
    groups: dict[str, list[Run]] = {}
    for run in filter(label, runs):
        groups.setdefault(label(run), []).append(run)
    return groups


def _newest(groups: Iterable[list[Run]]) -> list[list[Run]]:
    kept, count = [], 0
    for runs in reversed(list(groups)):
        if count >= MOST_SET_ASIDE:
            break
        kept.append(runs)
        count += len(runs)
    return kept[::-1]
