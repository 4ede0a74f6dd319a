"""Further limits and pair windows inside the search, against brute force and HiGHS."""

import math
from dataclasses import replace

import numpy as np
import pytest

from chc_dsl.methods.core.instance import HubLimit, Instance
from chc_dsl.methods.search import engine, walk
from tests.brute_force import KINDS, allocations, random_data
from tests.methods.search.cases import cut_short, split_on_threads

LIMITS = ("count", "second load", "by hub", "least load", "either sign")
WINDOWS = ("pairs", "origins", "destinations", "no service")


def edited_instance(seed, size, kind, edits):
    rng, data = np.random.default_rng(seed), random_data(seed, size, kind)
    data["capacity"] = data["capacity"] * 1.5
    instance = Instance.stock(**data, allowed=np.ones((size, size), bool))
    trips, beta, share = instance.trips, 1.2 * data["beta"], rng.uniform(0.3, 0.7, size)
    limits, windows = [], None
    for edit in edits:
        weight = rng.integers(0, 10, (size, size if edit in ("by hub", "either sign") else 1)) * 1.0
        if edit == "count":
            limits.append(HubLimit(np.ones((size, 1)), np.ceil(share * size)))
        elif edit in ("second load", "by hub"):
            limits.append(HubLimit(weight, np.ceil(share * weight.sum(axis=0))))
        elif edit == "least load":
            limits.append(HubLimit(-weight, -np.floor(share * weight.sum() / 2)))
        elif edit == "either sign":
            limits.append(HubLimit(weight - 5, np.where(share > 0.6, np.inf, 0.0)))
        elif edit == "no service":
            windows = np.where(rng.random((size, size)) < 0.4, np.inf, 0.8 * beta)
        else:
            shape = {"pairs": (size, size), "origins": (size, 1), "destinations": (1, size)}[edit]
            windows = np.broadcast_to(beta * rng.uniform(0.7, 1.1, shape), (size, size))
    trips = replace(trips, window=beta if windows is None else windows.max(), pair_windows=windows)
    return replace(instance, trips=trips, limits=tuple(limits))


def meets(instance, hub_of):
    nodes, legs, hubs = np.arange(len(hub_of)), instance.trips, np.unique(hub_of)
    trips = legs.first_leg[nodes, hub_of][:, None] + legs.hub_leg[np.ix_(hub_of, hub_of)]
    trips = trips + legs.last_leg[hub_of, nodes]
    limits = [(instance.outflow[:, None], instance.capacity * (1 + 1e-12))]
    limits += [(limit.weight, limit.most) for limit in instance.limits]
    member = hub_of[:, None] == nodes
    return (
        np.isfinite(trips).all()
        and (trips <= legs.windows * (1 + 1e-12)).all()
        and all(((weight * member).sum(axis=0) <= most)[hubs].all() for weight, most in limits)
    )


def assert_search_proves(instance, optimum):
    bounds = []
    result = engine.search(
        instance, deadline=math.inf, on_design=lambda _: None, on_bound=bounds.append
    )
    assert result.proven
    assert result.bound == pytest.approx(optimum, rel=1e-9)
    assert max(bounds, default=0) <= optimum * (1 + 1e-9)
    assert optimum == math.inf or meets(instance, result.allocation)
    return result


@pytest.mark.parametrize(
    "edits",
    [*((edit,) for edit in (*LIMITS, *WINDOWS)), ("count", "by hub"), ("least load", "pairs")],
    ids="+".join,
)
def test_small_networks_agree_with_brute_force(edits, monkeypatch):
    changed = 0
    for seed in range(35):
        instance = edited_instance(
            seed, (6, 5, 5, 4, 1 + seed % 3)[seed % 5], KINDS[seed % 7], edits
        )
        designs = sorted(
            allocations(instance.size), key=lambda d: instance.fixed_cost[np.unique(d)].sum()
        )
        best = next((d for d in designs if meets(instance, d)), None)
        optimum = math.inf if best is None else instance.fixed_cost[np.unique(best)].sum()
        result = assert_search_proves(instance, optimum)
        assert "hub sets passed to HiGHS" not in result.counts
        with monkeypatch.context() as patch:
            cut_short(patch)
            split_on_threads(patch, 1)
            assert_search_proves(instance, optimum)
        unedited = edited_instance(seed, instance.size, KINDS[seed % 7], ())
        changed += best is not next((d for d in designs if meets(unedited, d)), None)
    assert changed >= 5


@pytest.mark.parametrize("edits", [("count", "by hub"), ("least load", "pairs"), ("either sign",)])
def test_highs_gives_the_same_verdicts_on_larger_networks(edits, monkeypatch):
    instances = [edited_instance(seed, 11, KINDS[seed % 3], edits) for seed in range(4)]
    quiet = {"deadline": math.inf, "on_design": lambda _: None, "on_bound": lambda _: None}
    optima = [engine.search(instance, **quiet).bound for instance in instances]
    monkeypatch.setattr(walk, "_PATIENCE", 0)
    monkeypatch.setattr(engine, "_PATIENT_WORK", 0)
    results = list(map(assert_search_proves, instances, optima))
    assert any("hub sets passed to HiGHS" in result.counts for result in results)
