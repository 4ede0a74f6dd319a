"""Rows in which some numbers dwarf the rest: a "big M", or 999999999 for "no link".

A solver counts 0.000001 as a binary's 0, and that times a big M is not small. So such a row is
rewritten with the same solutions and moderate numbers. That is done on its terms as they were
written, and with exact sums, since adding M to an ordinary number would round that away.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from chc_dsl.programs.arrays import Floats
from chc_dsl.programs.program import Program, extreme_in_each_row
from chc_dsl.programs.tolerances import DWARFS, FAINT_TERM, RESIDUE, TOLERANCE

# Past this many times a row's least term, the shared tolerance would swallow that term.
_MOST_SPREAD = 0.1 / TOLERANCE
# A number is cut down only if it is this many times what its row needs.
_WORTH_CUTTING = 100


class Term(NamedTuple):
    """A coefficient times a variable. A constant is a term whose variable is fixed at 1."""

    coefficient: float
    # Negative for a constant.
    variable: int = -1
    lower: float = 1.0
    upper: float = 1.0
    whole: bool = True
    # For a constant that came as one number, and so may have been rounded before.
    given: bool = False


class TooFarApart(Exception):
    """A row has no meaning that floating point can carry."""


def tightened(terms: list[Term], is_equation: bool, literally: bool = True) -> list[Term]:
    """The row `sum(terms) <= 0`, or `== 0`, with the same solutions and no needless large number.

    Unless it is read `literally`, terms under the shared tolerance may not break a tie.
    """
    residue = _residue(terms, literally)
    terms = [term for term in terms if term not in residue]
    for _ in range(len(terms)):
        smaller = _with_smaller_unit(terms, is_equation)
        if smaller is None and not is_equation:
            smaller = _with_switches_cut(terms, 1, literally)
        for side in (-1, 1) if is_equation else (-1,):
            if smaller is None:
                smaller = _with_switches_cut(terms, side, literally, forcing=True)
        if smaller is None:
            break
        terms = smaller
    sizes = [abs(term.coefficient) for term in terms if term.whole and term.variable >= 0]
    if literally and sizes and max(sizes) > _MOST_SPREAD * min(sizes):
        raise TooFarApart(
            f"a coefficient is {max(sizes) / min(sizes):.0e} times another in the same row, and "
            "floating point cannot carry both. Take the least big M that will do, or split the "
            "rule in two."
        )
    return terms + residue if any(term.variable >= 0 for term in terms) else terms


def _residue(terms: list[Term], literally: bool) -> list[Term]:
    """A few terms such as the 1e-16 that is left of `outflow - outflow.mean()`."""
    least = min(TOLERANCE * max(abs(term.coefficient) for term in terms), RESIDUE)
    faint = [term for term in terms if abs(term.coefficient) < least and term.whole]
    few = 3 * len(faint) <= len(terms) and all(term.variable >= 0 for term in faint)
    return faint if few or not literally else []


def _with_smaller_unit(terms: list[Term], is_equation: bool) -> list[Term] | None:
    """M · (a whole number) + the rest: any M that outweighs the rest says the same."""
    whole = sorted((term for term in terms if term.whole), key=lambda term: abs(term.coefficient))
    continuous = [term for term in terms if not term.whole]
    for split, least in enumerate(whole):
        below = abs(whole[split - 1].coefficient) if split else 0.0
        if abs(least.coefficient) <= _WORTH_CUTTING * below or not (split or continuous):
            continue
        for parts in (1, 2, 3, 4, 5, 10):
            unit = abs(least.coefficient) / parts
            found = _in_units(whole[split:], whole[:split] + continuous, unit, is_equation)
            if found is not None:
                return found
    return None


def _in_units(
    large: list[Term], small: list[Term], unit: float, is_equation: bool
) -> list[Term] | None:
    counts, rest = [], small[:]
    for term in large:
        count, left = round(term.coefficient / unit), math.remainder(term.coefficient, unit)
        rounding = 4 * math.ulp(term.coefficient)
        if abs(left) > rounding:
            if abs(left) > unit / DWARFS or (is_equation and not left.is_integer()):
                return None
            rest.append(term._replace(coefficient=left, given=False))
            if not left.is_integer():
                rest.append(Term(-rounding))
        counts.append(term._replace(coefficient=float(count), given=False))
    if all(term.variable < 0 for term in counts):
        return None
    most, least = _extreme(rest, 1), _extreme(rest, -1)
    # With a count below 0 the row must hold, and with one above 0 it must break.
    needs = [2 * most if is_equation else most] * (_extreme(counts, -1) < 0)
    needs += [-2 * least] * (_extreme(counts, 1) > 0)
    size = max(abs(term.coefficient) for term in rest)
    needed = max(needs, default=0.0)
    needed = needed if needed > size / DWARFS else size
    if _WORTH_CUTTING * needed >= unit:
        return None
    _check_digits(large, needed)
    return rest + [term._replace(coefficient=term.coefficient * needed) for term in counts]


def _with_switches_cut(
    terms: list[Term], side: int, literally: bool, forcing: bool = False
) -> list[Term] | None:
    """Cut down the whole variables that decide the row by one step from their end on `side`.

    From the greatest sum, such a step makes the row hold. When `forcing`, it is from the sum that
    is best for the row, and breaks it.
    """
    ends = _at_ends(terms, side)
    if not all(map(math.isfinite, ends.values())):
        return None
    values = [term.coefficient * ends[term.variable] for term in terms]
    margin, least = side * math.fsum(values), min(abs(term.coefficient) for term in terms)
    rounding = TOLERANCE * _size_left_after_cancelling(values)
    if abs(margin) < max(map(abs, values)) / DWARFS**2 and literally:
        _check_digits(terms, max(abs(margin), least))
    if abs(margin) <= rounding:
        if rounding > least / DWARFS:
            return None
        margin = 0.0
    if margin < 0 or (margin == 0 and not forcing):
        return None if len(terms) == 1 else [Term(1.0 if forcing else -1.0)]
    needed = max(2 * margin, least) if forcing else margin
    merged = _merged(terms)
    switches = {
        term.variable: term._replace(coefficient=math.copysign(needed, merged[term.variable]))
        for term in terms
        if term.whole and term.variable >= 0
        if abs(merged[term.variable]) > _WORTH_CUTTING * max(needed, least if not forcing else 0)
    }
    if not switches:
        return None
    kept = [term for term in terms if term.variable >= 0 and term.variable not in switches]
    kept += switches.values()
    before = math.fsum(term.coefficient * ends[term.variable] for term in kept)
    # The new row is checked at its own size, so it is given the rounding that the old one had.
    constant = side * margin - before - (rounding / 1000 if side < 0 or not forcing else 0)
    return kept + [Term(constant)] * (constant != 0)


def _check_digits(terms: Iterable[Term], size: float) -> None:
    """Where a given constant cancels, what was added to it before must have survived."""
    for term in terms:
        last_digit = math.ulp(term.coefficient)
        is_exact = last_digit < 0.01 and term.coefficient.is_integer()
        if term.given and last_digit > FAINT_TERM * size and not is_exact:
            raise TooFarApart(
                f"the constant {abs(term.coefficient):.6g} is so large that whatever was added to "
                "it is rounded away. Keep a big M in a product of its own, as in "
                "`load <= 30 + M * (1 - y)`."
            )


def _merged(terms: Iterable[Term]) -> dict[int, float]:
    coefficients = defaultdict(list)
    for term in terms:
        coefficients[term.variable].append(term.coefficient)
    return {variable: math.fsum(own) for variable, own in coefficients.items()}


def _at_ends(terms: list[Term], side: int) -> dict[int, float]:
    """Each variable's value where the sum is greatest (side 1) or least (side -1)."""
    merged = _merged(terms)
    ends = {t.variable: t.upper if side * merged[t.variable] > 0 else t.lower for t in terms}
    return {v: end if merged[v] or math.isfinite(end) else 0.0 for v, end in ends.items()}


def _extreme(terms: list[Term], side: int) -> float:
    ends = _at_ends(terms, side)
    if not all(map(math.isfinite, ends.values())):
        return side * math.inf
    return math.fsum(term.coefficient * ends[term.variable] for term in terms)


def _size_left_after_cancelling(values: Iterable[float]) -> float:
    counts = Counter(values)
    return sum(abs(value) * max(count - counts[-value], 0) for value, count in counts.items())


def big_m_ratios(program: Program) -> Floats:
    """For each row, its greatest integer term over its continuous ones; 0 if it lacks either."""
    if program.integer.all():
        return np.zeros(len(program.rows))
    matrix = program.rows.matrix
    largest = extreme_in_each_row(matrix[:, np.flatnonzero(program.integer)], np.maximum)
    beside = program.continuous_size(program.typical_values)
    return np.divide(largest, beside, out=np.zeros(len(beside)), where=beside > 0)
