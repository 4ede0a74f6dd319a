"""Finding the mistakes in a study's models before anything is solved."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from chc_dsl.errors import InputError
from chc_dsl.language import check_parameter_is_used
from chc_dsl.methods import METHODS, Digests, Inspection, Job
from chc_dsl.networks import without_flows
from chc_dsl.running.supervision.memory_use import available_mib
from chc_dsl.running.supervision.messages import MethodToWarm, Reply
from chc_dsl.running.supervision.supervisor import Observer, Supervisor, lease
from chc_dsl.scenario import PlannedRun

# A run's limits are meant for solving. Loading its model may import libraries as well.
LEAST_SECONDS = 5.0
LEAST_MEMORY_MIB = 1024.0


@dataclass(frozen=True)
class CheckedRun:
    """A planned run whose model has been loaded once and found free of mistakes."""

    planned: PlannedRun
    # None where loading the model crashed or met a limit, which the run will then meet too.
    inspection: Inspection | None

    @property
    def job(self) -> Job:
        """The job, with the very texts that were checked, and no flows that it has no use for."""
        job = self.planned.job
        if not self.inspection:
            return job
        if not self.inspection.takes_flows:
            job = replace(job, network=without_flows(job.network))
        return replace(job, files=self.inspection.files, is_unedited=not self.inspection.edits)

    @property
    def uncertainty(self) -> str | None:
        """Why it is not known whether the model is still the one that a stored run solved."""
        if not self.inspection:
            return "the model crashed or met a limit while it was checked"
        if self.inspection.untried:
            return (
                f"evaluating {', '.join(self.inspection.untried)} takes the routes x, which are "
                "too many here to build beforehand"
            )
        return None

    @property
    def need(self) -> MethodToWarm:
        method, found = self.planned.job.method, self.inspection
        return method, not found or bool(found.edits), bool(found and found.has_transport_costs)


def check_runs(runs: Sequence[PlannedRun], only: Collection[str] = ()) -> list[CheckedRun]:
    """Raises InputError at the first mistake. `only` names the entries that will be solved."""
    checked = []
    room = available_mib()
    with lease() as supervisor:
        supervisor.preload(_modules([run.job for run in runs if not only or run.name in only]))
        for planned in runs:
            reply = _accepted(supervisor.call("inspect", _eased(planned.job, room), Observer()))
            checked.append(CheckedRun(planned, reply.answer))
            _check_frontier(checked[-1])
    _check_parameters(checked)
    return checked


def digests_at(run: CheckedRun, window: float, observer: Observer) -> Digests | None:
    """What the run's parts evaluate to now, at a window. None if not all of them can be."""
    with lease() as supervisor:
        job = _eased(replace(run.job, beta=window), available_mib())
        inspection = supervisor.call("inspect", job, observer).answer
    return inspection.digests if inspection and not inspection.untried else None


def measure_runs(checked: Sequence[CheckedRun]) -> Iterator[Reply]:
    """For each run, its sizes by label as the `answer`, or why there are none."""
    room = available_mib()
    with lease() as supervisor:
        for run in checked:
            yield _measure(run, supervisor, room)


def _measure(run: CheckedRun, supervisor: Supervisor, room: float) -> Reply:
    if run.inspection and run.inspection.unsupported:
        return Reply("refused", message=run.inspection.unsupported)
    job = _eased(run.job, room)
    if not run.inspection:
        reply = _accepted(supervisor.call("inspect", job, Observer()))
        if reply.ending != "answered":
            return reply
    return _accepted(supervisor.call("measure", job, Observer()))


def _modules(jobs: Sequence[Job]) -> list[str]:
    """What both checking and solving may import, so that the host does it once for both."""
    modules = {METHODS[job.method].module for job in jobs}
    return sorted(
        modules | {"chc_dsl.language.building.builder" for job in jobs if job.files.rules}
    )


def _eased(job: Job, room: float) -> Job:
    return replace(
        job,
        time_limit=max(job.time_limit, LEAST_SECONDS),
        memory_limit_mib=min(max(job.memory_limit_mib, LEAST_MEMORY_MIB), room),
    )


def _accepted(reply: Reply) -> Reply:
    if reply.ending == "refused":
        error = InputError(reply.message)
        error.add_note(f"In the process that loaded the model:\n{reply.traceback}")
        raise error
    return reply


def _check_frontier(run: CheckedRun) -> None:
    if run.planned.frontier and run.inspection and not run.inspection.window_is_stock:
        raise InputError(
            f"{_at(run.planned.place)}'{run.planned.name}' cannot trace a frontier in the variant "
            f"'{run.planned.variant}': its model changes the window or uses beta for something "
            f"else (edited: {', '.join(run.inspection.edits)}). Give beta a list of values instead."
        )


def _check_parameters(checked: Sequence[CheckedRun]) -> None:
    """A parameter must be used by one of the models that it is given to."""
    given_to: dict[tuple[str, str], list[Inspection | None]] = defaultdict(list)
    for run in checked:
        for name in run.planned.job.parameters:
            given_to[name, run.planned.parameter_places.get(name, "")].append(run.inspection)
    for (name, place), inspections in given_to.items():
        known = sorted({known for one in inspections if one for known in one.parameter_names})
        if all(inspections):
            check_parameter_is_used(name, known, _at(place))


def _at(place: str) -> str:
    return f"{place}: " if place else ""
