"""The one way into every method: inspect a job, measure it, or solve it."""

import io
import math
import pkgutil
import sys
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout, suppress
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from time import perf_counter

import numpy as np
import xarray as xr

from chc_dsl.bundled import stock_folder
from chc_dsl.errors import InputError
from chc_dsl.language import (
    DATA_DIMS,
    OUTLINE,
    ForeignPart,
    Formulation,
    ModelFiles,
    Texts,
    beta_is_only_the_window,
    candidate_paths,
    changes_in_place,
    check_structure,
    checked_on,
    checksums,
    edited_parts,
    edits,
    limiting_parts,
    problem_key,
    recognise,
    watching,
)
from chc_dsl.methods.core import route_count
from chc_dsl.methods.core.description import objective_of, rule_effects
from chc_dsl.methods.core.job import Inspection, Job, Outcome
from chc_dsl.methods.core.problem import (
    Infeasible,
    Problem,
    Unsupported,
    inputs_of,
    load_the_builder,
)
from chc_dsl.methods.core.protocol import Method, reason_not_to_take
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.questions.alternatives import with_alternatives
from chc_dsl.methods.registry import METHODS
from chc_dsl.methods.sessions import Narrowed, Session, holds_at_narrower_windows
from chc_dsl.networks import FLOW_DIMS
from chc_dsl.programs import CLEARLY_ABOVE
from chc_dsl.results import RuleEffect

_REHEARSAL_SECONDS = 1.0
_rehearsed: set[str] = set()


def inspect(job: Job) -> Inspection:
    with watching() as opened:
        model, refusal = _load(job)
        problem = Problem(job, model)
        rules: list[RuleEffect] = []
        has_transport_costs = False
        if not refusal:
            try:
                rules = _try_edits(problem)
                has_transport_costs = problem.prices_allocations
                _method(job.method).check(problem)
            except Unsupported as reason:
                refusal = str(reason)
    return Inspection(
        files=replace(job.files, texts=model.files.texts),
        edits=edits(model),
        problem=problem_key(model, problem.recognised, job.parameters),
        parameter_names=model.parameter_names,
        takes_flows=any(FLOW_DIMS.keys() & part.arguments for part in model.definitions.history),
        window_is_stock=beta_is_only_the_window(model, problem.recognised),
        unsupported=refusal,
        files_read=checksums(opened - model.files.texts.keys()),
        digests=problem.digests.found,
        untried=() if refusal else problem.digests.missing,
        following_beta=problem.digests.following_beta,
        has_transport_costs=has_transport_costs,
        objective=objective_of(model),
        rules=tuple(rules),
        changes=changes_in_place(model),
        limiting_parts=limiting_parts(model),
    )


def measure(job: Job) -> dict[str, int]:
    model, refusal = _load(job)
    problem = Problem(job, model)
    sizes = {"nodes": problem.instance.size}
    if refusal:
        return sizes
    sizes["allocations"] = int(problem.allocations.sum())
    return sizes | _method(job.method).sizes(problem)


def warm_up(
    method: str, edited: bool, on_compile: Callable[[], None], transport: bool = False
) -> None:
    """Import and compile, which no run is timed for. It starts no solver, so a fork may follow."""
    implementation = _method(method)
    if edited:
        load_the_builder()
        for name in ("mip.whole_model", "mip.completion", "core.read_back"):
            import_module(f"chc_dsl.methods.{name}")
        _build_a_stock_rule(method)
    _four_nodes()
    # Parsed files are remembered by their text, so this cannot hide a later edit.
    for path in stock_folder("models").glob("*.py"):
        with suppress(InputError):
            Texts(ModelFiles(str(path))).source(str(path))
    # A method without kernels has not imported numba, and is spared its memory.
    compiled = sys.modules.get("chc_dsl.methods.core.compiled")
    with compiled.announcing(on_compile) if compiled else nullcontext():
        implementation.warm_up()
        if edited:
            implementation.warm_up_for_edits()
        if transport:
            implementation.warm_up_for_transport()


