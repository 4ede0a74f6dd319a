"""Putting what a method found into the stored format."""

import json
import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import xarray as xr
from pydantic_core import to_jsonable_python

from chc_dsl.digest import digest
from chc_dsl.methods import Digests, Job, Outcome
from chc_dsl.networks import checksum, describe, positions
from chc_dsl.results import (
    Alternative,
    Design,
    ModelText,
    NetworkRecord,
    RunRecord,
    Status,
    Units,
    gap,
)
from chc_dsl.running.backends.local import Attempt
from chc_dsl.running.model_check import CheckedRun
from chc_dsl.running.provenance import code_digest, machine_key, shown_path, versions

CHANGED_SINCE_THE_CHECK = (
    "The values of {} changed after the model was checked. This run solved the later ones, so it "
    "is not compared with other runs, and is done again next time."
)


# Stored runs are matched by digests that were made in this way.
_AS_JSON = partial(json.dumps, default=repr)


def network_record(network: xr.Dataset) -> NetworkRecord:
    """What a report needs of a network: names, positions and origin, but no times."""
    about = describe(network)
    x, y, layout = positions(network)
    return NetworkRecord(
        nodes=network["i"].values.tolist(),
        x=x,
        y=y,
        layout=layout,
        source=about.source,
        stands_in_for=about.stands_in_for,
        checksum=checksum(network),
        file_checksums=about.file_checksums,
        notices=about.notices,
        units=Units(**about.units),
    )


def model_texts(run: CheckedRun, folder: Path) -> dict[str, ModelText]:
    """By their keys in `Results.models`: the model, its rules, and then what those draw on."""
    files = run.job.files
    texts = {}
    for path in dict.fromkeys((files.model, *files.rules, *files.texts)):
        if path in files.texts:
            model = ModelText(path=shown_path(path, folder), text=files.texts[path])
            model.changes = run.inspection.changes.get(path, []) if run.inspection else []
            texts[f"{model.path}@{digest(model.text, spelling=_AS_JSON)}"] = model
    return texts


def blank_run(run: CheckedRun, network: NetworkRecord, folder: Path) -> RunRecord:
    """All that is known of a run before it is solved. Its status is that of a refusal."""
    planned, job, inspection = run.planned, run.job, run.inspection
    blank = RunRecord(
        network=job.network.attrs["name"],
        alpha=job.alpha,
        beta=job.beta,
        variant=planned.variant,
        method=planned.name,
        status="unsupported",
        algorithm=job.method,
        options=_as_json(job.options),
        parameters=_as_json(job.parameters),
        frontier=planned.frontier,
        models=list(model_texts(run, folder)),
        edits=["unknown (the model could not be checked)"],
    )
    if inspection:
        blank.message = inspection.unsupported
        blank.edits, blank.problem = list(inspection.edits), inspection.problem
        blank.digests = dict(inspection.digests)
        blank.objective, blank.rules = inspection.objective, list(inspection.rules)
    if job.design is not None:
        # It is what the table says that counts, and not its name.
        blank.options["design_digest"] = digest(sorted(job.design.items()))
    # Taken before `files_read` is filled: it is the values that count, not the files behind them.
    blank.inputs = digest(
        blank.model_dump(include=_INPUTS),
        network.checksum,
        repr(dict(job.parameters)),
        spelling=_AS_JSON,
        length=64,
    )
    limits = (float(job.time_limit), float(job.memory_limit_mib))
    libraries = {name: version for name, version in versions().items() if name != "chc-dsl"}
    evaluated = (sorted(blank.digests.items()), blank.message)
    blank.key = digest(blank.inputs, evaluated, limits, code_digest(), libraries)
    if inspection:
        blank.files_read = {
            shown_path(path, folder): sha for path, sha in inspection.files_read.items()
        }
    blank.time_limit = _finite(job.time_limit)
    blank.memory_limit_mib = _finite(job.memory_limit_mib)
    return blank


_INPUTS = {
    *("network", "alpha", "beta", "frontier", "variant", "method"),
    *("algorithm", "options", "models", "files_read"),
}


