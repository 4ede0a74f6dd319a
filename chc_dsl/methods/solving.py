"""The one way into every method: inspect a job, measure it, or solve it."""

import io
import math
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from time import perf_counter
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.bundled import stock_folder
from chc_dsl.errors import InputError
from chc_dsl.language import recognition
from chc_dsl.language.checks import ForeignPart, check_arguments, check_structure
from chc_dsl.language.files import ModelFiles, candidate_paths
from chc_dsl.language.formulation import Formulation
from chc_dsl.language.parts import ROW_KINDS
from chc_dsl.language.sources import Texts
from chc_dsl.language.stock import DATA_DIMS
from chc_dsl.language.watching import checksums, watching
from chc_dsl.methods import memory
from chc_dsl.methods.digests import OUTLINE
from chc_dsl.methods.interface import Inspection, Job, Outcome
from chc_dsl.methods.problem import Infeasible, Problem, Unsupported, inputs_of
from chc_dsl.methods.registry import METHODS
from chc_dsl.methods.run import Run, sizes_of
from chc_dsl.networks.dataset import make_network


def inspect(job: Job) -> Inspection:
    with watching() as opened:
        model, refusal = _load(job)
        problem = Problem(job, model)
        if not refusal:
            try:
                _try_edits(problem)
                if check := getattr(_module(job.method), "check", None):
                    check(problem)
            except Unsupported as reason:
                refusal = str(reason)
    arguments = {
        name for part in model.said.history for name in part.arguments if name != part.name
    }
    return Inspection(
        files=replace(job.files, texts=model.files.texts),
        edits=recognition.edits(model),
        problem=recognition.problem_key(model, problem.shape, job.parameters),
        parameter_names=frozenset(_settable(model, arguments)),
        window_is_stock=recognition.beta_is_only_the_window(model, problem.shape),
        unsupported=refusal,
        files_read=checksums(opened - model.files.texts.keys()),
        digests=problem.digests.found,
        untried=() if refusal else problem.digests.missing,
        digests_follow_beta=problem.digests.follow_beta,
    )


def measure(job: Job) -> dict[str, int]:
    model, refusal = _load(job)
    problem = Problem(job, model)
    sizes = {"nodes": problem.instance.size}
    if refusal:
        return sizes
    sizes["allocations"] = int(problem.allocations.sum())
    if METHODS[job.method].module != "mip":
        return sizes
    if problem.needs_routes(model.constraints):
        needed = memory.needed_mib(problem.instance.size, problem.routes)
        return sizes | {"routes": problem.routes, "MiB at least": math.ceil(needed)}
    built = sizes_of(problem.build(model.constraints).program)
    return sizes | {label: built[label] for label in ("variables", "constraints")}


def warm_up(method: str, edited: bool, on_compile: Callable[[], None]) -> None:
    """Do what no run should be timed for. It starts no solver, so a fork may follow."""
    module = _module(method)
    if edited or method != "search":
        for name in ("language.building", "methods.mip", "methods.completion", "methods.reading"):
            import_module(f"chc_dsl.{name}")
    _four_nodes()
    # Parsed files are remembered by their text, so this cannot hide a later edit.
    for path in stock_folder("models").glob("*.py"):
        with suppress(InputError):
            Texts(ModelFiles(str(path))).source(str(path))
    if hasattr(module, "warm_up"):
        from numba.core import event

        class Announcer(event.Listener):
            announced = False

            def on_start(self, started: Any) -> None:
                if not self.announced:
                    self.announced = True
                    on_compile()

            def on_end(self, ended: Any) -> None: ...

        with event.install_listener("numba:compile", Announcer()):
            module.warm_up()


def solve(job: Job, emit: Callable[[Outcome], None]) -> Outcome:
    """A mistake in the model shows in the status. A fault of our own is raised."""
    module, called = _module(job.method), perf_counter()
    with watching() as opened:
        try:
            model, refusal = _load(job)
            problem = Problem(job, model)
            _hold_to_the_check(problem)
        except InputError as error:
            return Outcome("error", perf_counter() - called, message=str(error))
        if refusal:
            seconds = perf_counter() - called
            return Outcome("unsupported", seconds, message=refusal, digests=problem.digests.found)
        if job.method == "search" and not recognition.edits(model) and problem.shape.plain:
            _rehearse(module, problem)

        def with_sources(outcome: Outcome) -> Outcome:
            read = checksums_once(frozenset(opened - model.files.texts.keys()))
            return replace(outcome, files_read=read, digests=dict(problem.digests.found))

        checksums_once = cache(checksums)
        run = Run(problem, called + job.time_limit, lambda outcome: emit(with_sources(outcome)))
        outcome = _outcome(module, run)
        # Not near the limit, where it would risk a finished run for the sake of its looks.
        if outcome.status in ("optimal", "feasible") and perf_counter() + 1 < run.deadline:
            # Data that have changed meanwhile take nothing from what was solved.
            with suppress(InputError):
                outcome = replace(outcome, design=run.tidied_design())
    return with_sources(outcome)