def _build_a_stock_rule(method: str) -> None:
    """xarray and linopy put off much of their setting up until it is first needed."""
    folder = stock_folder("models")
    files = ModelFiles(str(folder / "radius.py"), (str(folder / "rules/max_nodes.py"),))
    job = Job(_four_nodes(), 1.0, 2.0, method, files)
    # The stock files can be edited too, and a mistake in them is for the run to report.
    with suppress(InputError):
        model = Formulation(files)
        if [part.name for part in edited_parts(model)] == ["max_nodes"]:
            _try_edits(Problem(job, model))


def rehearse(job: Job) -> None:
    """Solve four nodes by the job's method, untimed: once in a process, on the stock model only.

    A forked process copies memory as it first touches it, which takes longer than a quick solve.
    """
    if job.is_unedited and job.method not in _rehearsed:
        _rehearsed.add(job.method)
        small = replace(job, network=_four_nodes(), alpha=1.0, beta=2.0, held_to=None)
        small = replace(small, design=job.design and dict.fromkeys(range(4), (0,)))
        solve(replace(small, time_limit=_REHEARSAL_SECONDS), lambda outcome: None)


def solve(job: Job, emit: Callable[[Outcome], None], session: Session | None = None) -> Outcome:
    """A mistake in the model shows in the status. A fault of our own is raised."""
    method, called = _method(job.method), perf_counter()
    if job.loosened:
        from chc_dsl.methods.questions.nearest import Nearest

        method = Nearest()
    with watching() as opened:
        try:
            problem, refusal = _posed(job, session if method.keeps_rules else None)
            model = problem.model
        except InputError as error:
            return Outcome("error", perf_counter() - called, message=str(error))
        if refusal:
            seconds = perf_counter() - called
            return Outcome("unsupported", seconds, message=refusal, digests=problem.digests.found)

        def with_sources(outcome: Outcome) -> Outcome:
            read = checksums_once(frozenset(opened - model.files.texts.keys()))
            return replace(outcome, files_read=read, digests=dict(problem.digests.found))

        checksums_once = cache(checksums)
        run = Run(problem, called + job.time_limit, lambda outcome: emit(with_sources(outcome)))
        outcome = _outcome(method, run)
        # Should the limit end the process meanwhile, what was last emitted stands.
        if outcome.status == "time_limit" or outcome.design:
            emit(with_sources(replace(outcome, status="time_limit")))
        is_finished = outcome.status in ("optimal", "feasible")
        if outcome.status == "time_limit" or (is_finished and perf_counter() + 1 < run.deadline):
            # Data that have changed meanwhile take nothing from what was solved.
            with suppress(InputError):
                outcome = replace(outcome, design=run.tidied_design())
        if count := job.options.get("alternatives"):
            outcome = with_alternatives(
                outcome, run, count, partial(_outcome, method), lambda o: emit(with_sources(o))
            )
    return with_sources(outcome)


def _posed(job: Job, session: Session | None) -> tuple[Problem, str | None]:
    """The job's problem, from the session's where the window is all that differs."""
    if not (session and job.held_to and job.beta <= job.held_to[0]):
        return _loaded(job)
    as_checked = replace(job, beta=job.held_to[0])
    if not (session.checked and session.has(as_checked)):
        checked, refusal = _loaded(as_checked)
        if refusal or not holds_at_narrower_windows(checked):
            return (checked, refusal) if job.beta == as_checked.beta else _loaded(job)
        session.checked = checked
    if job.beta == as_checked.beta:
        return session.checked, None
    return Narrowed(job, session.checked, lambda: _loaded(job)[0]), None


def _loaded(job: Job) -> tuple[Problem, str | None]:
    model, refusal = _load(job)
    problem = Problem(job, model)
    _hold_to_the_check(problem)
    return problem, refusal


def _hold_to_the_check(problem: Problem) -> None:
    """Refuse parts that have changed: as they are evaluated, or now if the window is another."""
    if not problem.job.held_to:
        return
    beta, digests = problem.job.held_to
    if beta == problem.job.beta or not problem.digests.following_beta:
        problem.digests.expect(digests)
        return
    problem.digests.expect({OUTLINE: digests[OUTLINE]})
    job = replace(problem.job, beta=beta)
    # The files are loaded anew, since their parts may keep state, and print what they did before.
    with redirect_stdout(io.StringIO()):
        as_checked = Problem(job, _load(job)[0])
        as_checked.digests.expect(digests)
        _try_edits(as_checked)


