"""Each mistake names the user's file and line, the part, and the likely fix."""

import pytest

from chc_dsl.errors import InputError
from chc_dsl.methods import solving
from tests.jobs import edit_stock_copy, make_job, roomy_data, solve, write_rule


def rule(body, arguments="z, is_hub, time, outflow, capacity", decorator="constraint"):
    """The `def` is on line 3 and the body on line 4."""
    return f"@{decorator}\ndef mine({arguments}):\n    {body}"


def refusal(path, method="radius", **settings):
    with pytest.raises(InputError) as raised:
        solving.inspect(make_job(roomy_data(), method, path, **settings))
    return str(raised.value)


IN_A_PART = {
    "misspelt argument": (
        rule("return is_hubs.sum() <= 2", "is_hubs"),
        3,
        "Did you mean 'is_hub'?",
    ),
    "no parameter": (rule("return is_hub.sum() <= p", "is_hub, p"), 3, "under `parameters`"),
    "wrong dimension": (rule("return is_hub.sum('i') <= 2"), 4, "is_hub is over (k)"),
    "wrong dimension in sel": (rule("return is_hub.sel(i=1) == 1"), 4, "is_hub is over (k)"),
    "wrong dimension of data": (rule("return z <= outflow.sum('k')"), 4, "outflow is over (i)"),
    "product": (rule("return z * is_hub <= 1"), 4, "not linear"),
    "product of sums": (rule("return z.sum() * z.sum() <= 1"), 4, "not linear"),
    "quotient": (rule("return z.sum('i') / is_hub <= 1"), 4, "not linear"),
    "square": (rule("return is_hub**2 <= 1"), 4, "not linear"),
    "absolute value": (rule("return abs(is_hub - 1) <= 1"), 4, "not linear"),
    "greatest": (rule("return z.sum('i').max() <= 3"), 4, "one row for each entry"),
    "square cost": (rule("return (is_hub * is_hub).sum()", decorator="minimize"), 3, "not linear"),
    "no return": (rule("z.sum('i') <= 3"), 4, "returns nothing"),
    "nothing at all": (rule("pass"), 3, "returns nothing"),
    "second return": (rule("return z <= 1\n    return z >= 0"), 5, "return a list"),
    "yield and return": (rule("yield z <= 1\n    return z >= 0"), 5, "return a list"),
    "default for data": (rule("return z <= beta", "z, beta=1"), 3, "default would be ignored"),
    "lost terms": (rule("return (z + z.where(time > 9)).sum() >= 1"), 4, ".where(mask, 0)"),
    "node for hub": (rule("return (outflow * is_hub).sum() >= 1"), 4, 'over(data, "k")'),
    "position": (rule("return is_hub[1] == 1"), 4, "at(is_hub, k=3)"),
    "two dimensions": (rule("return z.sum('i', 'k') <= 9"), 4, "['i', 'k']"),
    "pandas": (rule("return is_hub * outflow.to_series().rename_axis('n') <= 1"), 4, "rename_axis"),
    "text": (rule("return is_hub.sum() <= '4'"), 4, "not a number"),
    "late where": (rule("return (is_hub <= 0).where(capacity > 9)"), 4, "before you compare"),
    "no comparison": (rule("return z.sum('i')"), 3, "Add <=, >= or =="),
    "no variable": (rule("return capacity >= 1"), 3, "no variable in it"),
    "strict": (rule("return is_hub.sum() < 3"), 4, "cannot be strict"),
    "strict on the right": (rule("return capacity > z.sum('i')"), 4, "cannot be strict"),
    "chained": (rule("return 2 <= is_hub.sum() <= 3"), 4, "return a list"),
    "and": (rule("return (is_hub.sum() <= 3) and (z.sum() >= 1)"), 4, "return a list"),
    "not equal": (rule("return is_hub.sum() != 3"), 4, "`!=`"),
    "no such node": (rule("return is_hub.sel(k=99) == 1"), 4, "no such node"),
    "no such node by name": (rule("return at(is_hub, k='55') == 1"), 4, "Did you mean '5'?"),
    "not an argument": (rule("return is_hub.sum() <= most"), 4, "add it to the function's"),
    "changed in place": (rule("capacity *= 2; return z.sum('i') <= capacity"), 4, "in place"),
    "gaps": (rule("return z.sum('i') <= capacity.where(capacity < 0)"), 4, "gaps (NaN)"),
    "other nodes": (
        rule("return is_hub.sel(k=[1, 2]) <= capacity"),
        4,
        "different nodes along 'k'",
    ),
    "over": (rule("return z <= over(time, 'k')"), 4, "one new name for each"),
    "over, order": (rule("return z <= over(time.T, 'i', 'k')"), 4, ".rename("),
    "cost with dimensions": (rule("return 2 * is_hub", decorator="minimize"), 3, "Add .sum()"),
    "unused parameter": (rule("return time", "time", "parameter"), 3, "nothing uses"),
    "unused variable": (rule("return binary('k')", "", "variable"), 3, "nothing uses"),
    "constraint as value": (rule("return hub_capacity", "hub_capacity"), 3, "not a value"),
    "remove in a part": (rule("remove('hub_capacity')"), 4, "only at the top level"),
    "exit": (rule("raise SystemExit(0)"), 4, "SystemExit"),
    "no decorator": ("def mine(z):\n    return z.sum() <= 1", 2, "Put @constraint"),
    "twice": (rule("return z <= 1") + "\n" + rule("return z >= 0"), 6, "defined at line 3 too"),
    "rests on a typo": (
        rule("return z <= 1", decorator="cut(rests_on='capacity_')"),
        3,
        "hub_capacity",
    ),
    "cycle": (
        rule("return other", "other", "parameter") + "\n@parameter\ndef other(mine):\n    return 1",
        None,
        "need each other",
    ),
}