def _hold_to_the_check(problem: Problem) -> None:
    """Refuse parts that have changed: as they are evaluated, or now if the window is another."""
    if not problem.job.held_to:
        return
    beta, digests = problem.job.held_to
    if beta == problem.job.beta or not problem.digests.follow_beta:
        problem.digests.expect(digests)
        return
    problem.digests.expect({OUTLINE: digests[OUTLINE]})
    job = replace(problem.job, beta=beta)
    # The files are loaded anew, since their parts may keep state, and print what they did before.
    with redirect_stdout(io.StringIO()):
        as_checked = Problem(job, _load(job)[0])
        as_checked.digests.expect(digests)
        _try_edits(as_checked)


def _rehearse(module: ModuleType, problem: Problem) -> None:
    """A forked process copies memory as it first touches it, which takes longer than a search."""
    job = replace(problem.job, network=_four_nodes(), alpha=1.0, beta=2.0)
    module.solve(Run(Problem(job, problem.model), math.inf, lambda outcome: None))


@cache
def _four_nodes() -> xr.Dataset:
    return make_network(1 - np.eye(4), capacity=np.full(4, 2))


def _outcome(module: ModuleType, run: Run) -> Outcome:
    cause = None
    try:
        module.solve(run)
    except Infeasible as proof:
        cause = str(proof)
        run.raise_bound(math.inf)
    except Unsupported as reason:
        return run.outcome("unsupported", str(reason))
    except InputError as error:
        return run.outcome("error", str(error))
    except memory.TooLarge as refusal:
        run.sizes["routes"] = refusal.routes
        outcome = run.outcome("memory_limit", str(refusal))
        return replace(outcome, estimated_memory_mib=refusal.needed_mib)
    except MemoryError:
        return run.outcome("memory_limit")
    if run.dual - run.primal > 1e-6 * abs(run.primal):
        message = f"The bound {run.dual} is above the cost {run.primal} of a verified design."
        return replace(run.outcome("error", message), dual=None)
    if run.closed:
        return run.outcome("optimal")
    if run.dual == math.inf:
        return replace(run.outcome("infeasible"), message=cause or run.problem.simple_obstacle())
    if run.out_of_time:
        return run.outcome("time_limit")
    return run.outcome("feasible" if run.primal < math.inf else "no_solution")


def _module(method: str) -> ModuleType:
    return import_module(f"chc_dsl.methods.{METHODS[method].module}")


def _load(job: Job) -> tuple[Formulation, str | None]:
    """The checked model, or the model and why this method cannot honour it."""
    model = Formulation(job.files)
    try:
        check_structure(model)
        check_arguments(model, inputs_of(job).columns, job.parameters)
    except ForeignPart as reason:
        # The search has no formulation of its own, so it takes the one that a rule speaks of.
        four_index = Texts(job.files).first_of(candidate_paths("four_index.py", job.files.folders))
        if job.method == "search" and four_index and _is_interchangeable(job, four_index):
            other, refusal = _load(replace(job, files=replace(job.files, model=four_index)))
            other.files = replace(other.files, texts={**model.files.texts, **other.files.texts})
            return other, refusal
        return model, str(reason)
    return model, None


def _is_interchangeable(job: Job, other_model: str) -> bool:
    """Whether another model file, before any rules, states the same problem as the job's."""
    keys = set()
    for path in (job.files.model, other_model):
        model = Formulation(replace(job.files, model=path, rules=()))
        shape = recognition.recognise(model)
        keys.add((shape.compact, recognition.problem_key(model, shape, job.parameters)))
    return job.files.model != other_model and len(keys) == 1


def _try_edits(problem: Problem) -> None:
    """Build what the user wrote, so that a mistake shows before anything is solved."""
    model = problem.model
    edited = set(recognition.edited_parts(model))
    if not edited and not problem.digests.parts:
        return
    problem.instance  # noqa: B018
    if all(part.name in DATA_DIMS for part in edited):
        return

    def is_affected(name: str) -> bool:
        used = model.reach([model.parts[name]], lambda part: part.name != "z")
        return not edited.isdisjoint(used)

    if problem.is_quick(model.objective):
        affected = filter(is_affected, model.constraints)
        with suppress(memory.TooLarge):
            problem.build(name for name in affected if problem.is_quick(model.parts[name]))


def _settable(model: Formulation, arguments: set[str]) -> set[str]:
    """The arguments that neither the data nor a part fills."""
    filled = {name for name, part in model.parts.items() if part.kind not in ROW_KINDS}
    refinable = {name for name in filled if name in model.parts[name].arguments}
    return (arguments - filled | refinable) - DATA_DIMS.keys()