@cache
def _four_nodes() -> xr.Dataset:
    ones, nodes = np.ones(4), np.arange(4)
    data = {
        "time": 1 - np.eye(4),
        "outflow": ones,
        "capacity": 2 * ones,
        "fixed_cost": ones,
        "hub_allowed": ones > 0,
    }
    arrays = {name: (DATA_DIMS[name], values) for name, values in data.items()}
    return xr.Dataset(arrays, {"i": nodes, "k": nodes})


def _outcome(method: Method, run: Run) -> Outcome:
    cause = None
    try:
        if reason := reason_not_to_take(method, run):
            method.solve_instead(run, reason)
        else:
            method.solve(run)
    except Infeasible as proof:
        cause = str(proof)
        run.raise_bound(math.inf)
    except Unsupported as reason:
        return run.outcome("unsupported", str(reason))
    except InputError as error:
        return run.outcome("error", str(error))
    except route_count.TooLarge as refusal:
        run.sizes["routes"] = refusal.routes
        outcome = run.outcome("memory_limit", str(refusal))
        return replace(outcome, estimated_memory_mib=refusal.needed_mib)
    except MemoryError:
        return run.outcome("memory_limit")
    if run.dual - run.primal > CLEARLY_ABOVE * abs(run.primal):
        bound, value = run.in_own_sense(run.dual), run.in_own_sense(run.primal)
        beyond = "below the value" if run.problem.model.is_maximised else "above the cost"
        message = f"The bound {bound} is {beyond} {value} of a verified design."
        return replace(run.outcome("error", message), dual=None)
    if run.closed:
        return run.outcome("optimal")
    if run.dual == math.inf:
        return replace(run.outcome("infeasible"), message=run.problem.simple_obstacle() or cause)
    if run.out_of_time:
        return run.outcome("time_limit")
    return run.outcome("feasible" if run.primal < math.inf else "no_solution")


@cache
def _method(name: str) -> Method:
    registered = METHODS[name]
    return pkgutil.resolve_name(f"chc_dsl.methods.{registered.implementation}")()


def _load(job: Job) -> tuple[Formulation, str | None]:
    """The checked model, or the model and why this method cannot honour it."""
    inputs = inputs_of(job)
    model = Formulation(job.files, inputs.names)
    try:
        check_structure(model)
        model = checked_on(model, inputs)
    except ForeignPart as reason:
        name, texts = METHODS[job.method].other_model, Texts(job.files)
        path = name and texts.first_of(candidate_paths(name, job.files.folders))
        if path and _is_interchangeable(job, path):
            other, refusal = _load(replace(job, files=replace(job.files, model=path)))
            other.files = replace(other.files, texts={**model.files.texts, **other.files.texts})
            return other, refusal
        return model, str(reason)
    return model.without(job.left_out) if job.left_out else model, None


def _is_interchangeable(job: Job, other_model: str) -> bool:
    """Whether another model file, before any rules, states the same problem as the job's."""
    keys = set()
    for path in (job.files.model, other_model):
        model = Formulation(replace(job.files, model=path, rules=()))
        recognised = recognise(model)
        keys.add((recognised.compact, problem_key(model, recognised, job.parameters)))
    return job.files.model != other_model and len(keys) == 1


def _try_edits(problem: Problem) -> list[RuleEffect]:
    """Build what the user wrote, so that a mistake shows before anything is solved."""
    model = problem.model
    edited = set(edited_parts(model))
    if not edited and not problem.digests.parts:
        return []
    problem.instance  # noqa: B018
    if all(part.name in model.data_dims for part in edited):
        return []

    def is_affected(name: str) -> bool:
        used = model.reach(
            [model.parts[name]], lambda part: part.name not in {"z", *model.data_dims}
        )
        return not edited.isdisjoint(used)

    if problem.is_quick(model.objective):
        affected = filter(is_affected, model.constraints)
        with suppress(route_count.TooLarge):
            quick = (name for name in affected if problem.is_quick(model.parts[name]))
            return rule_effects(problem, problem.build(quick))
    return []