def changed_parts(earlier: Digests, later: Digests) -> list[str]:
    """The names of those that were evaluated both times, with different results."""
    return sorted(name for name in earlier.keys() & later.keys() if earlier[name] != later[name])


def solved_run(blank: RunRecord, job: Job, solved: Attempt, folder: Path) -> RunRecord:
    """`blank`, filled in with what a solve found and what it took."""
    outcome, reply = outcome_of(solved), solved.reply
    files_read = {shown_path(path, folder): sha for path, sha in outcome.files_read.items()}
    primal, dual = _finite(outcome.primal), _finite(outcome.dual)
    found: dict[str, Any] = {
        "beta": job.beta,
        "status": outcome.status,
        "primal": primal,
        "dual": dual,
        "objective": outcome.objective or blank.objective,
        "seconds": outcome.seconds,
        "peak_memory_mib": reply.peak_memory_mib,
        "history": [(at, _finite(high), _finite(low)) for at, high, low in reply.history],
        "message": outcome.message and outcome.message.encode(errors="replace").decode(),
        "notes": outcome.notes,
        "sizes": outcome.sizes,
        "estimated_memory_mib": _finite(outcome.estimated_memory_mib),
        "machine": machine_key(solved.machine),
        "files_read": blank.files_read | files_read,
    }
    if not job.held_to and (changed := changed_parts(blank.digests, outcome.digests)):
        # No check gives this key, so the run is never taken for one of the checked model.
        key = digest(blank.key, sorted(outcome.digests.items()))
        found |= {"key": key, "inputs": key, "problem": key, "digests": outcome.digests}
        found["notes"] = [*outcome.notes, CHANGED_SINCE_THE_CHECK.format(", ".join(changed))]
    if outcome.status == "error" or solved.short_of_mib is not None:
        found["key"] = ""
    if design := outcome.design:
        found |= _design_keys(design, blank.frontier is not None)
    found["alternatives"] = list(map(_alternative, outcome.alternatives))
    run = RunRecord.model_validate(dict(blank) | found)
    run.gap = gap(primal, dual, outcome.status, run.sign)
    return run


def _design_keys(design: Design, is_a_step: bool = False) -> dict[str, Any]:
    keys: dict[str, Any] = vars(design) | {"window": _finite(design.window)}
    for key in ("allocation", "allocations"):
        keys[key] = keys[key] and {str(node): own for node, own in keys[key].items()}
    if design.trips and not design.trips.spread:
        # A frontier's step stands for the least window that it keeps.
        trip = design.longest_trip
        keys["trips"] = design.trips.against(trip.time if is_a_step and trip else keys["window"])
    return keys


def _alternative(outcome: Outcome) -> dict[str, Any]:
    assert outcome.design
    keys = _design_keys(outcome.design) | vars(outcome)
    keys |= {"proven": outcome.status == "optimal", "objective": outcome.design.objective}
    return {key: keys[key] for key in Alternative.model_fields}


def outcome_of(solved: Attempt) -> Outcome:
    """The method's own last word, or else the last that it emitted, with what stopped it."""
    reply = solved.reply
    outcome = cast(Outcome, reply.answer or Outcome("error", 0.0))
    # A limit that ends the search for alternatives takes nothing from the proof before it.
    is_proven = outcome.status == "optimal" and reply.ending in ("time_limit", "memory_limit")
    if reply.ending != "answered" and not is_proven:
        failed = reply.ending in ("refused", "crashed")
        status = "error" if failed else cast(Status, reply.ending)
        outcome = replace(
            outcome, status=status, seconds=reply.seconds or 0.0, message=reply.message
        )
    if solved.short_of_mib is not None:
        shortage = f"The machine had only {solved.short_of_mib:,.0f} MiB free for this run."
        outcome = replace(outcome, message=f"{outcome.message or ''} {shortage}".strip())
    return outcome


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _as_json(values: Any) -> Any:
    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else repr(value)

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [strict(inner) for inner in value]
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    return strict(to_jsonable_python(dict(values), fallback=plain, bytes_mode="base64"))
