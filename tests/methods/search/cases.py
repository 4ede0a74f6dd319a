"""Running the search in tests, and checking all that it reports."""

import math
from functools import partial

import numpy as np
import pytest

from chc_dsl.methods.core.instance import Instance
from chc_dsl.methods.search import engine, rounds
from tests.brute_force import is_feasible


def cost_of(data, hub_of):
    return data["fixed_cost"][np.unique(hub_of)].sum()


def cut_short(monkeypatch):
    """End the first walk at once, and take very short turns."""
    monkeypatch.setattr(engine, "_FIRST_STEPS", 1)
    monkeypatch.setattr(engine, "_TURN_STEPS", 2)
    monkeypatch.setattr(rounds, "_MOST_UNDECIDED", 2)


def split_on_threads(monkeypatch, threads):
    """Split the window on any times, and leave the designs to the tree, so that a loss shows."""
    monkeypatch.setattr(engine, "has_geometry", lambda problem: True)
    monkeypatch.setattr(engine._Search, "_find_a_first_design", lambda search, turns: None)
    monkeypatch.setattr(engine.LocalSearch, "next_turn", lambda local: None)
    monkeypatch.setattr(engine.Dive, "next_turn", lambda dive: None)
    monkeypatch.setattr(engine, "search", partial(engine.search, threads=threads))


def run(data, allowed=None, deadline=math.inf, **options):
    """The result, with every design and bound that was reported on the way."""
    size = len(data["outflow"])
    allowed = np.ones((size, size), bool) if allowed is None else allowed
    designs, bounds = [], []
    result = engine.search(
        Instance.stock(**data, allowed=allowed),
        deadline=deadline,
        on_design=designs.append,
        on_bound=bounds.append,
        **options,
    )
    for hub_of in designs:
        assert (hub_of[hub_of] == hub_of).all()
        assert allowed[np.arange(size), hub_of].all()
        assert is_feasible(data, hub_of)
    costs = [cost_of(data, hub_of) for hub_of in designs]
    assert costs == sorted(set(costs), reverse=True)
    assert bounds == sorted(set(bounds))
    assert result.allocation is (designs[-1] if designs else None)
    return result, designs, bounds


def assert_proves(data, optimum, **options):
    """Returns the result. An optimum of None stands for no design."""
    result, _, bounds = run(data, **options)
    assert result.proven
    if optimum is None:
        assert result.allocation is None
    else:
        assert cost_of(data, result.allocation) == pytest.approx(optimum, rel=1e-9, abs=0)
        assert result.bound == pytest.approx(optimum, rel=1e-9, abs=0)
        assert max(bounds, default=0) <= optimum * (1 + 1e-9)
    return result
