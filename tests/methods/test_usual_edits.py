"""Legs, pair windows, loads and limits, for every method, against plain numpy on every design."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

from chc_dsl.errors import InputError
from chc_dsl.language.building import evaluation
from chc_dsl.methods import solving
from chc_dsl.methods.core.problem import Problem
from tests.brute_force import KINDS, allocations, random_data
from tests.jobs import EXACT, INEXACT, assert_honours, make_job, solve, start_run, write_rule

RELEASED = Path(__file__).parents[1] / "language" / "analysis" / "released_models"
NODE = np.arange(1, 6)
# Each as a rule, and as what it changes in `meets`. Nodes are numbered from 1.
EDITS = {
    "handling by hub": (
        "@parameter\ndef hub_leg(hub_leg):\n    return hub_leg + 9 * hub_leg.k + 2 * hub_leg.m",
        lambda d: {"between": d["alpha"] * d["time"] + 9 * NODE[:, None] + 2 * NODE},
    ),
    "missing hub links": (
        "@parameter\ndef hub_leg(hub_leg):\n"
        "    return hub_leg.where((hub_leg.k + 2 * hub_leg.m) % 5 != 1, float('inf'))",
        lambda d: {
            "between": np.where((NODE[:, None] + 2 * NODE) % 5 != 1, d["alpha"] * d["time"], np.inf)
        },
    ),
    "speeds": (
        "@parameter\ndef first_leg(first_leg):\n    return 2.2 * first_leg\n"
        "@parameter\ndef last_leg(time):\n    return 0.7 * over(time, 'm', 'j')",
        lambda d: {"first": 2.2 * d["time"], "last": 0.7 * d["time"]},
    ),
    "window by node": (
        "@parameter\ndef beta(beta, outflow):\n    return beta * (0.5 + outflow.i / 10)",
        lambda d: {"window": d["beta"] * (0.5 + NODE[:, None] / 10)},
    ),
    "window by pair": (
        "@parameter\ndef beta(beta, time):\n    t = over(time, 'i', 'j')\n"
        "    return (0.4 * beta + 0.6 * t).where((t.i + 2 * t.j) % 3 > 0, float('inf'))",
        lambda d: {
            "window": np.where(
                (NODE[:, None] + 2 * NODE) % 3 > 0, 0.4 * d["beta"] + 0.6 * d["time"], np.inf
            )
        },
    ),
    "pallets": (
        "@expression\ndef hub_load(z, outflow):\n    return ((outflow + outflow.i) * z).sum('i')",
        lambda d: {"load": (d["outflow"] + NODE)[:, None]},
    ),
    "load by hub": (
        "@expression\ndef hub_load(z, outflow, time):\n"
        "    return (outflow * (1 + time / 40) * z).sum('i')",
        lambda d: {"load": d["outflow"][:, None] * (1 + d["time"] / 40)},
    ),
    "two limits": (
        "@constraint\ndef few(z, is_hub):\n    return z.sum('i') <= 3 * is_hub\n"
        "@constraint\ndef near(z, time):\n    return (time * z).sum('i') <= 45",
        lambda d: {
            "rule": lambda z: z.sum(axis=0).max() <= 3 and (d["time"] * z).sum(axis=0).max() <= 45
        },
    ),
    "a range of loads": (
        "@constraint\ndef even(z, is_hub, outflow):\n    docks = (outflow.i * z).sum('i')\n"
        "    return [docks >= 4 * is_hub, docks <= 6]",
        lambda d: {"rule": lambda z: set(NODE @ z) <= {0, 4, 5, 6}},
    ),
}


def network(seed):
    data = random_data(seed, 5, "asymmetric")
    room = np.random.default_rng(seed).uniform(0.7, 1.1, 5) * data["outflow"].sum()
    return data | {"alpha": 0.5, "beta": 1.3 * data["time"].max(), "capacity": room}


def meets(data, hub_of, **changes):
    time, nodes = data["time"], np.arange(len(hub_of))
    stock = {"first": time, "between": data["alpha"] * time, "last": time, "window": data["beta"]}
    model = stock | {"load": data["outflow"][:, None], "rule": lambda z: True} | changes
    trips = model["first"][nodes, hub_of][:, None] + model["between"][np.ix_(hub_of, hub_of)]
    trips = trips + model["last"][hub_of, nodes]
    z = hub_of[:, None] == nodes
    fit = np.isfinite(trips).all() and (trips <= model["window"]).all()
    return fit and ((model["load"] * z).sum(axis=0) <= data["capacity"]).all() and model["rule"](z)


def best(data, **changes):
    designs = (d for d in allocations(5) if meets(data, d, **changes))
    return min((data["fixed_cost"][np.unique(d)].sum() for d in designs), default=None)


def changed_network(meaning):
    """The first on which the edit gives another optimum."""
    networks = map(network, range(100))
    return next(d for d in networks if best(d, **meaning(d)) not in (None, best(d)))


@pytest.mark.parametrize("method", [*EXACT, *INEXACT])
@pytest.mark.parametrize("edit", EDITS)
def test_every_method_solves_the_edit(tmp_path, edit, method):
    text, meaning = EDITS[edit]
    data = changed_network(meaning)
    options = {"iterations": 4} if method.startswith("lagrangean") else {}
    job = make_job(data, method, write_rule(tmp_path, text), **options)
    changes = meaning(data)
    outcome = assert_honours(job, best(data, **changes), lambda d: meets(data, d, **changes))
    notes = " ".join(outcome.notes)
    assert "whole model" not in notes
    if method == "search":
        assert "in its own tree" in notes
        assert "HiGHS" not in notes
    if method == "lagrangean" and "rule" not in changes:
        assert "L_z by its kernel, L_x by its kernel" in notes


def test_covering_rows_that_follow_from_others_are_dropped_and_no_more(tmp_path):
    text = """
        @constraint
        def covers(is_hub):
            needs = [([1, 2, 3], 1), ([1, 2], 1), ([1, 2, 4], 2), ([1, 2, 4, 5], 2), ([3, 5], 1)]
            return [at(is_hub, k=hubs).sum() >= least for hubs, least in needs]
    """
    rows = start_run(make_job(network(0), "search", write_rule(tmp_path, text))).arrays.hub_rows
    assert len(rows) == 3
    for h in itertools.product((0, 1), repeat=5):
        holds = h[0] + h[1] + h[3] >= 2 and h[2] + h[4] >= 1
        assert (rows.matrix @ np.array(h) >= rows.lower).all() == holds


def test_a_fallback_names_the_part_that_caused_it(tmp_path):
    data, rule = network(0), "@parameter\ndef hub_leg(hub_leg):\n    return hub_leg - 1"
    outcome = solve(data, "search", write_rule(tmp_path, rule))
    assert "are changed, in hub_leg." in " ".join(outcome.notes)


def test_a_leg_that_depends_on_the_origin_is_not_left_to_radii(tmp_path):
    text = "@parameter\ndef hub_leg(hub_leg, time):\n    return hub_leg + 40 * (time.i == 2)"
    rule = write_rule(tmp_path, text)

    def meaning(data):
        return {"first": data["time"] + 40 * (NODE[:, None] == 2)}

    data = changed_network(meaning)
    assert_honours(make_job(data, "search", rule), best(data, **meaning(data)))
    assert solve(data, "radius", rule).status == "unsupported"
    assert "cannot hold" in solve(data, "four_index", rule, "shortest_window").message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("last_leg(time): return 1.1 * time", 'Write over(..., "m", "j")'),
        ("first_leg(time): return over(time, 'i', 'j')", 'Write over(..., "i", "k")'),
        ("hub_leg(hub_leg): return hub_leg.where(hub_leg < 9)", "Write inf for no link"),
    ],
)
def test_a_slip_in_a_leg_is_refused(tmp_path, text, words):
    rule = write_rule(tmp_path, f"@parameter\ndef {text}")
    assert words in solve(network(0), "search", rule).message


@pytest.mark.parametrize("kind", KINDS)
def test_the_quick_mask_is_that_of_the_model_file(tmp_path, monkeypatch, kind):
    rule = write_rule(tmp_path, EDITS["speeds"][0])
    for seed, rules in ((0, []), (1, [rule])):
        job = make_job(random_data(seed, 35, kind), "radius", *rules)
        masks = []
        for most in (0, 99):
            monkeypatch.setattr(evaluation, "_MOST_NODES_AS_WRITTEN", most)
            masks.append(Problem(job, solving._load(job)[0]).allocations)
        assert (masks[0] == masks[1]).all()


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        ("def near(z, time, first_leg):\n    return time * z <= first_leg", {"first_leg": 20}),
        ("def near(z, time, last_leg=20):\n    return time * z <= last_leg", {}),
        ("def first_leg(z, time):\n    return time * z <= 20", {}),
        (
            "def near(z, first_leg):\n    return first_leg * z <= 200\n"
            "@parameter\ndef first_leg(time):\n    return 10 * time",
            {},
        ),
    ],
    ids=["parameter", "default", "constraint", "part"],
)
@pytest.mark.parametrize("method", ["search", "four_index"])
def test_a_users_own_name_is_not_taken_for_a_leg(tmp_path, text, parameters, method):
    def meaning(data):
        return {"rule": lambda z: (data["time"] * z).max() <= 20}

    data, rule = changed_network(meaning), write_rule(tmp_path, f"@constraint\n{text}")
    job = make_job(data, method, rule, parameters=parameters)
    assert solving.inspect(job).parameter_names >= parameters.keys()
    assert_honours(job, best(data, **meaning(data)))


@pytest.mark.parametrize("copies", ["*.py", "legs.py", "allocation.py"])
def test_copies_of_the_released_files_are_unedited(tmp_path, copies):
    for path in RELEASED.glob(copies):
        shutil.copy(path, tmp_path)
    data = network(0)
    for method in ("search", "four_index", "lagrangean_tight"):
        job = make_job(data, method, folder=tmp_path)
        inspection = solving.inspect(job)
        assert (inspection.edits, inspection.changes) == ((), {})
        assert inspection.problem == solving.inspect(make_job(data, method)).problem
        assert_honours(job, best(data))
    text, meaning = EDITS["handling by hub"]
    job = make_job(data, "search", write_rule(tmp_path, text), folder=tmp_path)
    assert_honours(job, best(data, **meaning(data)))
    for edit in ("speeds", "window by pair"):
        job = make_job(data, "radius", write_rule(tmp_path, EDITS[edit][0]), folder=tmp_path)
        with pytest.raises(InputError, match=r"earlier release|nothing uses"):
            solving.inspect(job)
