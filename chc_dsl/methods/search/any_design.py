"""Asking the search for a design at any cost, which is how other objectives make use of it."""

from dataclasses import replace

import numpy as np

from chc_dsl.methods.core.instance import Allocation, Instance
from chc_dsl.methods.search import engine
from chc_dsl.methods.search.kernels.hub_rows import HubRows
from chc_dsl.programs import Rows


class _Found(Exception):
    """Unwinds the search with its first design."""


def any_design(
    instance: Instance, rows: Rows | None, deadline: float, threads: int = 1
) -> tuple[Allocation | None, bool]:
    """A design that meets these rows on its hubs, or None; and whether that answer is certain."""

    def stop_at(allocation: Allocation) -> None:
        raise _Found(allocation)

    try:
        result = engine.search(
            # A cost on every hub gives the search its sense of direction.
            replace(instance, fixed_cost=np.ones(instance.size)),
            deadline=deadline,
            threads=threads,
            on_design=stop_at,
            on_bound=lambda bound: None,
            hub_rows=HubRows(rows.matrix.toarray(), rows.lower, rows.upper) if rows else None,
        )
    except _Found as first:
        return first.args[0], True
    return None, result.proven
