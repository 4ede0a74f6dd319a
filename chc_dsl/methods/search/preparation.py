"""Splitting an edited instance into what radii and one flow can see, and the extras."""

import numpy as np

from chc_dsl.methods.core.instance import HubLimit, Instance, Trips
from chc_dsl.methods.search.kernels.structures.bitsets import WORD, Integers
from chc_dsl.methods.search.kernels.structures.extras import Extras
from chc_dsl.methods.search.kernels.structures.search_problem import SearchProblem, make_problem
from chc_dsl.programs import TRIP_ROUNDING, Flags, Floats, fits, widened

# A weight for each node, and what each hub can take of it.
Load = tuple[Floats, Floats]
# Splitting the window paid on distances with up to about 15% of noise, which this stands for.
_ALIKE = 0.22


def prepare(instance: Instance) -> tuple[SearchProblem, Extras | None, Integers]:
    """The problem, which is a relaxation; what it leaves out; and its nodes' own positions."""
    if not instance.limits and instance.trips.pair_windows is None:
        problem, order = make_problem(instance)
        return problem, None, order
    trips, size = instance.trips, instance.size
    there_and_back = trips.first_leg + trips.hub_leg.diagonal() + trips.last_leg.T
    own_window = np.broadcast_to(trips.windows, (size, size)).diagonal()[:, None]
    allowed = instance.allowed & fits(there_and_back, own_window) & (there_and_back < np.inf)
    limits = instance.every_limit
    first, *others = _loads(limits, allowed)
    trips, due = _with_one_window(trips)
    problem, order = make_problem(Instance(trips, *first, instance.fixed_cost, allowed))
    weight, most = _scaled(limits, allowed, order)
    due = np.empty((0, size, size)) if due is None else _by_side(due, len(problem.time))
    extras = Extras(
        _padded(weight),
        most,
        np.abs(most) + np.abs(weight).sum(axis=2),
        _padded(np.array([load[order] for load, _ in others]).reshape(-1, size)),
        np.array([widened(room[order]) for _, room in others]).reshape(-1, size),
        _padded(due[:, order][:, :, order]),
    )
    return problem, extras, order


def has_geometry(problem: SearchProblem) -> bool:
    """Whether neighbours have much the same legs to other hubs, as they do on a map."""
    legs = problem.leg[0, :: max(len(problem.cost) // 16, 1)]
    with np.errstate(invalid="ignore"):
        neighbours = legs.argsort(axis=1)[:, min(1, len(problem.cost) - 1)]
        near, far = (
            np.median(np.nan_to_num(np.abs(legs - others)))
            for others in (problem.leg[0, neighbours], np.roll(legs, 1, axis=0))
        )
    return bool(near < _ALIKE * far)


def _loads(limits: list[HubLimit], allowed: Flags) -> list[Load]:
    """The limits that are capacities, the tightest first, with the count of nodes among them."""
    size = len(allowed)
    loads = [(limit.weight[:, 0], limit.most) for limit in limits if limit.is_capacity]
    counts = [load for load in loads if np.ptp(load[0]) == 0]
    if counts or len(loads) < len(limits) or not loads:
        loads = [load for load in loads if np.ptp(load[0])]
        loads.append((np.ones(size), _most_nodes(limits, allowed)))
    # Unlimited is the whole load, which keeps inf out of the kernels' sums.
    loads = [(load, np.minimum(room, 2 * load.sum())) for load, room in loads]
    return sorted(loads, key=lambda load: np.minimum(load[1] / load[0].sum(), 1).mean())


def _most_nodes(limits: list[HubLimit], allowed: Flags) -> Floats:
    """[hub]: how many nodes it can serve at most, which is its lightest under each limit."""
    others = allowed & ~np.eye(len(allowed), dtype=bool)
    most = np.full(len(allowed), len(allowed))
    for limit in limits:
        totals = np.sort(np.where(others, limit.weight, np.inf), axis=0).cumsum(axis=0)
        fitting = (totals <= limit.most - limit.own_weight) & (totals < np.inf)
        last_fitting = (fitting * np.arange(1, len(allowed) + 1)[:, None]).max(axis=0)
        most = np.minimum(most, 1 + last_fitting)
    return most.astype(float)


def _scaled(limits: list[HubLimit], allowed: Flags, order: Integers) -> tuple[Floats, Floats]:
    """`Extras.weight` and `Extras.most`, not yet padded."""
    size = len(order)
    weights, most = np.empty((len(limits), size, size)), np.empty((len(limits), size))
    others = allowed & ~np.eye(size, dtype=bool)
    for number, limit in enumerate(limits):
        weight = np.where(others, limit.weight, 0.0)
        # A hub whose limit cannot bind still gets a finite one.
        room = np.minimum(limit.most - limit.own_weight, 2 * np.maximum(weight, 0).sum(axis=0))
        scale = np.abs(weight).sum() / max(others.sum(), 1) or 1.0
        # A power of two, so that nothing is rounded.
        scale = 2.0 ** np.round(np.log2(scale))
        weights[number], most[number] = weight.T[np.ix_(order, order)] / scale, room[order] / scale
    return weights, most


def _with_one_window(trips: Trips) -> tuple[Trips, Floats | None]:
    """Trips with one window that every design fits, and each pair's own window on those legs.

    A node whose windows are all short of the widest has the difference added to its legs. Where
    the window depends on the origin alone, or on the destination, that leaves nothing out.
    """
    if trips.pair_windows is None:
        return trips, None
    legs = (trips.first_leg, trips.hub_leg, trips.last_leg)
    longest = sum(leg.max(initial=0, where=leg < np.inf) for leg in legs)
    due = widened(np.minimum(trips.pair_windows, longest))
    widest = due.max()
    early_start = widest - due.max(axis=1)
    due = due + early_start[:, None]
    early_end = np.maximum(widest - due.max(axis=0), 0)
    shifted = Trips(legs[0] + early_start[:, None], legs[1], legs[2] + early_end, widest)
    return shifted, due + early_end + TRIP_ROUNDING * widest


def _by_side(due: Floats, sides: int) -> Floats:
    """Where one side stands for both, a trip takes as long as the trip back."""
    return np.array([due.T, due] if sides == 2 else [np.minimum(due, due.T)])


def _padded(array: Floats) -> Floats:
    padded = np.zeros((*array.shape[:-1], -(-array.shape[-1] // WORD) * WORD))
    padded[..., : array.shape[-1]] = array
    return padded
