"""The depth-first search for hub sets within a cost limit. It can be paused and resumed."""

from typing import NamedTuple, cast

import numpy as np

from chc_dsl.methods.core.compiled import kernel, subroutine
from chc_dsl.methods.search.kernels.allocation import (
    FOUND,
    IMPOSSIBLE,
    STACK_FULL,
    Answer,
    allocate,
    make_answer,
    narrow,
)
from chc_dsl.methods.search.kernels.bounds import Pricing, make_pricing, relax
from chc_dsl.methods.search.kernels.cuts import Cuts, add_one_more_hub, lacks_room, make_cuts
from chc_dsl.methods.search.kernels.flow import Flow, make_flow
from chc_dsl.methods.search.kernels.hub_rows import (
    BROKEN,
    UNCHANGED,
    Rules,
    apply_rules,
    most_violated_rule,
)
from chc_dsl.methods.search.kernels.propagation import (
    Coverage,
    blame,
    cap_by_scarce_nodes,
    count_options,
    make_coverage,
    scarcest,
)
from chc_dsl.methods.search.kernels.recent_verdicts import (
    UNKNOWN,
    RecentVerdicts,
    look_up,
    make_recent_verdicts,
)
from chc_dsl.methods.search.kernels.structures.bitsets import (
    Integers,
    discard,
    greatest_quotient,
    has,
    is_empty,
)
from chc_dsl.methods.search.kernels.structures.extras import Bins, Extras, make_bins
from chc_dsl.methods.search.kernels.structures.references import by_reference
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem, below
from chc_dsl.methods.search.kernels.structures.simplex import Simplex, make_simplex
from chc_dsl.methods.search.kernels.structures.state import (
    Level,
    Record,
    Stack,
    can_push,
    close,
    cover,
    exclude,
    level_at,
    push,
    reserve,
    reset_slot,
)
from chc_dsl.methods.search.kernels.window_split import Split, find_split, keep_to_caps, make_split

# Why `explore` returns, besides the verdicts FOUND, UNDECIDED and STACK_FULL.
PAUSED, EXHAUSTED = 5, 6
NOT_STARTED = -2
PROGRESS = np.dtype(
    [
        ("depth", "i8"),
        # Only hub sets that cost at most this are wanted.
        ("limit", "f8"),
        # Whether an allocation settles a set. Then each find lowers the limit and sets `improved`.
        ("lowers_limit", "?"),
        ("improved", "?"),
        # The most nodes a hub for an allocation's search.
        ("patience", "i8"),
        # Whether it may branch on how the window is split.
        ("splits", "?"),
        # A measure of effort: one for each node of either search, and more for large ones.
        ("steps", "i8"),
        ("nodes", "i8"),
        ("hub_sets", "i8"),
    ],
    align=True,
)
# Below the root, a node with more options than this seldom caps a radius.
_SCARCE = 4.0
_WORK_PER_STEP = 3000
# What a step of an allocation's search counts for, if it prices limits and mends.
_EFFORT_WITH_EXTRAS = 5
# The sums that a pass over the pairs' windows may take, at the root and below it.
_ROOT_PAIR_WORK, _PAIR_WORK = 3e7, 5e4


@by_reference
class Workspace(NamedTuple):
    """Every array that a walk needs, made once, since the kernels create none."""

    coverage: Coverage
    flow: Flow
    simplex: Simplex
    cuts: Cuts
    pricing: Pricing
    answer: Answer
    verdicts: RecentVerdicts
    split: Split
    # None without extras.
    bins: Bins


def make_workspace(extras: Extras | None, size: int, words: int) -> Workspace:
    return Workspace(
        make_coverage(size, words),
        make_flow(size, words),
        make_simplex(size),
        make_cuts(size),
        make_pricing(size, words),
        make_answer(size),
        make_recent_verdicts(words),
        make_split(size),
        cast(Bins, extras and make_bins(extras, size, words)),
    )


@kernel
def explore(
    problem: SearchProblem,
    extras: Extras | None,
    rules: Rules,
    work: Workspace,
    stack: Stack,
    records: Record,
    kept: Integers,
    until: int,
) -> int:
    """Look for hub sets that contain the hubs `kept`, until step `until`.

    `records` is one PROGRESS record. Every design within its limit whose hubs have not been
    returned lies under one of the levels 0 to `depth` of the stack, so the least of their bounds is
    a valid bound.

    It returns at each new set that it cannot settle, which is then open at the top of the stack.
    Called again, it goes on as if that set had no allocation, so its supersets are not lost.
    """
    return _explore(problem, extras, rules, work, stack, records, kept, until)


