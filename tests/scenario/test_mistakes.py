"""Every mistake names the file, the line and the cause or the likely fix."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chc_dsl.errors import InputError
from chc_dsl.scenario.planning import read_study

GOOD = """title: A study
instances:
  - network: demo
    alpha: 0.4
    beta: 300
methods:
  - search
  - {method: lagrangean, iterations: 5}
variants:
  base: {}
  cap: {rules: [max_nodes.py], parameters: {most: 8}}
limits: {time: 30, memory: 8GiB}
"""
TWO_NETWORKS = "[{name: n, generate: {nodes: 3}}, {name: n, generate: {nodes: 4}}]"
HUNDRED = list(range(1, 101))
ALIASES = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))

# What is replaced, by what, the line blamed, and a part of the message.
MISTAKES = [
    ("methods:", "method:", 6, "unknown key 'method'. Did you mean 'methods'?"),
    ("alpha:", "alfa:", 4, "Did you mean 'alpha'?"),
    ("    beta: 300\n", "", 3, "`beta` is missing"),
    ("    beta: 300", "beta: 300", 5, "`beta` belongs in an entry of `instances`"),
    ("beta: 300", "beta:", 5, "`beta` is missing or has no value"),
    ("beta: 300", "beta: -300", 5, "`beta` must be at least 0"),
    ("beta: 300", "beta:\n      - 1\n      - -2", 7, "`beta` must be at least 0"),
    ("beta: 300", "beta: .nan", 5, "'.nan' is not a number"),
    ("beta: 300", "beta: .inf", 5, "finite"),
    ("beta: 300", "beta: no", 5, "'no' is not a number"),
    ("beta: 300", "beta: 8h", 5, "with no unit"),
    ("beta: 300", "beta: 1:30", 5, "such as 90"),
    ("beta: 300", "beta: 60,000", 5, "'60,000' could be 60000 or 60"),
    ("beta: 300", "beta: [60,000]", 5, "'60,000' could be one number or two"),
    ("beta: 300", "beta: [62,500, 70,500]", 5, "'62,500' could be one number or two"),
    ("beta: 300", "beta: []", 5, "`beta` is empty"),
    ("beta: 300", "beta: [300, 3e2]", 3, "is asked for twice"),
    ("beta: 300", "beta: 300\n    beta: 400", 6, "'beta' is repeated; it is also on line 5"),
    ("beta: 300", "beta: {frontier: [1, 2]}", 8, "needs an exact method"),
    ("beta: 300", "beta: {fronteir: [1, 2]}", 5, "Did you mean 'frontier'?"),
    ("beta: 300", "beta:300", 5, "space after the colon"),
    ("beta: 300", "beta: 300\n    offline: yes", 6, "must be 'generated'"),
    ("alpha: 0.4", "alpha: [0,4, 0,6]", 4, "'0,4' could be one number or two"),
    ("alpha: 0.4", "alpha: [0,4]", 4, "'0,4' could be one number or two"),
    ("alpha: 0.4", "alpha: 0.4, 0.6", 4, "[0.4, 0.6]"),
    ("alpha: 0.4", "alpha: [0.4, 0.6", 4, "A ] or a comma may be missing"),
    ("    alpha", "\talpha", 4, "indented with a tab"),
    ("A study", "Study: one", 1, "in quotes"),
    ("A study", "!!python/object:os.system x", 1, "no YAML tags"),
    ("A study", "A \x1b study", 1, "control character"),
    ("limits", "---\nlimits", 12, "second YAML document"),
    ("demo", "dmeo", 3, "Did you mean 'demo'?"),
    ("demo", "ap30LL", 3, "(10, 20, 25, 40, 50, 100, 200)"),
    ("demo", "depots.csv", 3, "`network: {nodes: depots.csv}`"),
    ("demo", "{nodes: absent.csv}", 3, "absent.csv: there is no such file"),
    ("demo", "\n      nodes: a.csv\n      tmes: b.csv", 5, "Did you mean 'times'?"),
    ("demo", "{nodes: a.csv, columns: {capcity: c}}", 3, "Did you mean 'capacity'?"),
    ("demo", "{nodes: a.csv, encoding: klingon}", 3, "is not an encoding"),
    ("demo", "{genrate: {nodes: 5}}", 3, "Did you mean 'generate'?"),
    ("demo", "{generate: {nodes: 1e6}}", 3, "`nodes` is limited to 5,000"),
    ("demo", "{generate: {nodes: 2.5}}", 3, "must be a whole number"),
    ("demo", f"{{generate: {{nodes: 5000, seed: {HUNDRED}}}}}", 3, "networks together pass"),
    ("demo", TWO_NETWORKS, 3, "are both called 'n'"),
    ("- search", "- serach", 7, "Did you mean 'search'?"),
    ("- search", "- mip", 7, "`mip` needs a model"),
    ("- search", "- {method: mip, model: radios.py}", 7, "Did you mean 'radius.py'?"),
    ("- search", "- lagrangean", 8, "'lagrangean' is also the name of the method at"),
    ("- search", "- lagrangean: {step: 1}", 7, "{method: lagrangean, ...}"),
    ("- search", "- {name: mine}", 7, "`method` is missing"),
    ("iterations: 5", "iteratons: 5", 8, "Did you mean 'iterations'?"),
    ("iterations: 5", "iterations: 0", 8, "`iterations` must be at least 1"),
    ("iterations: 5", "iterations: yes", 8, "must be a whole number"),
    ("iterations: 5", "blocks: {L_z: hihgs}", 8, "`L_z` must be 'auto', 'kernel' or 'highs'"),
    ("iterations: 5", "blocks: hihgs", 8, "`blocks` must be 'auto', 'kernel' or 'highs'"),
    ("iterations: 5", "parameters: {most: 2}", 8, "`most` is also set for all methods"),
    ("max_nodes.py", "max_node.py", 11, "Did you mean 'max_nodes.py'?"),
    ("parameters: {most: 8}", "most: 8", 11, "unknown key 'most'"),
    ("most: 8", "most: .nan", 11, "finite"),
    ("most: 8", "most: 1:30", 11, "put it in quotes"),
    ("most: 8", "most: [8, 8]", 11, "sweeps over 8 twice"),
    ("most: 8", "most: []", 11, "[[]]"),
    ("most: 8", "most: ", 11, "`most` has no value"),
    ("most: 8", "most:8", 11, "with a space after the colon"),
    ("most: 8", f"a: {HUNDRED}, b: {HUNDRED}, c: {HUNDRED}", 2, "more than 10,000 runs"),
    ("time: 30", "time: 0", 12, "`time` must be above 0"),
    ("time: 30", "time: 1:30", 12, "1h 30min or 1min 30s"),
    ("time: 30", "time: soon", 12, "is not a time"),
    ("8GiB", "8", 12, "needs a number and a unit"),
    ("A study", "[" * 5000, 1, "limit of 30 levels"),
    ("A study", "&a [*a]", 1, "an alias holds itself"),
    ("title: A study", f"a0: &a0 x\n{ALIASES}", 6, "limit of 50,000 values"),
    (GOOD, "", 1, "needs the keys `instances:` and `methods:`"),
]


def refusal(folder, text):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as raised:
        read_study(folder / "study.yaml")
    return str(raised.value)


@pytest.mark.parametrize(
    ("old", "new", "line", "expected"), MISTAKES, ids=[case[1][:30] for case in MISTAKES]
)
def test_a_mistake_is_placed_and_explained(tmp_path, old, new, line, expected):
    message = refusal(tmp_path, GOOD.replace(old, new))
    assert message.startswith(f"{tmp_path / 'study.yaml'}:{line}: ")
    assert expected in message


def test_a_frontier_runs_upwards(tmp_path):
    text = "instances: {network: demo, alpha: 1, beta: {frontier: [2, 1]}}\nmethods: search"
    assert "the lower first" in refusal(tmp_path, text)


def test_a_huge_scenario_is_refused_unread(tmp_path):
    assert "the limit is 1 MiB" in refusal(tmp_path, "#" * 2**21)


PIECES = [
    "",
    "[]",
    "{}",
    "[[]]",
    "~",
    "[~]",
    "{a: b}",
    "[{}]",
    "-1",
    "x",
    "'",
    "? ",
    "*",
    "9" * 5000,
]
PIECES += ["{generate: 1}", "{generate: {}}", "{name: [], generate: {nodes: [1, 2]}}", '"\\0"']


@settings(max_examples=300)
@given(st.data())
def test_no_slip_ends_in_a_traceback(tmp_path, data):
    words = GOOD.replace("\n", " \n").split(" ")
    spots = [index for index, word in enumerate(words) if word.strip()]
    spot = data.draw(st.sampled_from(spots))
    closing = words[spot][len(words[spot].rstrip(",}]")) :]
    words[spot] = data.draw(st.sampled_from(PIECES)) + closing
    (tmp_path / "study.yaml").write_text(" ".join(words))
    try:
        assert read_study(tmp_path / "study.yaml").runs
    except InputError as error:
        assert str(error).startswith(f"{tmp_path / 'study.yaml'}:")
