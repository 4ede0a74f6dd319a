"""Several folders' results as one, with nothing pooled that only shares a name."""

from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from chc_dsl.report.findings.cases import contradictions, grouped
from chc_dsl.report.formatting import listed
from chc_dsl.results import Results, RunRecord

Record = TypeVar("Record")


def merge(named: Mapping[str, Results]) -> Results:
    """The keys are the folders' names. They are added to the names that would otherwise clash."""
    if len(named) == 1:
        return next(iter(named.values()))
    merged = Results(
        title=_title(named),
        scenario_file=listed(
            dict.fromkeys(filter(None, (r.scenario_file for r in named.values())))
        ),
        scenario_text="\n---\n".join(
            f"# {folder}\n{results.scenario_text.rstrip()}" for folder, results in named.items()
        ),
        written=max((results.written for results in named.values()), default=""),
        pending=sum(results.pending for results in named.values()),
    )
    runs: list[tuple[str, RunRecord]] = []
    for folder, results in named.items():
        networks = _absorb(merged.networks, results.networks, folder, lambda n: n.checksum)
        models = _absorb(merged.models, results.models, folder, lambda model: model.text)
        machines = _absorb(merged.machines, results.machines, folder, lambda m: m.model_dump_json())
        for run in results.runs:
            keys = {
                "network": networks.get(run.network, run.network),
                "models": [models.get(key, key) for key in run.models],
                "machine": machines.get(run.machine, run.machine),
            }
            runs.append((folder, run.model_copy(update=keys)))
    clashing = {
        method
        for method, own in grouped(runs, lambda entry: entry[1].method).items()
        if _clash(own)
    }
    for folder, run in runs:
        if run.method in clashing:
            run.algorithm = run.algorithm or run.method
            run.method = f"{run.method} ({folder})"
        merged.runs.append(run)
    merged.contradictions = contradictions(merged.runs)
    return merged


def _title(named: Mapping[str, Results]) -> str:
    titles = {results.title for results in named.values()}
    folders = listed(named, most=5)
    if len(titles) == 1 and (title := titles.pop()):
        return f"{title} ({folders})"
    return f"Comparison of {folders}"


def _absorb(
    merged: dict[str, Record],
    records: Mapping[str, Record],
    folder: str,
    content: Callable[[Record], Hashable],
) -> dict[str, str]:
    """Add records to `merged`, and return the key that each one has there."""
    keys = {}
    for key, record in records.items():
        same = (
            known for known, other in merged.items()
            if (known == key or known.startswith(f"{key} (")) and content(other) == content(record)
        )  # fmt: skip
        keys[key] = next(same, f"{key} ({folder})" if key in merged else key)
        merged.setdefault(keys[key], record)
    return keys


def _clash(entries: list[tuple[str, RunRecord]]) -> bool:
    """Whether folders ran one method name on the same instance, or meant different things by it."""
    if len({folder for folder, _ in entries}) == 1:
        return False
    meanings = {repr((run.algorithm, sorted(run.options.items()))) for _, run in entries}
    places = grouped(
        entries, lambda e: (e[1].network, e[1].alpha, e[1].frontier or e[1].beta, e[1].variant)
    )
    return len(meanings) > 1 or any(
        len({folder for folder, _ in place}) > 1 for place in places.values()
    )
