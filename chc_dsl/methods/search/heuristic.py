"""Better designs from the best one: keep most of its hubs, and search afresh for the rest."""

import numpy as np

from chc_dsl.methods.search.bitsets import Integers
from chc_dsl.methods.search.problem import HubSet, Problem


class Neighbourhoods:
    """Chooses the hubs to keep. It frees more while the searches end early, and else fewer."""

    def __init__(self, problem: Problem) -> None:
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
