"""An oracle that shares no code with the product, and random networks to try it on."""

import itertools

import numpy as np

KINDS = ("plane", "asymmetric", "non_metric", "ties", "missing_links", "unlimited", "diagonal")


def random_data(seed, size=6, kind="plane"):
    """time, outflow, capacity, fixed_cost, alpha and beta, as a dict. Some are infeasible."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 4, (size, 2)) if kind == "ties" else rng.uniform(0, 100, (size, 2))
    offsets = np.abs(points[:, None] - points[None])
    time = offsets.sum(-1) / 10 if kind == "ties" else np.hypot(*offsets.T)
    if kind == "asymmetric":
        time *= rng.uniform(0.5, 1.5, time.shape)
    if kind == "non_metric":
        time = rng.uniform(1, 100, time.shape) * (1 - np.eye(size))
    if kind == "diagonal":
        time += np.diag(rng.uniform(0, 20, size))
    beta = time.max() * rng.uniform(0.7, 1.8)
    if kind == "missing_links":
        time[(rng.random(time.shape) < 0.12) & ~np.eye(size, dtype=bool)] = np.inf
    outflow = rng.uniform(1, 10, size)
    capacity = outflow.sum() * rng.uniform(0.1, 0.8, size)
    fixed_cost = rng.uniform(50, 150, size).round(2)
    if kind == "ties":
        beta, outflow, capacity = round(beta, 1), outflow.round(), capacity.round()
    if kind in ("ties", "unlimited"):
        fixed_cost = np.ones(size)
    if kind == "unlimited":
        capacity = np.full(size, np.inf)
    alpha = float(rng.choice([0.0, 0.2, 0.5, 0.75, 1.0, 1.2]))
    return {
        "time": time,
        "outflow": outflow,
        "capacity": capacity,
        "fixed_cost": fixed_cost,
        "alpha": alpha,
        "beta": float(beta),
    }


def allocations(size):
    """Every way to choose hubs and to allocate the other nodes to them."""
    for count in range(1, size + 1):
        for hubs in itertools.combinations(range(size), count):
            choices = [(node,) if node in hubs else hubs for node in range(size)]
            yield from map(np.array, itertools.product(*choices))


def longest_trip(data, hub_of):
    time, nodes = data["time"], np.arange(len(hub_of))
    between = time[np.ix_(hub_of, hub_of)]
    if np.isinf(between).any():
        return np.inf
    return (time[nodes, hub_of][:, None] + data["alpha"] * between + time[hub_of, nodes]).max()


def loads(data, hub_of):
    return np.bincount(hub_of, data["outflow"], len(hub_of))


def is_feasible(data, hub_of):
    within_capacity = (loads(data, hub_of) <= data["capacity"] * (1 + 1e-12)).all()
    return within_capacity and longest_trip(data, hub_of) <= data["beta"] * (1 + 1e-12)


def optimum(data, rule=lambda hub_of: True, cost=None):
    """The least cost of a design that `rule` accepts, or None if there is none."""
    cost = cost or (lambda hub_of: data["fixed_cost"][np.unique(hub_of)].sum())
    designs = allocations(len(data["outflow"]))
    return min((cost(d) for d in designs if is_feasible(data, d) and rule(d)), default=None)
