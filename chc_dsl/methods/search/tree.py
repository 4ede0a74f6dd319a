"""The depth-first search for hub sets within a cost limit. It can be paused and resumed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chc_dsl.methods.compiled import kernel, subroutine
from chc_dsl.methods.search.allocation import (
    IMPOSSIBLE,
    STACK_FULL,
    Answer,
    allocate,
    make_answer,
)
from chc_dsl.methods.search.bitsets import Bits, Integers, add, first_shared, has
from chc_dsl.methods.search.bounds import Pricing, make_pricing, relax
from chc_dsl.methods.search.cuts import (
    Cuts,
    add_one_more_hub,
    find_crowd,
    make_cuts,
    most_violated_rule,
)
from chc_dsl.methods.search.flow import Flow, make_flow
from chc_dsl.methods.search.problem import Problem, Rules
from chc_dsl.methods.search.propagation import (
    Coverage,
    cap_by_scarce_nodes,
    count_options,
    make_coverage,
    propagate,
    scarcest,
)
from chc_dsl.methods.search.rules import BROKEN, CHANGED, apply_rules
from chc_dsl.methods.search.simplex import Simplex, make_simplex
from chc_dsl.methods.search.state import (
    Level,
    Record,
    Stack,
    can_push,
    close,
    cover,
    exclude,
    level_at,
    push,
    reset_slot,
)

# Why `explore` returns, besides the verdicts FOUND, UNDECIDED and STACK_FULL.
PAUSED, EXHAUSTED = 5, 6
NOT_STARTED = -2
PROGRESS = np.dtype(
    [
        ("depth", "i8"),
        ("steps", "i8"),
        ("nodes", "i8"),
        ("hub_sets", "i8"),
        ("pivots", "i8"),
        ("allocation_steps", "i8"),
    ],
    align=True,
)
_MEMORY_BITS = 12
_ENTRIES = 1 << _MEMORY_BITS


class Memory(NamedTuple):
    """Recent verdicts on hub sets. A set that is forgotten is only decided again."""

    hubs: Bits
    verdict: NDArray[np.int8]
    # The set that was looked up last.
    latest: Bits


class Workspace(NamedTuple):
    coverage: Coverage
    flow: Flow
    simplex: Simplex
    cuts: Cuts
    pricing: Pricing
    answer: Answer
    memory: Memory


def make_memory(words: int) -> Memory:
    hubs = np.empty((_ENTRIES + 1, words), np.int64)
    return Memory(hubs[1:], np.zeros(_ENTRIES, np.int8), hubs[0])


def make_workspace(size: int, words: int) -> Workspace:
    return Workspace(
        make_coverage(size, words),
        make_flow(size, words),
        make_simplex(size),
        make_cuts(size),
        make_pricing(size, words),
        make_answer(size),
        make_memory(words),
    )


@kernel
def explore(
    problem: Problem,
    rules: Rules,
    work: Workspace,
    stack: Stack,
    records: Record,
    kept: Integers,
    limit: float,
    until: int,
) -> int:
    """Look for hub sets that contain `kept` and cost at most `limit`, until step `until`."""
    coverage, flow, simplex, cuts, pricing, answer, memory = work
    progress = records[0]
    if progress.depth == NOT_STARTED:
        progress.depth = 0 if _plant(problem, stack, kept) else -1
    while progress.depth >= 0:
        if progress.steps >= until:
            return PAUSED
        if not can_push(stack, progress.depth):
            return STACK_FULL
        level = level_at(stack, progress.depth)
        frame = level.frame
        progress.steps += 1
        progress.nodes += 1
        if frame.bound > limit or not _tighten(problem, rules, level, coverage, limit):
            progress.depth -= 1
            continue
        spent = _spent(problem, level)
        cuts.count[0], verdict = 0, 0
        cuts.share[:] = 0.0
        for slot in range(frame.opened):
            cuts.share[level.hub[slot]] = 1.0
        reached = first_shared(coverage.unreached, coverage.unreached) < 0
        if (
            reached
            and most_violated_rule(rules, cuts.share, 0.0) < 0
            and not (problem.capacitated and find_crowd(problem, level, cuts, flow))
        ):
            entry = _look_up(memory, level)
            verdict = memory.verdict[entry]
            if verdict == 0:
                verdict, steps = allocate(
                    problem,
                    stack,
                    progress.depth,
                    coverage,
                    flow,
                    answer,
                    progress.allocation_steps,
                )
                progress.steps += steps
                if verdict != STACK_FULL:
                    memory.verdict[entry] = verdict
                    progress.hub_sets += 1
                if verdict != IMPOSSIBLE:
                    return verdict
                continue
        if reached:
            add_one_more_hub(level, cuts)
        bound = spent + relax(
            problem,
            rules,
            level,
            coverage,
            simplex,
            cuts,
            flow,
            pricing,
            limit - spent,
            progress.pivots,
        )
        frame.bound = max(frame.bound, bound)
        opened = frame.opened
        if bound > limit or (
            _close_dearer(level, pricing, limit - bound)
            and not _tighten(problem, rules, level, coverage, limit)
        ):
            progress.depth -= 1
            continue
        if frame.opened > opened:
            continue
        node = -1
        if first_shared(coverage.unreached, coverage.unreached) >= 0:
            node = scarcest(coverage, coverage.uncovered if 0 else coverage.unreached)
        elif verdict == IMPOSSIBLE or 0:
            node = scarcest(coverage, coverage.uncovered)
        slot = _best_option(problem, level, cuts, pricing, node)
        if slot < 0:
            progress.depth -= 1
            continue
        hub = level.hub[slot]
        if node < 0:
            node = hub
        push(stack, progress.depth)
        child = level_at(stack, progress.depth + 1)
        cover(problem, child, slot, node)
        if slot >= opened:
            _close_dearer(child, pricing, limit - bound - pricing.price[hub])
            child.frame.bound = max(frame.bound, bound + pricing.price[hub])
        if node == hub:
            close(level, slot)
        else:
            exclude(problem, level, slot, node)
        progress.depth += 1
    return EXHAUSTED


@subroutine
def _plant(problem: Problem, stack: Stack, kept: Integers) -> bool:
    frame = stack.frames[0]
    frame.start, frame.count, frame.opened, frame.bound = 0, len(problem.cost), 0, 0.0
    level = level_at(stack, 0)
    for hub in range(frame.count):
        reset_slot(problem, level, hub, hub)
    for hub in kept:
        for slot in range(frame.opened, frame.count):
            if level.hub[slot] == hub:
                cover(problem, level, slot, hub)
                break
    return True


@subroutine
def _spent(problem: Problem, level: Level) -> float:
    spent = 0.0
    for slot in range(level.frame.opened):
        spent += problem.cost[level.hub[slot]]
    return spent


@subroutine
def _tighten(
    problem: Problem, rules: Rules, level: Level, coverage: Coverage, limit: float
) -> bool:
    """Propagate all that is known. False if the level has no design within `limit`."""
    rounds = 0
    while True:
        if not propagate(problem, level, coverage):
            return False
        outcome = apply_rules(problem, rules, level, coverage.slots)
        if outcome == BROKEN:
            return False
        if outcome == CHANGED:
            continue
        count_options(level, coverage)
        rounds += 1
        if rounds > 0 + 1 or not cap_by_scarce_nodes(
            problem, level, coverage, 8 if level.frame.start else 1e9
        ):
            return _spent(problem, level) <= limit


@subroutine
def _close_dearer(level: Level, pricing: Pricing, price: float) -> bool:
    changed = False
    for slot in range(level.frame.opened, level.frame.count):
        if pricing.price[level.hub[slot]] > price:
            close(level, slot)
            changed = True
    return changed


@subroutine
def _look_up(memory: Memory, level: Level) -> int:
    """The entry of the open hubs. Its verdict is 0 if they are new."""
    memory.latest[:] = 0
    for slot in range(level.frame.opened):
        add(memory.latest, level.hub[slot])
    mixed = np.uint64(0)
    for word in memory.latest:
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ np.uint64(word)) * np.uint64(0x9E3779B97F4A7C15)
    entry = np.int64(mixed >> np.uint64(64 - _MEMORY_BITS))
    for w in range(len(memory.latest)):
        if memory.hubs[entry, w] != memory.latest[w]:
            memory.hubs[entry, w], memory.verdict[entry] = memory.latest[w], 0
    return entry


@subroutine
def _best_option(problem: Problem, level: Level, cuts: Cuts, pricing: Pricing, node: int) -> int:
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
