"""Where one run's proof conflicts with another's design. That is always a fault."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from chc_dsl.programs import exceeds, fits
from chc_dsl.results.records import RunRecord


def find_contradictions(runs: Iterable[RunRecord]) -> list[str]:
    # A frontier's window is the stock one, so its designs hold for every wider window too.
    rivals: dict[tuple[object, ...], list[RunRecord]] = defaultdict(list)
    frontiers: dict[tuple[object, ...], list[RunRecord]] = defaultdict(list)
    for run in runs:
        if run.problem and run.status != "error":
            rivals[run.network, run.alpha, run.problem, run.beta].append(run)
            if run.frontier:
                frontiers[run.network, run.alpha, run.problem].append(run)
    groups = (*rivals.values(), *frontiers.values())
    return list(dict.fromkeys(text for group in groups for text in _conflicts(group)))


def _conflicts(runs: list[RunRecord]) -> Iterator[str]:
    """Each proof against the best design at its window or a tighter one."""
    designs = [(run.beta, run.sign * run.primal, run) for run in runs if run.primal is not None]
    designs.sort(key=lambda design: design[0], reverse=True)
    cheapest: tuple[float, RunRecord] | None = None
    for run in sorted(runs, key=lambda run: run.beta):
        while designs and designs[-1][0] <= run.beta:
            _, cost, holder = designs.pop()
            if cheapest is None or cost < cheapest[0]:
                cheapest = cost, holder
        instance = f"On {run.network} at α = {run.alpha:.12g}, β = {run.beta:,.12g}, {_who(run)}"
        least = run.least_window if run.status == "infeasible" else None
        if least is not None and fits(least, run.beta):
            yield f"{instance} says that there is no design, but a search for one found it."
        elif cheapest:
            has, beyond = "costs", "costs under"
            if run.objective and not run.objective_is_cost:
                has = f"has {run.objective.name}"
                beyond = f"{has} {'under' if run.sign > 0 else 'over'}"
            design = f"{_who(cheapest[1])} has one that {has} {cheapest[1].primal:,.12g}"
            if run.status == "infeasible":
                yield f"{instance} says that there is no design, but {design}."
            elif run.dual is not None and exceeds(run.sign * run.dual, cheapest[0]):
                yield f"{instance} says that no design {beyond} {run.dual:,.12g}, but {design}."


def _who(run: RunRecord) -> str:
    return run.method if run.variant == "base" else f"{run.method} ({run.variant})"