@subroutine
def _explore(
    problem: SearchProblem,
    extras: Extras | None,
    rules: Rules,
    work: Workspace,
    stack: Stack,
    records: Record,
    kept: Integers,
    until: int,
) -> int:
    coverage, flow, cuts, bins = work.coverage, work.flow, work.cuts, work.bins
    simplex, pricing, answer, verdicts = work.simplex, work.pricing, work.answer, work.verdicts
    progress, has_pair_windows, effort = records[0], False, 1
    if extras is not None:
        has_pair_windows, effort = len(extras.due) > 0, _EFFORT_WITH_EXTRAS
    if progress.depth == NOT_STARTED:
        progress.depth = 0
        _plant(problem, stack, kept)
    while progress.depth >= 0:
        if progress.steps >= until:
            return PAUSED
        if not can_push(stack, progress.depth):
            return STACK_FULL
        progress.nodes += 1
        level = level_at(stack, progress.depth)
        frame, limit = level.frame, progress.limit
        progress.steps += 1 + frame.count * len(problem.everyone) // _WORK_PER_STEP
        scarce = _SCARCE if frame.bound >= 0 else max(_SCARCE, len(problem.cost) / 2)
        alive = frame.bound <= limit and _tighten(problem, extras, rules, level, coverage, scarce)
        spent, opened, verdict = _spent(problem, level), frame.opened, UNKNOWN
        alive = alive and spent <= limit
        if alive and _may_suffice(problem, extras, rules, level, coverage, cuts, flow, bins):
            entry = look_up(verdicts, level.hub[:opened])
            verdict = verdicts.verdict[entry]
            if verdict == UNKNOWN:
                patience = progress.patience * opened
                verdict, steps = allocate(
                    problem, extras, stack, progress.depth, coverage, flow, bins, answer, patience
                )
                progress.steps += effort * steps
                if verdict != STACK_FULL:
                    verdicts.verdict[entry] = verdict
                    progress.hub_sets += 1
                if verdict == FOUND and progress.lowers_limit:
                    progress.limit, progress.improved = below(spent, problem.cost_step), True
                elif verdict != IMPOSSIBLE:
                    return verdict
                continue
        spare = -1.0
        if alive:
            cuts.rows[0] = 0
            if is_empty(coverage.unreached):
                add_one_more_hub(level, cuts)
            budget = limit - spent
            needed, pivots = relax(
                problem,
                extras,
                rules,
                level,
                coverage,
                simplex,
                cuts,
                flow,
                bins,
                pricing,
                budget,
            )
            progress.steps += pivots * frame.count // _WORK_PER_STEP
            frame.bound, spare = max(frame.bound, spent + needed, 0.0), budget - needed
            alive = spare >= 0
        if alive and _close_dearer(level, pricing, spare):
            alive = _tighten(problem, extras, rules, level, coverage, 0.0)
        if not alive or frame.count == opened:
            blame(coverage, frame.node)
            progress.depth -= 1
        elif frame.opened != opened:
            continue
        elif progress.splits and find_split(problem, level, cuts.share, work.split):
            _split_window(problem, stack, progress.depth, work.split)
            progress.depth += 1
        else:
            # If only capacity or a rule is wanting, trying radii would repeat the same hub sets.
            on_balls = verdict == IMPOSSIBLE or not is_empty(coverage.unreached)
            node = scarcest(coverage) if on_balls else -1
            # A wide ball says little about a pair with a narrow window, so the node itself goes.
            alone = has_pair_windows and on_balls and (verdict == IMPOSSIBLE or node < 0)
            if alone:
                count_options(level, coverage, coverage.shared)
                node = greatest_quotient(coverage.trouble, coverage.options, coverage.shared)
            _branch(problem, stack, progress.depth, cuts, pricing, node, alone, spare)
            progress.depth += 1
    return EXHAUSTED


@subroutine
def _plant(problem: SearchProblem, stack: Stack, kept: Integers) -> None:
    level = level_at(stack, 0)
    frame = level.frame
    frame.count, frame.opened, frame.node, frame.bound = len(problem.cost), 0, -1, -1.0
    for hub in range(frame.count):
        reset_slot(problem, level, hub, hub)
    for hub in kept:
        for slot in range(frame.opened, frame.count):
            if level.hub[slot] == hub:
                cover(problem, level, slot, hub)
                break


