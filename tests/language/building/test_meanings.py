"""Rules that tempt a false answer: each is solved as it was meant, or refused by name."""

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.methods import solving
from tests import brute_force
from tests.jobs import EXACT, INEXACT, assert_honours, make_job, roomy_data, write_rule

DATA = roomy_data(0)
TIME, COST = DATA["time"], DATA["fixed_cost"]
PERMIT, REGION = np.array([0, 1, 1, 1, 0]), np.array(list("nnnss"))
NETWORK = DATA | {"columns": {"permit": PERMIT, "region": REGION}}
ARGUMENTS = "z, is_hub, hub_load, time, outflow, capacity, fixed_cost, permit, region"


def job_of(folder, body, method="radius", decorator="constraint"):
    """The body's first line is line 5 of the file."""
    lines = "\n    ".join(body.split("\n"))
    text = f"import linopy, numpy as np\n@{decorator}\ndef mine({ARGUMENTS}):\n    {lines}"
    return make_job(NETWORK, method, write_rule(folder, text))


def is_hub(hub_of):
    return np.isin(np.arange(5), hub_of).astype(int)


def permitted(hub_of):
    return PERMIT[hub_of].all()


def loads(hub_of):
    return brute_force.loads(DATA, hub_of)[np.unique(hub_of)]


BANNED = "permit.i[permit == 0].values"
LICENSED = "at(is_hub, k=[2, 3, 4]).reindex(k=capacity.k.values)"
COUNTED = "(is_hub + is_hub.where(over(permit, 'k') == 1))"

MEANT = {
    # Numbers far apart.
    "return hub_load <= 10.9 + 1e20 * (1 - is_hub)": lambda d: loads(d).max() <= 10.9,
    "return hub_load <= 10.9 + 10**20 * (1 - is_hub)": lambda d: loads(d).max() <= 10.9,
    "return hub_load + 1e12 * is_hub <= 1e12 + 11": lambda d: loads(d).max() <= 11,
    "return 1e-15 * hub_load <= 10.9e-15 + (1 - is_hub)": lambda d: loads(d).max() <= 10.9,
    "return hub_load <= 10.9 + 1e17 * capacity * (1 - is_hub)": lambda d: loads(d).max() <= 10.9,
    "return is_hub.sum() == 4 + np.pi * 1e18 * (1 - at(is_hub, k=[1, 5])).sum()": (
        lambda d: is_hub(d)[[0, 4]].all() and is_hub(d).sum() == 4
    ),
    "return (fixed_cost.where(over(permit, 'k') == 1, 1e30) * is_hub).sum() <= 900": permitted,
    "return 1e-15 * is_hub.sum() >= 4e-15": lambda d: is_hub(d).sum() >= 4,
    "return is_hub.sum() >= 1e25": lambda d: False,
    "return [0 * is_hub.sum() + 0.1 + 0.2 <= 0.3, is_hub <= over(permit, 'k')]": permitted,
    "return 0 * is_hub.sum() >= 1e-15": lambda d: False,
    # Nodes and hubs, crossed on purpose.
    "return is_hub <= over(permit, 'k')": permitted,
    "return is_hub.where(time <= 30).sum('k') >= 1": lambda d: ((TIME <= 30) @ is_hub(d)).all(),
    "return (outflow * is_hub).where(time <= 30).sum('k') >= outflow": (
        lambda d: ((TIME <= 30) @ is_hub(d)).all()
    ),
    "return is_hub.where(region == over(region, 'k')).sum('k') >= 2": (
        lambda d: is_hub(d)[:3].sum() >= 2 and is_hub(d)[3:].all()
    ),
    "return time * z <= (30 + 0 * outflow) * is_hub": lambda d: TIME[range(5), d].max() <= 30,
    "return is_hub.where(outflow <= capacity).sum('k') >= 4": lambda d: is_hub(d).sum() >= 4,
    "return is_hub.sum() >= 4 * permit": lambda d: is_hub(d).sum() >= 4,
    # Comparisons of which the code chooses some.
    "few, many = is_hub.sum() <= 1, is_hub.sum() >= 4\nreturn many if len(time) else few": (
        lambda d: is_hub(d).sum() >= 4
    ),
    "rule = is_hub.sum() <= 1\nif len(time):\n    rule = is_hub.sum() >= 4\nreturn rule": (
        lambda d: is_hub(d).sum() >= 4
    ),
    "rules = {'few': is_hub.sum() <= 1, 'many': is_hub.sum() >= 4}\nreturn rules['many']": (
        lambda d: is_hub(d).sum() >= 4
    ),
    "for least in (9, 4, 3):\n    if least < len(time):\n        return is_hub.sum() >= least": (
        lambda d: is_hub(d).sum() >= 4
    ),
    f"for node in {BANNED}:\n    yield at(is_hub, k=node) == 0": permitted,
    f"rows = []\nfor n in {BANNED}:\n    rows.append(at(is_hub, k=n) == 0)\nreturn rows": permitted,
    # Absent entries.
    f"return is_hub <= {LICENSED}.fillna(0)": permitted,
    f"return is_hub + 1 <= {LICENSED}.fillna(1) + over(permit, 'k')": permitted,
    f"return (is_hub - {LICENSED}).sum() == 0": permitted,
    "return is_hub + is_hub.shift(k=4) <= 1": lambda d: not is_hub(d)[[0, 4]].all(),
    "return is_hub.shift(k=1, fill_value=1) >= is_hub": lambda d: (np.diff(is_hub(d)) <= 0).all(),
    "return is_hub.diff('k') <= 0": lambda d: (np.diff(is_hub(d)) <= 0).all(),
    "ahead = is_hub.shift(k=1)\nreturn (is_hub - ahead).where(~ahead.isnull()) <= 0": (
        lambda d: (np.diff(is_hub(d)) <= 0).all()
    ),
    "return is_hub.where(over(permit, 'k') == 0) <= is_hub - 1": lambda d: False,
    "return is_hub.where(over(permit, 'k') == 0) @ capacity <= 0": permitted,
    "return is_hub.where(over(permit, 'k') == 1, np.int64(1)).sum() >= 5": (
        lambda d: is_hub(d)[1:4].all()
    ),
    f"return {COUNTED}.where(over(permit, 'k') == 1).sum() >= 6": lambda d: is_hub(d)[1:4].all(),
}


