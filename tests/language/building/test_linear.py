"""What is said of a rule's rows, against trying every design."""

import numpy as np
import pytest

from chc_dsl.methods import solving
from tests import brute_force
from tests.jobs import allocation_of, make_job, roomy_data, write_rule

DATA = roomy_data() | {"beta": 1e4, "capacity": np.full(5, np.inf)}
RULE = """
    import operator

    @constraint
    def drawn(z, time, weight, along, sign, limit):
        return getattr(operator, sign)((time.copy(data=weight) * z).sum(along), limit)
"""


@pytest.mark.parametrize("along", ["i", "k"])
@pytest.mark.parametrize("sign", ["le", "ge"])
@pytest.mark.parametrize("slack", [0, -1])
def test_a_rule_is_idle_just_where_nothing_breaks_it(tmp_path, along, sign, slack):
    weight, direction = np.random.default_rng(1).integers(-9, 10, (5, 5)), (-1, 1)[sign == "le"]
    np.fill_diagonal(weight, direction)

    def sums(hub_of):
        rows = hub_of if along == "i" else np.arange(5)
        return direction * np.bincount(rows, weight[range(5), hub_of], 5)

    limit = max(sums(hub_of).max() for hub_of in brute_force.allocations(5)) + slack
    parameters = {"weight": weight, "along": along, "sign": sign, "limit": direction * limit}
    job = make_job(DATA, "radius", write_rule(tmp_path, RULE), parameters=parameters)
    outcome = solving.solve(job, lambda outcome: None)
    (rule,) = outcome.design.rules
    assert rule.breakable == (slack < 0)
    assert rule.tight == (sums(allocation_of(outcome)) == limit).sum()
