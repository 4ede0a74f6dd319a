"""Networks with flows, and what carrying them costs by a plain sum."""

import numpy as np

from tests import brute_force

RATES = {"collection": 0.3, "transfer": 0.2, "distribution": 0.1}


def flow_data(seed, size=5, kind="non_metric", window=True, capacities=True):
    """Brute force's data with a `flow`, some of it 0. With ties, all are small whole numbers."""
    data, rng = brute_force.random_data(seed, size, kind), np.random.default_rng(seed)
    flow = rng.integers(0, 3, (size, size)) * (1.0 if kind == "ties" else rng.random((size, size)))
    share = rng.uniform(0.3, 0.9, size) if capacities else np.full(size, np.inf)
    return data | {
        "flow": flow,
        "outflow": flow.sum(axis=1),
        "capacity": np.ceil(share * flow.sum()),
        "fixed_cost": data["fixed_cost"] / 4,
        "beta": 1.2 * data["beta"] if window else 1e18,
    }


def transport_terms(data, hub_of, rates=RATES, distance=None):
    distance = data["time"] if distance is None else distance
    terms = dict.fromkeys(rates, 0.0)
    for i, j in np.argwhere(data["flow"]):
        k, m = hub_of[i], hub_of[j]
        for name, leg in zip(RATES, ((i, k), (k, m), (m, j)), strict=True):
            terms[name] += rates[name] * data["flow"][i, j] * distance[leg]
    return terms


def opening(data, hub_of):
    return data["fixed_cost"][np.unique(hub_of)].sum()


def total_cost(data, rates=RATES):
    """As `brute_force.optimum` takes it."""
    return lambda hub_of: opening(data, hub_of) + sum(transport_terms(data, hub_of, rates).values())
