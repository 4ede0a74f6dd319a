"""What edits add to a design: the terms of its objective, further values, and rules."""

import math
from collections.abc import Sequence

from chc_dsl.programs import SOLVER_TOLERANCE
from chc_dsl.report.findings.cases import Case
from chc_dsl.results import RunRecord


def terms_of(case: Case) -> dict[str, float]:
    """At the case's best design. An objective without terms is its own."""
    return case.best.objective.terms if case.best and case.best.objective else {}


def has_breakdown(case: Case) -> bool:
    objective = case.stated.objective
    return bool(objective and terms_of(case).keys() - {objective.name})


def adds_up(case: Case) -> bool:
    """Whether the objective is the plain sum of its terms."""
    terms = terms_of(case).values()
    slack = SOLVER_TOLERANCE * math.fsum(map(abs, terms))
    return case.cost is None or not terms or abs(math.fsum(terms) - case.cost) <= slack


def term_names(cases: Sequence[Case]) -> list[str]:
    """The columns of a table across variants, or none where no objective has a breakdown."""
    if not any(map(has_breakdown, cases)):
        return []
    return list(dict.fromkeys(name for case in cases for name in terms_of(case)))


def witness(case: Case) -> RunRecord:
    """The run whose values and rules are shown."""
    return case.best or max(case.runs, key=lambda run: len(run.rules))


def has_more_to_show(case: Case) -> bool:
    return has_breakdown(case) or bool(witness(case).quantities or witness(case).rules)
