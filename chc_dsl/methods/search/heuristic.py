"""Where to look for good designs: among balls that cannot clash, and near the best design."""

import numpy as np

from chc_dsl.methods.search.kernels.structures.bitsets import Integers
from chc_dsl.methods.search.kernels.structures.search_problem import HubSet, SearchProblem


def with_even_radii(problem: SearchProblem) -> SearchProblem:
    """A restriction where each hub must reach a central node within half the window.

    If times obey the triangle inequality, no two balls then clash. The bound, which does not see
    clashes, becomes a good guide, and no early hub takes a radius that starves all the others.
    """
    size = len(problem.cost)
    centre = problem.leg.max(axis=(0, 2)).argmin()
    radius = problem.window / 2 - problem.leg[:, centre]
    within = np.logical_and.reduce(problem.time <= radius[:, :, None])
    within[np.arange(size), np.arange(size)] = True
    words = np.packbits(within, axis=1, bitorder="little").view(np.int64)
    return problem._replace(reach=problem.reach & words)


class Neighbourhoods:
    """Chooses the hubs to keep. It frees more while the searches end early, and else fewer."""

    def __init__(self, problem: SearchProblem) -> None:
        self._time = problem.time[0]
        self._random = np.random.default_rng(0)
        self._freed = 3.0

    def keep(self, hubs: HubSet) -> Integers:
        nodes = np.array(hubs)
        self._freed = min(self._freed, len(hubs))
        distance = self._random.uniform(1, 2, len(nodes))
        # Neighbours compete for nodes, but the hubs far apart are the ones that share the window.
        if self._random.random() < 0.7:
            distance *= self._time[self._random.choice(nodes), nodes]
        return nodes[np.argsort(distance)[int(self._freed + self._random.random()) :]]

    def learn(self, exhausted: bool) -> None:
        self._freed = max(self._freed * 1.05 if exhausted else self._freed / 1.15, 1.5)
