"""The next best designs: each is the best whose hubs do not include all those of an earlier one."""

from collections.abc import Callable
from dataclasses import replace

from chc_dsl.methods.core.job import Outcome
from chc_dsl.methods.core.run import Run

UNFINISHED = "The limits ended the search for alternatives after {} of {}."
NO_MORE = "There is no {}alternative: every other design has all the hubs of one of these."


def with_alternatives(
    best: Outcome,
    run: Run,
    count: int,
    solve: Callable[[Run], Outcome],
    emit: Callable[[Outcome], None],
) -> Outcome:
    """`best`, which `run` ended in, with up to `count` alternatives. Its own figures stay."""
    if best.design is None:
        return best
    problem, barred, bound = run.problem, [best.design.hubs], run.dual
    least_share = 0.0
    while (found := len(best.alternatives)) < count:
        # Should a limit end the process meanwhile, this stands.
        emit(unfinished := replace(best, message=UNFINISHED.format(found, count)))
        if run.out_of_time:
            return unfinished
        # One that is hard to prove leaves time for the others.
        share = min(1.0, max(least_share, 2 / (count - found + 1)))
        following = Run(problem, run.share_of_time(share), lambda _: None, barred)
        following.raise_bound(bound)
        outcome = solve(following)
        if outcome.status == "infeasible":
            return replace(best, message=NO_MORE.format("further " * bool(found)))
        if outcome.status in ("error", "unsupported"):
            return replace(best, message=f"Alternative {found + 1} failed: {outcome.message}")
        if outcome.design is None:
            if share == 1 or not following.out_of_time:
                return unfinished
            # The later ones cannot be sought without this one, so their time goes to it.
            least_share = 4 * share
            continue
        design = following.tidied_design() or outcome.design
        if any(set(hubs) <= set(design.hubs) for hubs in barred):
            return replace(best, message="In this model, is_hub does not tell designs apart.")
        best = replace(best, alternatives=(*best.alternatives, replace(outcome, design=design)))
        barred, bound = [*barred, design.hubs], min(following.dual, following.primal)
    return best
