from dataclasses import replace

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.language import Evaluation, Formulation, Inputs, show_model
from chc_dsl.methods import solving
from chc_dsl.networks import flows_name
from chc_dsl.networks.dataset import with_matrix
from chc_dsl.running.model_check import check_runs
from chc_dsl.scenario.planning import read_study
from tests import brute_force
from tests.jobs import assert_honours, make_job, roomy_data
from tests.studies import INSTANCE, depots_optimum, run, write_scenario

IMPORTS = "from chc_dsl import constraint, minimize, over, parameter\n"
MOST_IN = """@constraint
def most_in(z, inflow, most=18):
    return (inflow * z).sum("i") <= most
"""
OUTFLOWS = np.array([4, 3, 5, 2, 4])


def flow_job(folder, code, method="search", columns=None, **keys):
    data = roomy_data()
    shares = np.random.default_rng(1).dirichlet(np.full(5, 0.5), 5)
    flow = data["outflow"][:, None] * shares
    (folder / "rule.py").write_text(IMPORTS + code)
    given = data | {"flow": flow, "columns": columns}
    return make_job(given, method, "rule.py", folder=folder, **keys), data, flow


def seen(job):
    """What the part `probe` gets, in a model that passes the check."""
    solving.inspect(job)
    model = Formulation(job.files)
    inputs = Inputs(job.network, job.alpha, job.beta, job.parameters)
    return np.asarray(Evaluation(model, inputs).value(model.parts["probe"]))


def probing(argument):
    name = argument.partition("=")[0]
    return (
        f"@parameter\ndef probe({argument}):\n    return {name}\n"
        "@constraint\ndef idle(is_hub, probe):\n    return is_hub.sum() >= 1\n"
    )


@pytest.mark.parametrize("method", ["search", "radius"])
def test_a_cost_on_flows_and_inflows_is_that_of_numpy(tmp_path, method):
    code = """@minimize
def cost(opening_cost, z, flow, inflow, time):
    return opening_cost + ((inflow * time - 40 * over(flow, "i", "k")) * z).sum()
"""
    job, data, flow = flow_job(tmp_path, code, method)
    each = flow.sum(axis=0)[:, None] * data["time"] - 40 * flow

    def cost(hub_of):
        return data["fixed_cost"][np.unique(hub_of)].sum() + each[range(5), hub_of].sum()

    assert_honours(job, brute_force.optimum(data, cost=cost))


@pytest.mark.parametrize("name", ["flow", "inflow"])
def test_all_that_a_user_calls_so_comes_before_the_flow_matrix(tmp_path, name):
    job, _, flow = flow_job(tmp_path, probing(name))
    own = flow if name == "flow" else flow.sum(axis=0)
    assert np.array_equal(seen(job), own)
    assert seen(replace(job, parameters={name: 3})) == 3
    assert seen(flow_job(tmp_path, probing(f"{name}=4"))[0]) == 4
    part = f"@parameter\ndef {name}():\n    return 5\n"
    assert seen(flow_job(tmp_path, probing(name) + part)[0]) == 5
    column = {name: np.arange(5.0)}
    assert seen(flow_job(tmp_path, probing(name), columns=column)[0]).tolist() == [0, 1, 2, 3, 4]
    refined = f"@parameter\ndef {name}({name}):\n    return 2 * {name}\n"
    assert np.array_equal(seen(flow_job(tmp_path, probing(name) + refined)[0]), 2 * own)


def test_a_column_called_flow_leaves_the_inflows_those_of_the_matrix(tmp_path):
    job, _, flow = flow_job(tmp_path, probing("inflow"), columns={"flow": np.ones(5)})
    assert np.array_equal(seen(job), flow.sum(axis=0))


def test_a_changed_outflow_leaves_the_flows(tmp_path):
    halved = "@parameter\ndef outflow(outflow):\n    return outflow / 2\n"
    job, _, flow = flow_job(tmp_path, probing("flow") + halved)
    assert np.array_equal(seen(job), flow)


def test_inflow_is_over_nodes_and_not_hubs(tmp_path):
    code = "@constraint\ndef busy(is_hub, inflow):\n    return 3 * is_hub <= inflow\n"
    with pytest.raises(InputError, match=r"rule.py:\d.*over\("):
        solving.inspect(flow_job(tmp_path, code)[0])


def test_a_model_is_shown_without_a_network(tmp_path):
    code = """@constraint
def together(z, flow):
    return flow * z <= 5
"""
    shown = show_model(flow_job(tmp_path, code)[0].files, None, None, None, {})
    assert "i, j, k" in shown[shown.index("together") :][:80]


def test_a_matrix_may_be_changed_by_a_part_but_not_hidden_by_one(tmp_path):
    code = probing("km") + "@parameter\ndef km(km):\n    return 2 * km\n"
    job, _, flow = flow_job(tmp_path, code)
    job = replace(job, network=with_matrix(job.network, "km", flow.T))
    assert np.array_equal(seen(job), 2 * flow.T)
    with pytest.raises(InputError, match=r"legs.py:\d+: 'hub_leg' is a part.*`matrices`"):
        solving.inspect(replace(job, network=with_matrix(job.network, "hub_leg", flow)))


def write_flows(folder, destinations, file="flows.csv"):
    rows = [f"{a},{b},{flow}\n" for a, b, flow in zip("ABCDE", destinations, OUTFLOWS, strict=True)]
    (folder / file).write_text("from,to,flow\n" + "".join(rows))
    return INSTANCE | {"network": INSTANCE["network"] | {"flows": file}}


def test_without_a_matrix_the_part_and_the_key_are_named(tmp_path):
    (tmp_path / "rule.py").write_text(IMPORTS + MOST_IN)
    expected = r"rule.py:\d: 'most_in' takes 'inflow', but the network depots has no.*`flows`"
    with pytest.raises(InputError, match=expected):
        run(write_scenario(tmp_path, rules=["rule.py"]))


def test_other_flows_with_the_same_sums_redo_the_runs_that_use_them(tmp_path):
    (tmp_path / "rule.py").write_text(IMPORTS + MOST_IN)
    variants = {"base": {}, "limited": {"rules": ["rule.py"], "parameters": {"most": 8}}}
    costs = set()
    for destinations, redone in [("ABCDE", ["base", "limited"]), ("ACBDE", ["limited"])]:
        instance = write_flows(tmp_path, destinations)
        scenario = write_scenario(tmp_path, instances=[instance], variants=variants)
        inflow = np.bincount(list(map("ABCDE".index, destinations)), OUTFLOWS, 5)
        expected = depots_optimum(rule=lambda d, inflow=inflow: np.bincount(d, inflow).max() <= 8)
        listener = run(scenario)
        assert sorted(variant for variant, _ in listener.done) == redone
        assert listener.results.runs[1].primal == expected
        costs.add(expected)
    assert len(costs) == 2
    checked = check_runs(read_study(scenario).runs)
    assert [flows_name(run.job.network) for run in checked] == [None, "flow"]


def test_networks_that_differ_only_in_their_flows_need_two_names(tmp_path):
    first, second = write_flows(tmp_path, "ABCDE"), write_flows(tmp_path, "BCDEA", "other.csv")
    with pytest.raises(InputError, match="are both called 'depots'"):
        read_study(write_scenario(tmp_path, instances=[first, second | {"beta": 60}]))
