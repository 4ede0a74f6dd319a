"""Fixed costs in a file of their own."""

import pandas as pd
import pytest

from tests.networks.tables.samples import (
    as_text,
    load,
    refusal,
)
from tests.networks.tables.towns import COSTS, IDS, NODES, TOWNS, WITH_IDS, matrix


@pytest.mark.parametrize(
    "costs",
    [
        [[cost] for cost in COSTS],
        [["Fixed cost"], *([cost] for cost in COSTS)],
        [COSTS],
        [TOWNS[::-1], COSTS[::-1]],
        NODES[:0:-1],
        [["Costs of 2024"], [], ["Town", "EUR"], *NODES[:0:-1], ["Total", sum(COSTS)]],
        [["id", "rent", "cost"], *([i, 5, cost] for i, cost in zip(IDS, COSTS, strict=True))],
        "".join(f"{i} {cost}\n" for i, cost in zip(IDS, COSTS, strict=True)),
        "".join(f"{cost}\r\n".replace(".", ",") for cost in COSTS),
        pd.Series(COSTS).to_csv(),
    ],
)
def test_costs_in_a_file_of_their_own(tmp_path, costs):
    (tmp_path / "costs.csv").write_text(costs if isinstance(costs, str) else as_text(costs))
    nodes = [row[:2] for row in WITH_IDS]
    network = load(tmp_path, nodes=nodes, times=matrix(), fixed_costs="costs.csv")
    assert network["fixed_cost"].values.tolist() == COSTS


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        (NODES[:-1], "the fixed_cost of 'Oak' is missing"),
        ([*NODES[:-1], ["Oka", 5]], ":6: 'Oka' is not a node"),
        ([*NODES, ["Ash", 5]], ":7: 'Ash' is repeated"),
        ([[cost] for cost in COSTS[1:]], "4 numbers for 5 nodes"),
        ([["Town", "a", "b"], *([*row, 1] for row in NODES[1:])], "the choices are: 'a', 'b'"),
    ],
)
def test_bad_costs(tmp_path, costs, expected):
    (tmp_path / "costs.csv").write_text(as_text(costs))
    assert expected in refusal(tmp_path, times=matrix(), fixed_costs="costs.csv")
