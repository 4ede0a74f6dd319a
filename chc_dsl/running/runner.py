"""Running a study into an output folder, so that nothing is lost and nothing is stale."""

from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.results import RESULTS, SET_ASIDE, Results, locked, read_stored, write_stored
from chc_dsl.running.backends.local import Backend, LocalBackend
from chc_dsl.running.execution import Execution
from chc_dsl.running.listener import Listener
from chc_dsl.running.model_check import check_runs
from chc_dsl.running.study_ledger import StudyLedger
from chc_dsl.scenario import Study


@dataclass(frozen=True)
class Settings:
    """The flags of `chc-dsl run` that say where and how, and change no result."""

    out: Path | None = None
    # None is one at a time on this machine, and as many as there are workers on a cluster.
    jobs: int | None = None
    only: Collection[str] = ()
    fresh: bool = False
    scheduler: str | None = None


def run_study(
    study: Study,
    settings: Settings,
    listener: Listener,
    publish: Callable[[Results, Path], object],
    preview: Callable[[Results, Path], object] | None = None,
) -> Results:
    """Do what the folder lacks, and `publish` the results, also after Ctrl-C.

    `preview` gets the results so far, now and then, between two runs.
    """
    _check_settings(study, settings)
    listener.phase("Checking the models")
    ledger = StudyLedger(study, check_runs(study.runs, settings.only), settings.only)
    for network in ledger.networks.values():
        for notice in network.notices:
            listener.notice(notice)
    folder = settings.out or Path("reports", study.path.stem)
    with ExitStack() as stack:
        backend = _backend(settings, listener, stack)
        stack.enter_context(locked(folder, listener.notice))
        _resume(ledger, folder, settings.fresh, listener)

        def save() -> None:
            write_stored(folder / RESULTS, ledger.results())

        save()
        if any(entry.chosen and not entry.is_done for entry in ledger.entries):
            listener.writing_to(folder)
        so_far = (lambda: preview(ledger.results(), folder)) if preview else None
        try:
            Execution(ledger, backend, listener, save, so_far).complete()
        except KeyboardInterrupt:
            publish(ledger.results(), folder)
            raise
        listener.phase("Writing the report")
        publish(results := ledger.results(), folder)
    return results


def run_unstored(study: Study, listener: Listener) -> Results:
    """Do every run on this machine, and read and write no output folder."""
    ledger = StudyLedger(study, check_runs(study.runs))
    Execution(ledger, LocalBackend(), listener, save=lambda: None).complete()
    return ledger.results()


def _check_settings(study: Study, settings: Settings) -> None:
    names = dict.fromkeys(planned.name for planned in study.runs)
    for name in settings.only:
        if name not in names:
            raise InputError(
                f"--only: {study.path} has no method named '{name}'. {did_you_mean(name, names)}"
            )
    if settings.jobs is not None and settings.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {settings.jobs}.")


def _backend(settings: Settings, listener: Listener, stack: ExitStack) -> Backend:
    if settings.scheduler is not None:
        from chc_dsl.running.backends.cluster import connect

        return stack.enter_context(connect(settings.scheduler, settings.jobs, listener))
    backend = LocalBackend(settings.jobs or 1)
    if backend.slots < (settings.jobs or 1):
        listener.notice(f"The free memory allows {backend.slots} at a time, not {settings.jobs}.")
    return backend


def _resume(ledger: StudyLedger, folder: Path, fresh: bool, listener: Listener) -> None:
    stored = read_stored(folder / RESULTS) or Results()
    set_aside = read_stored(folder / SET_ASIDE) or Results()
    left = ledger.take_over(stored, set_aside, fresh, listener.notice)
    if not left.runs and not set_aside.runs:
        return
    # Runs that return to results.json stay here for now, so that a kill in between loses none.
    returning = {run.key for entry in ledger.entries for run in entry.shown}
    returning -= {run.key for run in stored.runs}
    left.runs += [run for run in set_aside.runs if run.key in returning]
    left.machines = set_aside.machines | left.machines
    write_stored(folder / SET_ASIDE, left)
    if stale := len({run.key for run in left.runs} & {run.key for run in stored.runs}):
        listener.notice(
            f"Stored runs that no longer match the scenario, its data or chc-dsl: {stale}. "
            f"They are kept in {SET_ASIDE}."
        )