@pytest.mark.parametrize("body", MEANT)
def test_a_correct_rule_is_solved(tmp_path, body):
    expected = brute_force.optimum(DATA, MEANT[body])
    assert expected != brute_force.optimum(DATA)
    assert_honours(job_of(tmp_path, body), expected, MEANT[body])


OVER_HUBS, UNRETURNED, LOST = 'over(data, "k")', "never returned", "b.where(mask, 0)"
REFUSED = {
    "return hub_load + 1e20 * is_hub <= 1e20 + 13": (5, "M * (1 - y)"),
    "return hub_load >= (13 - 1e16) + 1e16 * is_hub": (5, "M * (1 - y)"),
    "return (1e15 * outflow * z).sum() + is_hub.sum() <= 1e15 * outflow.sum() / 2": (4, "big M"),
    "return is_hub <= permit": (5, OVER_HUBS),
    "return permit >= is_hub": (5, OVER_HUBS),
    "return is_hub * (1 - permit) == 0": (5, OVER_HUBS),
    "return hub_load <= 3 * outflow * is_hub": (5, OVER_HUBS),
    "return hub_load <= capacity * permit * is_hub": (5, OVER_HUBS),
    "return is_hub @ permit >= 1": (5, OVER_HUBS),
    "return (is_hub * (fixed_cost + 9 * outflow)).sum() <= 900": (5, OVER_HUBS),
    "return is_hub.where(region == 'n').sum() >= 2": (5, OVER_HUBS),
    "return is_hub.where(region == 'n', 0).sum('k') >= 2": (5, OVER_HUBS),
    "return is_hub.where((region == 'n') & (capacity > 1)).sum() >= 2": (5, OVER_HUBS),
    "return (time * z).sum('k') <= capacity": (5, 'over(data, "i")'),
    "enough = is_hub.sum() >= 3\nreturn z <= 1": (5, UNRETURNED),
    "rule = is_hub.sum() >= 3\nrule = z <= 1\nreturn rule": (5, UNRETURNED),
    "rows = [is_hub.sum() >= 3]\nrows.append(z <= 1)\nreturn z >= 0": (5, UNRETURNED),
    "rule = is_hub.sum() >= 3\nyield z <= 1": (5, UNRETURNED),
    "def enough():\n    return is_hub.sum() >= 3\nenough()\nreturn z <= 1": (6, UNRETURNED),
    f"for n in {BANNED}:\n    rule = at(is_hub, k=n) == 0\nreturn rule": (6, UNRETURNED),
    f"for n in {BANNED}:\n    if n:\n        r = at(is_hub, k=n) == 0\nreturn r": (7, UNRETURNED),
    f"for n in {BANNED}:\n    return at(is_hub, k=n) == 0": (6, "`yield`"),
    "for n in permit.i.values:\n    if not at(permit, i=n):\n        return at(is_hub, k=n) == 0": (
        7,
        "`yield`",
    ),
    f"return is_hub <= {LICENSED}": (4, ".fillna(0)"),
    "return is_hub <= at(is_hub, k=[2, 3]).reindex_like(capacity)": (4, ".fillna(0)"),
    "return is_hub <= is_hub.shift(k=1)": (4, ".fillna(0)"),
    f"return {COUNTED} @ capacity <= 30": (5, LOST),
    f"return {COUNTED}.dot(capacity) <= 30": (5, LOST),
    f"return {COUNTED}.cumsum('k') <= 3": (5, LOST),
    f"return {COUNTED}.rolling(k=2).sum() <= 3": (5, LOST),
    f"return {COUNTED}.groupby(over(region, 'k')).sum() <= 3": (5, LOST),
    f"return {COUNTED}.fillna(0) <= 1": (4, LOST),
    "return linopy.merge([is_hub, is_hub.where(capacity < 0)]).sum() <= 3": (5, LOST),
    "return is_hub.where(over(permit, 'k') == 1).ffill('k') <= 0": (5, ".sel()"),
}