@subroutine
def _tighten(
    problem: SearchProblem,
    extras: Extras | None,
    rules: Rules,
    level: Level,
    coverage: Coverage,
    scarce: float,
) -> bool:
    """Propagate all that is known. False if the level has no design."""
    capped, work = False, _PAIR_WORK if level.frame.bound >= 0 else _ROOT_PAIR_WORK
    while narrow(problem, extras, level, coverage, work):
        outcome = apply_rules(problem, rules, level, coverage.slots)
        if outcome == BROKEN:
            break
        if outcome == UNCHANGED:
            count_options(level, coverage, coverage.uncovered)
            if capped or not cap_by_scarce_nodes(problem, level, coverage, scarce):
                return True
            capped = True
    return False


@subroutine
def _spent(problem: SearchProblem, level: Level) -> float:
    spent = 0.0
    for slot in range(level.frame.opened):
        spent += problem.cost[level.hub[slot]]
    return spent


@subroutine
def _may_suffice(
    problem: SearchProblem,
    extras: Extras | None,
    rules: Rules,
    level: Level,
    coverage: Coverage,
    cuts: Cuts,
    flow: Flow,
    bins: Bins,
) -> bool:
    """False if the level surely needs another hub. Sets the open hubs' `cuts.share`."""
    cuts.share[:] = 0.0
    for slot in range(level.frame.opened):
        cuts.share[level.hub[slot]] = 1.0
    if not is_empty(coverage.unreached) or most_violated_rule(rules, cuts.share, 0.0) >= 0:
        return False
    return not lacks_room(problem, extras, level, cuts, flow, bins, False)


@subroutine
def _close_dearer(level: Level, pricing: Pricing, price: float) -> bool:
    changed = False
    for slot in range(level.frame.opened, level.frame.count):
        if pricing.price[level.hub[slot]] > price:
            close(level, slot)
            changed = True
    return changed


@subroutine
def _split_window(problem: SearchProblem, stack: Stack, depth: int, split: Split) -> None:
    """Above `depth`, the hubs keep to the caps on collection; at `depth`, to those on delivery."""
    push(stack, depth)
    for side in range(2):
        level = level_at(stack, depth + 1 - side)
        level.frame.node = -1
        keep_to_caps(problem, level, split, side)


@subroutine
def _branch(
    problem: SearchProblem,
    stack: Stack,
    depth: int,
    cuts: Cuts,
    pricing: Pricing,
    node: int,
    alone: bool,
    spare: float,
) -> None:
    """Above `depth`, a hub's ball holds `node`; at `depth` it does not. With no node, a hub opens.

    If the node goes `alone`, the hub serves it above, and not at `depth`, whatever the radius.
    `spare` is what the limit leaves above the level's relaxation.
    """
    level = level_at(stack, depth)
    slot = _best_option(problem, level, cuts, pricing, node)
    hub = level.hub[slot]
    push(stack, depth)
    child = level_at(stack, depth + 1)
    level.frame.node = child.frame.node = node
    cover(problem, child, slot, node if node >= 0 else hub)
    _close_dearer(child, pricing, spare - (pricing.price[hub] if slot >= level.frame.opened else 0))
    if node < 0 or node == hub:
        close(level, slot)
    elif alone:
        # A candidate has moved to the last open slot.
        reserve(child, min(slot, level.frame.opened), node)
        discard(level.reach[slot], node)
    else:
        exclude(problem, level, slot, node)


@subroutine
def _best_option(
    problem: SearchProblem, level: Level, cuts: Cuts, pricing: Pricing, node: int
) -> int:
    """The slot that the relaxation favours, of those that reach `node`, or of all candidates."""
    best, best_key = -1, (0.0, 0.0, 0.0)
    for slot in range(0 if node >= 0 else level.frame.opened, level.frame.count):
        hub = level.hub[slot]
        if node < 0 or has(level.reach[slot], node):
            price = pricing.price[hub] if slot >= level.frame.opened else 0.0
            key = (-cuts.share[hub], price, problem.time[0, hub, max(node, 0)])
            if best < 0 or key < best_key:
                best, best_key = slot, key
    return best