@pytest.mark.parametrize("mistake", IN_A_PART)
def test_a_mistake_in_a_part(tmp_path, mistake):
    text, line, fix = IN_A_PART[mistake]
    path = write_rule(tmp_path, text)
    message = refusal(path)
    assert message.startswith(f"{path}:{line}: " if line else f"{path}:")
    assert "mine" in message
    assert fix in message
    assert "linopy" not in message and "Traceback" not in message


IN_A_FILE = {
    "syntax": ("@constraint\ndef mine(z)\n    return z <= 1", 3, "not valid Python"),
    "pasted symbol": (rule("return z ≤ 1"), 4, "Type plain characters"),
    "one equals sign": (rule("return z = 1"), 4, "<=, >= and =="),
    "misspelt import": ("from chc_dsl import constrant", 2, "Did you mean 'constraint'?"),
    "named decorator": (
        "@constraint('c')\ndef mine(z):\n    return z <= 1",
        2,
        "no name in brackets",
    ),
    "remove": ("remove('hub_capacty')", 2, "Did you mean 'hub_capacity'?"),
    "dualize": ("dualize('capacity')", 2, "Did you mean 'hub_capacity'?"),
    "include": ("include('four_indx.py')", 2, "Did you mean 'four_index.py'?"),
    "nothing": ("MOST = 3", 1, "changes nothing"),
    "undecorated data": ("def fixed_cost(fixed_cost):\n    return 2 * fixed_cost", 2, "Put @"),
    "data as a constant": ("beta = 1\n" + rule("return z <= 1"), 2, "would be ignored"),
    "wrapped": ("@(lambda f: lambda: f())\n" + rule("return z <= 1"), 4, "must be the topmost"),
    "name of data": ("@constraint\ndef capacity(z):\n    return z <= 1", 3, "name of data"),
    "other kind": ("@constraint\ndef is_hub(z):\n    return z <= 1", 3, "cannot replace"),
    "misspelt data": ("@parameter\ndef capacty(capacity):\n    return capacity", 3, "'capacity'?"),
    "window by pair": ("@parameter\ndef beta(time):\n    return time", 3, "must stay one number"),
    "negative data": ("@parameter\ndef outflow(outflow):\n    return -outflow", 3, "from 0 up"),
    "z": ("@variable\ndef z():\n    return continuous('i', 'k')", 3, "must stay binary"),
    "breaks a stock part": ("@expression\ndef is_hub(z):\n    return 'x'", 3, "does not suit"),
}


@pytest.mark.parametrize("mistake", IN_A_FILE)
def test_a_mistake_in_a_file(tmp_path, mistake):
    text, line, fix = IN_A_FILE[mistake]
    path = write_rule(tmp_path, text)
    message = refusal(path)
    assert message.startswith(f"{path}:{line}: ")
    assert fix in message


def test_a_removed_part_that_is_still_needed(tmp_path):
    path = write_rule(tmp_path, "remove('hub_load')")
    assert f"'hub_load', which is removed at {path}:2" in refusal(path)


@pytest.mark.parametrize(
    ("decorator", "name"), [("constraint", "hub_capacity"), ("minimize", "my_cost")]
)
def test_a_part_that_a_later_stock_part_would_overrule(tmp_path, decorator, name):
    mine = f"@{decorator}\ndef {name}(z):\n    return z.sum()\n\n@variable\n"
    edit_stock_copy(tmp_path, "allocation.py", "@variable\n", mine)
    outcome = solve(roomy_data(), "search", folder=tmp_path)
    assert outcome.status == "error"
    assert name in outcome.message


def test_a_part_above_the_include_that_would_replace_it(tmp_path):
    text = "@constraint\ndef hub_capacity(z):\n    return z <= 1\ninclude('radius.py')"
    outcome = solve(roomy_data(), "mip", model=write_rule(tmp_path, text))
    assert "Move include() to the top" in outcome.message


def test_a_name_with_two_meanings(tmp_path):
    path = write_rule(tmp_path, rule("return z.sum('i') <= capacity"))
    assert "is both data of the instance and a parameter" in refusal(
        path, parameters={"capacity": 3}
    )


def test_an_objective_without_a_floor(tmp_path):
    text = "@variable\ndef w():\n    return continuous()\n" + rule("return -w", "w", "minimize")
    outcome = solve(roomy_data(), "radius", write_rule(tmp_path, text))
    assert outcome.status == "error"
    assert "'mine' can fall without end" in outcome.message
