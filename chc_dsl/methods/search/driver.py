"""`search` on the loaded model: as it is, with rules, or by falling back to the MIP."""

import numpy as np

from chc_dsl.language import LEG_DIMS
from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.core.protocol import Feature, Method
from chc_dsl.methods.core.run import Run, allocation_in
from chc_dsl.methods.search import centre, engine
from chc_dsl.methods.search.kernels.hub_rows import HubRows

# Rules that turn down more hub sets than this are better left to a solver that sees their rows.
_MOST_REJECTIONS = 150


class _GiveUp(Exception):
    """The search cannot finish this model; the reason reads on from "because"."""


class Search(Method):
    """The exact branch and bound. It imports HiGHS only for a model that needs it."""

    takes = frozenset[Feature]({"transport costs"})
    keeps_rules = True

    def warm_up(self) -> None:
        engine.warm_up()

    def warm_up_for_edits(self) -> None:
        engine.warm_up(with_extras=True)

    def warm_up_for_transport(self) -> None:
        from chc_dsl.methods.search.transport import on_the_model

        on_the_model.warm_up()

    def solve(self, run: Run) -> None:
        try:
            (_search if run.arrays.has_cost else _search_with_transport)(run)
        except _GiveUp as reason:
            self.solve_instead(run, str(reason))

    def solve_instead(self, run: Run, reason: str) -> None:
        from chc_dsl.methods.mip.whole_model import WholeModel

        if centre.is_solved_for(run):
            _note_edits(run)
            centre.find_least_window(run)
        if not (run.out_of_time or run.closed or run.dual == np.inf):
            name = "4-index MIP" if "x" in run.problem.model.parts else "radius MIP"
            run.note(f"The search fell back to the {name}, because {reason}.")
            WholeModel().solve(run)


def _search(run: Run) -> None:
    arrays = run.arrays
    rows, rule_check = arrays.hub_rows, _RuleCheck(run) if arrays.unread else None
    _note_edits(run)
    result = engine.search(
        arrays.instance,
        deadline=run.deadline,
        # The rule check has offered each design that it accepts.
        on_design=lambda allocation: None if rule_check else _offer(run, allocation),
        on_bound=lambda bound: run.raise_bound(bound + arrays.offset),
        hub_rows=HubRows(rows.matrix.toarray(), rows.lower, rows.upper) if rows else None,
        rule_check=rule_check,
        threads=run.problem.job.options.get("threads", 1),
        concluding=run.concluding,
    )
    run.sizes |= result.counts
    with run.concluding():
        run.raise_bound(run.primal if result.proven else result.bound + arrays.offset)


def _search_with_transport(run: Run) -> None:
    from chc_dsl.methods.search.transport import on_the_model

    _note_edits(run)
    if reason := on_the_model.search_with_transport(run, _MOST_REJECTIONS):
        raise _GiveUp(reason)


def _note_edits(run: Run) -> None:
    arrays, data = run.arrays, run.problem.model.data_dims
    held = [f"{name} as the times of that leg" for name in LEG_DIMS if name in data]
    if arrays.instance.trips.pair_windows is not None:
        held.append("beta as a window for each pair")
    held += [f"{name} as {' and '.join(kinds)}" for name, kinds in arrays.read_as.items()]
    if held:
        run.note(f"The search held these edits in its own tree: {'; '.join(held)}.")


def _offer(run: Run, allocation: Allocation) -> None:
    if run.offer_allocation(allocation):
        return
    if not run.arrays.is_edited:
        raise RuntimeError("A design from the search failed verification.")
    from chc_dsl.methods.mip.completion import complete

    if not complete(run, allocation):
        raise _GiveUp("a design met a rule only to within rounding")


class _RuleCheck:
    """Tries each set of hubs against the rules that the search cannot read."""

    def __init__(self, run: Run) -> None:
        self._run, self._rejections = run, 0
        self._rules = " and ".join(run.arrays.unread)
        run.note(f"HiGHS tried each set of hubs against {self._rules}.")

    def __call__(self, allocation: Allocation) -> Allocation | None:
        from chc_dsl.methods.mip.completion import open_exactly

        run = self._run
        if run.offer_allocation(allocation):
            return allocation
        solved = open_exactly(run, np.unique(allocation), run.deadline)
        if solved.values is not None:
            return allocation_in(run.completing_program, solved.values)
        self._rejections += 1
        if solved.ending != "infeasible":
            raise _GiveUp("HiGHS could not decide a set of hubs")
        if self._rejections > _MOST_REJECTIONS:
            raise _GiveUp(f"{self._rules} turned down over {_MOST_REJECTIONS} sets of hubs")
        return None
