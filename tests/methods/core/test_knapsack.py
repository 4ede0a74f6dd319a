import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chc_dsl.methods.core.knapsack import knapsack


@settings(max_examples=200)
@given(seed=st.integers(0, 10**6), count=st.integers(0, 9), steps=st.sampled_from([1, 4, 10**6]))
def test_the_choice_fits_and_the_bound_holds(seed, count, steps):
    rng = np.random.default_rng(seed)
    weight = rng.uniform(0, 10, count) * (rng.random(count) < 0.9)
    profit = weight.copy() if seed % 3 == 0 else rng.uniform(-3, 10, count)
    room = rng.uniform(0, 1) * weight.sum()
    subsets = np.array(list(itertools.product([0, 1], repeat=count)))
    best = (subsets @ profit)[subsets @ weight <= room].max()

    chosen, bound = knapsack(profit, weight, room, steps)
    assert weight[chosen].sum() <= room
    assert bound >= best - 1e-9
    if steps > 4:
        assert profit[chosen].sum() == pytest.approx(best) == bound


def test_a_branch_is_pruned_whole():
    # Nearly all items fit, as when L_z closes hubs.
    profit, weight = np.random.default_rng(0).uniform([[20], [1]], [[35], [3]], (2, 50))
    chosen, bound = knapsack(profit, weight, weight.sum() - 4, 2000)
    left_out = (list(s) for count in (2, 3, 4) for s in itertools.combinations(range(50), count))
    least = min(profit[items].sum() for items in left_out if weight[items].sum() >= 4)
    assert bound == pytest.approx(profit[chosen].sum()) == profit.sum() - least
