"""`lagrangean_tight`: the same ascent, with designs recovered from the relaxed solutions' hubs."""

import numpy as np

from chc_dsl.language.program import Floats
from chc_dsl.methods.completion import open_among, open_exactly
from chc_dsl.methods.lagrangean.classic import check, offer_as_it_stands, warm_up
from chc_dsl.methods.lagrangean.relaxation import Relaxation
from chc_dsl.methods.lagrangean.subgradient import ascend
from chc_dsl.methods.run import Run

__all__ = ["check", "solve", "warm_up"]

# Candidates beyond the hubs of the relaxed solution and of the best design.
_MORE_HUBS = 6


def solve(run: Run) -> None:
    ascend(run, _Recovery(run))


class _Recovery:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._tried: set[tuple[int, ...]] = set()

    def __call__(self, relaxation: Relaxation, values: Floats) -> None:
        run, program = self._run, relaxation.program
        offer_as_it_stands(run, relaxation, values)
        hubs = tuple(np.flatnonzero(program.values_of("z", values).diagonal()).tolist())
        if run.closed or not hubs or hubs in self._tried:
            return
        self._tried.add(hubs)
        open_exactly(run, hubs, run.share_of_time(0.25, at_most=30))
        if not run.closed:
            open_among(run, self._pool(relaxation, hubs), run.share_of_time(0.25, at_most=30))

    def _pool(self, relaxation: Relaxation, hubs: tuple[int, ...]) -> list[int]:
        """These hubs, the best design's, those that L_z met lately, and cheap neighbours."""
        allocation, instance = self._run.allocation, self._run.problem.instance
        pool = dict.fromkeys([*hubs, *([] if allocation is None else allocation[allocation >= 0])])
        size = len(pool) + _MORE_HUBS
        lately = [hub for met in relaxation.hub_sets[:-4:-1] for hub in met]
        nearest = np.argsort(instance.time[list(hubs)], axis=1, kind="stable").T.ravel()
        return list(pool | dict.fromkeys([*lately, *nearest.tolist()]))[:size]