@pytest.mark.parametrize("body", REFUSED)
def test_a_rule_without_one_meaning_is_refused(tmp_path, body):
    line, fix = REFUSED[body]
    with pytest.raises(InputError) as refusal:
        solving.inspect(job_of(tmp_path, body))
    place, _, cause = str(refusal.value).partition(": in 'mine': ")
    assert place in (f"{tmp_path / 'rule.py'}:{number}" for number in (line, 4 * (line == 5)))
    assert fix in cause


OBJECTIVES = {
    **{
        f"return (fixed_cost.where(over(permit, 'k') == 1, {dear}) * is_hub).sum()": (
            np.where(PERMIT, COST, dear)
        )
        for dear in (1e13, 1e20, 1e30)
    },
    "return (fixed_cost.where(fixed_cost.k == 2, 1e25) * is_hub).sum()": np.where(
        np.arange(5) == 1, COST, 1e25
    ),
    "return 1e-15 * (fixed_cost * is_hub).sum()": 1e-15 * COST,
    "return 1e22 * (fixed_cost * is_hub).sum()": 1e22 * COST,
}


@pytest.mark.parametrize("method", EXACT + INEXACT)
@pytest.mark.parametrize("body", OBJECTIVES)
def test_costs_far_apart(tmp_path, body, method):
    expected = brute_force.optimum(DATA | {"fixed_cost": OBJECTIVES[body]})
    assert_honours(job_of(tmp_path, body, method, "minimize"), expected)


@pytest.mark.parametrize("method", EXACT + INEXACT)
def test_a_prohibitive_cost_in_the_data(method):
    data = DATA | {"fixed_cost": np.where(PERMIT, COST, 1e25)}
    assert_honours(make_job(data, method), brute_force.optimum(DATA, permitted))


def test_a_penalty_that_cancels_is_refused(tmp_path):
    body = "return (fixed_cost * is_hub).sum() + 1e20 * (1 - at(is_hub, k=2))"
    with pytest.raises(InputError, match=r"rule.py:4: in 'mine'.*variable of its own"):
        solving.inspect(job_of(tmp_path, body, decorator="minimize"))


def test_an_expression_with_a_big_m_prints_its_constant(tmp_path, capsys):
    solving.inspect(job_of(tmp_path, "print(3 + 1e9 * (1 - at(is_hub, k=2)))\nreturn z <= 1"))
    assert "-1e+09 z[2, 2] + 1e+09" in capsys.readouterr().out
