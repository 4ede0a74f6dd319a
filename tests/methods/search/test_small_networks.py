"""The search against brute force."""

import numpy as np
import pytest

from chc_dsl.methods.search.kernels.hub_rows import HubRows
from chc_dsl.programs.tolerances import just_under
from tests.brute_force import KINDS, allocations, is_feasible, longest_trip, random_data
from tests.methods.search.cases import assert_proves, cost_of, cut_short, split_on_threads

SEEDS = range(30)


@pytest.fixture(params=["first walk", "rounds", "splits on threads"])
def schedule(request, monkeypatch):
    """Small networks end in the first walk, unless it is cut short."""
    if request.param != "first walk":
        cut_short(monkeypatch)
    if request.param == "splits on threads":
        split_on_threads(monkeypatch, 3)


@pytest.fixture(scope="module", params=KINDS)
def networks(request):
    """Random networks of one kind, each with a random generator's seed and all its designs."""
    cases = []
    for seed in SEEDS:
        size = (6, 5, 6, 6, 4, 6, 5, 3, 6, 1 + seed % 4)[seed % 10]
        data = random_data(seed, size, request.param)
        cases.append((seed, data, [d for d in allocations(size) if is_feasible(data, d)]))
    return cases


def cheapest(data, designs):
    return min((cost_of(data, design) for design in designs), default=None)


def hub_marks(hub_of):
    return hub_of == np.arange(len(hub_of))


def test_optimum(networks, schedule):
    assert sum(bool(designs) for _, _, designs in networks) >= 10
    for _, data, designs in networks:
        assert_proves(data, cheapest(data, designs))


@pytest.mark.parametrize(
    "choices", [(0.0,), (0.0, 1.0), (0.1,), (0.1, 0.2, 0.3), (4.0, 6.0, 10.0), (1e-9, 1.0, 1e9)]
)
def test_zero_tied_and_extreme_costs(networks, schedule, choices):
    for seed, data, designs in networks:
        costs = np.random.default_rng(seed).choice(choices, len(data["outflow"]))
        priced = data | {"fixed_cost": costs}
        assert_proves(priced, cheapest(priced, designs))


def test_windows_on_a_trip_and_just_under_it(networks):
    for _, data, designs in networks:
        trips = np.array([longest_trip(data, design) for design in designs])
        for trip in np.unique(trips)[:3]:
            for beta in {trip, just_under(trip)}:
                fitting = [
                    d for d, t in zip(designs, trips, strict=True) if t <= beta * (1 + 1e-12)
                ]
                assert_proves(data | {"beta": beta}, cheapest(data, fitting))


def test_bans(networks):
    for seed, data, designs in networks:
        nodes = np.arange(len(data["outflow"]))
        allowed = np.random.default_rng(seed).random((len(nodes), len(nodes))) > 0.2
        left = [design for design in designs if allowed[nodes, design].all()]
        assert_proves(data, cheapest(data, left), allowed=allowed)


def test_hub_rows(networks, schedule):
    for seed, data, designs in networks:
        rng, size = np.random.default_rng(seed), len(data["outflow"])
        one, other = np.eye(size)[rng.integers(size, size=2)]
        choices = [
            (np.ones(size), -np.inf, 2),
            (np.ones(size), 4, np.inf),
            (np.ones(size), 3, 3),
            (one, 1, 1),
            (one + other, -np.inf, 1),
            (one - other, 0, 0),
            (rng.integers(-3, 4, size), -1, 2),
            (np.zeros(size), -np.inf, np.inf),
            (np.zeros(size), seed % 2, 1),
        ]
        for _ in range(4):
            chosen = [choices[c] for c in rng.integers(len(choices), size=rng.integers(1, 3))]
            weights, lower, upper = (np.array(part, float) for part in zip(*chosen, strict=True))
            sums = [weights @ hub_marks(design) for design in designs]
            left = [
                d for d, s in zip(designs, sums, strict=True) if all(lower <= s) and all(s <= upper)
            ]
            assert_proves(data, cheapest(data, left), hub_rows=HubRows(weights, lower, upper))


@pytest.mark.parametrize("accepted_share", [0.0, 0.15, 0.6])
def test_judge_that_refuses_sets_at_random(networks, schedule, accepted_share):
    for seed, data, designs in networks:
        rng = np.random.default_rng(seed)
        by_hubs = {hub_marks(design).tobytes(): design for design in designs}
        accepted = {hubs: d for hubs, d in by_hubs.items() if rng.random() < accepted_share}
        asked = []

        def rule_check(hub_of, data=data, accepted=accepted, asked=asked):
            assert is_feasible(data, hub_of)
            asked.append(hub_marks(hub_of).tobytes())
            return accepted.get(asked[-1])

        result = assert_proves(data, cheapest(data, accepted.values()), rule_check=rule_check)
        assert len(asked) == len(set(asked))
        assert not accepted or any(result.allocation is design for design in accepted.values())


def test_judge_that_accepts_is_asked_once(networks):
    for _, data, designs in networks:
        result = assert_proves(data, cheapest(data, designs), rule_check=lambda hub_of: hub_of)
        assert result.counts.get("hub sets tried against rules", 0) == bool(designs)
