"""How a design of the user's own stands beside the best one, in words."""

from chc_dsl.programs import exceeds
from chc_dsl.report.findings.questions.exhibits import Exhibit
from chc_dsl.report.formatting import format_cost, format_percent, listed
from chc_dsl.results import RunRecord, Units


def rival(given: Exhibit) -> RunRecord | None:
    """The best design of its case, unless that is the given one."""
    return None if given.case.best is given.run else given.case.best


def standing(given: Exhibit) -> str:
    """Its cost, what it breaks, and how far it is from the best."""
    case, run, words = given.case, given.run, given.case.wording
    has = f" {words.has(given.cost)}" if given.cost is not None else ""
    which = "the optimum" if case.verdict == "optimal" else "the best design found"
    if run.violations:
        broken = listed(violation.name for violation in run.violations)
        other = f" {which.capitalize()} meets the model, and {words.has(case.cost)}."
        return f"“{run.method}”{has}{', but' * bool(has)} breaks {broken}.{other * bool(case.best)}"
    if not rival(given) or given.cost is None or case.cost is None:
        return f"“{run.method}”{has} and meets the model. No other run found a design as good."
    if not exceeds(case.sign * given.cost, case.sign * case.cost):
        return f"“{run.method}”{has} and meets the model. It is as good as {which}."
    change = abs(given.cost - case.cost)
    share = f" ({format_percent(100 * change / case.cost)})" if case.cost > 0 else ""
    way = "more" if case.sign > 0 else "less"
    return (
        f"“{run.method}”{has} and meets the model. That is "
        f"{words.priced(format_cost(change))}{share} {way} than {which}."
    )


def notes_on_the_table(run: RunRecord) -> list[str]:
    """How it was understood. Notes on the model stand with the runs."""
    return [note for note in run.notes if note.startswith("The table ")]


def unit_of(part: str, run: RunRecord, units: Units) -> str:
    """Of a constraint's rows, where those are known to be in the network's own units."""
    if any(edit.split()[0] in (part, "hub_load") for edit in run.edits):
        return ""
    return {"time_window": units.time, "hub_capacity": units.flow}.get(part, "")
