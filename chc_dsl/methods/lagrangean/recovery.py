"""Making designs of relaxed solutions: as they stand, or from the hubs that they open."""

import numpy as np

from chc_dsl.methods.core.run import Run, allocation_in
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from chc_dsl.methods.mip.completion import complete, open_among, open_exactly
from chc_dsl.programs import Floats

# Candidates beyond the hubs of the relaxed solution and of the best design: more each time.
_MORE_HUBS, _MOST_MORE_HUBS = 6, 18


def offer_as_it_stands(run: Run, relaxation: Relaxation, values: Floats) -> None:
    """Offer a relaxed solution, or else its allocation, in case that is a design."""
    program, problem = relaxation.program, run.problem
    if problem.recognised.cost and program.cost_of(values) >= run.primal:
        return
    if program.rows_of.keys() == problem.model.constraints.keys() and run.offer(program, values):
        return
    if (program.values_of("z", values).sum(axis=1) == 1).all():
        complete(run, allocation_in(program, values))


class Recovery:
    """HiGHS allocates the nodes to each new set of hubs that L_z opens.

    With `widely`, it then also chooses among those hubs and some others.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._tried_sets: set[tuple[int, ...]] = set()
        self._tried_pools: list[set[int]] = []

    def offer(self, relaxation: Relaxation, values: Floats, widely: bool) -> None:
        """Offer the run what can be made of one relaxed solution."""
        run, program = self._run, relaxation.program
        hubs = tuple(np.flatnonzero(program.values_of("z", values).diagonal()).tolist())
        if hubs and hubs not in self._tried_sets and not run.closed:
            self._tried_sets.add(hubs)
            open_exactly(run, hubs, run.share_of_time(0.25, at_most=30))
        pool = self._pool(relaxation, hubs)
        if widely and not run.closed and not any(pool <= tried for tried in self._tried_pools):
            self._tried_pools.append(pool)
            open_among(run, sorted(pool), run.share_of_time(0.25, at_most=30))

    def _pool(self, relaxation: Relaxation, hubs: tuple[int, ...]) -> set[int]:
        """These hubs, the best design's, those that L_z met lately, and these hubs' neighbours."""
        allocation, instance = self._run.allocation, self._run.problem.instance
        best = [] if allocation is None else allocation[allocation >= 0].tolist()
        lately = [hub for met in relaxation.hub_sets[:-4:-1] for hub in met]
        nearest = (
            np.argsort(instance.trips.last_leg[list(hubs)], axis=1, kind="stable")
            .T.ravel()
            .tolist()
        )
        more = min(_MORE_HUBS * (1 + len(self._tried_pools)), _MOST_MORE_HUBS)
        ranked = list(dict.fromkeys([*hubs, *best, *lately, *nearest]))
        return set(ranked[: len({*hubs, *best}) + more])
