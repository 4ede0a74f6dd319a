"""What follows from the user's hub rows at a level."""

from chc_dsl.methods.compiled import subroutine
from chc_dsl.methods.search.bitsets import Integers
from chc_dsl.methods.search.problem import Problem, Rules
from chc_dsl.methods.search.state import Level, close, cover

UNCHANGED, CHANGED, BROKEN = 0, 1, 2
_ROUNDING = 1e-11


@subroutine
def apply_rules(problem: Problem, rules: Rules, level: Level, slot_of: Integers) -> int:
    """Close the candidates that a row cannot bear, or open one that it cannot do without."""
    if len(rules.least) == 0:
        return UNCHANGED
    opened, outcome = level.frame.opened, UNCHANGED
    slot_of[:] = -1
    for slot in range(level.frame.count):
        slot_of[level.hub[slot]] = slot
    for row in range(len(rules.least)):
        spare = _ROUNDING - rules.least[row]
        for entry in range(rules.start[row], rules.start[row + 1]):
            slot, weight = slot_of[rules.hub[entry]], rules.weight[entry]
            if slot >= 0 and (slot < opened or weight > 0):
                spare += weight
        if spare < 0:
            return BROKEN
        for entry in range(rules.start[row], rules.start[row + 1]):
            hub, weight = rules.hub[entry], rules.weight[entry]
            if slot_of[hub] < opened or abs(weight) <= spare:
                continue
            if weight > 0:
                cover(problem, level, slot_of[hub], hub)
                return CHANGED
            close(level, slot_of[hub])
            slot_of[hub], outcome = -1, CHANGED
    return outcome
