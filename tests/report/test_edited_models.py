"""Ordinary edits, from the rule file to the page, each against plain numpy."""

import csv
import html
import json
import re
from itertools import combinations

import numpy as np
import pytest

import chc_dsl
from chc_dsl.cli import main
from chc_dsl.report.writing import write_report
from tests import brute_force, studies
from tests.carrying import transport_terms
from tests.jobs import edit_stock_copy, write_rule

NAMES = list("ABCDE")
X, Y, OUTFLOW, CAPACITY, FIXED = np.array(
    [line.split(",")[1:] for line in studies.DEPOTS.splitlines()[1:]], float
).T
TIME = np.hypot(X[:, None] - X, Y[:, None] - Y)
DATA = {"time": TIME, "outflow": OUTFLOW, "capacity": CAPACITY, "fixed_cost": FIXED}
DATA |= {"alpha": 0.5, "beta": 50}
DESIGNS = list(brute_force.allocations(5))
NODES = np.arange(5)


def reported(folder, rule=None, beta=50, methods=("radius",), **keys):
    """The runs of a study with this rule, and the text of its page short of the model files."""
    if rule:
        keys["rules"] = [write_rule(folder, rule)]
    instances = [studies.INSTANCE | {"beta": beta}]
    scenario = studies.write_scenario(folder, instances=instances, methods=list(methods), **keys)
    results = studies.run(scenario).results
    assert not results.contradictions
    page = write_report(results, folder / "out").read_text(encoding="utf-8")
    page = page.split("</style>", 1)[1].split('<section id="repeat">')[0]
    return results.runs, " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def exported(folder, pattern):
    (path,) = (folder / "out").glob(pattern)
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def hub_of(run):
    return np.array([NAMES.index(run.allocation[node]) for node in NAMES])


def longest(hubs, leg=0.5 * TIME):
    return (TIME[NODES, hubs][:, None] + leg[np.ix_(hubs, hubs)] + TIME[hubs, NODES]).max()


def fits_capacity(hubs):
    return (brute_force.loads(DATA, hubs) <= CAPACITY).all()


def opening(hubs):
    return FIXED[np.unique(hubs)].sum()


@pytest.mark.parametrize(
    ("edit", "leg", "beta"),
    [("hub_leg + 30", 0.5 * TIME + 30, 70), ("hub_leg / 6", 0.5 * TIME / 6, 25)],
)
def test_trips_follow_hub_leg_and_every_formulation_solves_one_problem(tmp_path, edit, leg, beta):
    rule = f"@parameter\ndef hub_leg(hub_leg):\n    return {edit}"
    runs, page = reported(tmp_path, rule, beta, ["radius", "four_index", "search"])
    least = min(opening(d) for d in DESIGNS if fits_capacity(d) and longest(d, leg) <= beta)
    for run in runs:
        assert (run.status, run.primal, run.window) == ("optimal", least, beta)
        assert run.longest_trip.time == pytest.approx(longest(hub_of(run), leg))
    assert len({run.problem for run in runs}) == 1
    assert f"takes {np.ceil(100 * longest(hub_of(runs[0]), leg)) / 100:.2f} of the {beta}" in page
    assert not re.search("more than β|same problem|α multiplies", page)


def test_formulations_that_read_a_hub_leg_differently_are_kept_apart(tmp_path):
    rule = "@parameter\ndef hub_leg(hub_leg):\n    return hub_leg - 40"
    (radius, routes), page = reported(tmp_path, rule, 10, ["radius", "four_index"])
    assert radius.problem != routes.problem and radius.longest_trip is None
    assert routes.longest_trip.time == pytest.approx(longest(hub_of(routes), 0.5 * TIME - 40))
    assert "do not all solve the same problem" in page


def test_loads_follow_hub_load(tmp_path):
    rule = """
        @expression
        def hub_load(z, outflow):
            return ((outflow + 2) * z).sum("i")
    """
    (run,), page = reported(tmp_path, rule)
    hubs = np.unique(hub_of(run))
    loads = np.bincount(hub_of(run), OUTFLOW + 2)[hubs]
    assert (run.loads, run.capacities) == (loads.tolist(), CAPACITY[hubs].tolist())
    assert f"{loads[0]:.0f} of {CAPACITY[hubs[0]]:.0f}" in page


def test_an_objective_that_is_a_time_is_not_called_a_cost(tmp_path):
    rule = """
        @variable
        def worst():
            return continuous()

        @constraint
        def time_window(x, trip_time, worst):
            return (trip_time * x).sum(["k", "m"]) <= worst

        @constraint
        def two_hubs(is_hub):
            return is_hub.sum() <= 2

        @minimize
        def longest_trip(worst):
            \"""The time of the slowest trip.\"""
            return worst
    """
    (run,), page = reported(tmp_path, rule, 10, ["four_index"])
    least = min(longest(d) for d in DESIGNS if fits_capacity(d) and len(set(d)) <= 2)
    assert run.primal == pytest.approx(least) == run.longest_trip.time
    assert run.values == {"worst": [{"value": pytest.approx(least)}]}
    assert "minimise longest_trip: The time of the slowest trip." in page
    assert not re.search("[Cc]ost|cheap|window allows|more than β|fit the window", page)


ANNEX = """
    @variable
    def annex():
        return binary("k")

    @constraint
    def hub_capacity(hub_load, is_hub, capacity, annex):
        return [2 * hub_load <= 2 * capacity * is_hub + 20 * annex, annex <= is_hub]

    @expression
    def annex_cost(annex):
        return 6 * annex.sum()

    @minimize
    def total(opening_cost, annex_cost):
        return opening_cost + annex_cost
"""


def test_a_chosen_size_is_in_every_file(tmp_path):
    variants = {"base": {}, "annex": {"rules": [write_rule(tmp_path, ANNEX)]}}
    runs, page = reported(tmp_path, methods=["radius", "hprimal"], variants=variants)

    def needs(hubs):
        return brute_force.loads(DATA, hubs) > CAPACITY

    sound = [d for d in DESIGNS if (brute_force.loads(DATA, d) <= CAPACITY + 10).all()]
    least = min(opening(d) + 6 * needs(d).sum() for d in sound if longest(d) <= 50)
    run = next(run for run in runs if (run.variant, run.method) == ("annex", "radius"))
    hubs, annex = np.unique(hub_of(run)), needs(hub_of(run))
    assert run.primal == least and annex.any()
    assert run.objective.terms == {"opening_cost": FIXED[hubs].sum(), "annex_cost": 6 * annex.sum()}
    assert run.values["annex"] == [{"k": NAMES[k], "value": 1} for k in np.flatnonzero(annex)]
    assert run.arrays["annex"].sel(k=NAMES).values.tolist() == annex.tolist()
    assert run.capacities == (CAPACITY + 10 * annex)[hubs].tolist()
    rows = exported(tmp_path, "values/annex-depots*radius.csv")
    assert rows == [{"k": NAMES[k], "value": "1"} for k in np.flatnonzero(annex)]
    base = brute_force.optimum(DATA)
    assert f"opening_cost annex_cost base {base:.2f} – annex {FIXED[hubs].sum():.2f} 6.00" in page
    assert f"−{base - least:.2f}" in page


def test_a_backup_hub_is_an_array_in_python_and_a_capped_one_says_so(tmp_path):
    rule = """
        import numpy as np
        import xarray as xr

        @variable
        def backup():
            return binary("i", "k")

        @expression
        def by_day(backup):
            return backup * xr.DataArray(np.ones(1200), {"day": range(1200)})

        @constraint
        def backed_up(backup, by_day, z, is_hub):
            return [by_day.isel(day=0, drop=True).sum("k") == 1, backup + z <= is_hub]
    """
    (run,), page = reported(tmp_path, rule)
    backup = run.arrays["backup"].sel(i=NAMES, k=NAMES).values
    assert (backup.sum(axis=1) == 1).all() and not backup[NODES, hub_of(run)].any()
    assert set(backup.argmax(axis=1)) <= set(hub_of(run))
    by_day = run.arrays["by_day"]
    assert (by_day.fillna(run.arrays["backup"]) == run.arrays["backup"]).all()
    assert by_day.sum() == 5000 and by_day[-1, -1, -1].isnull()
    assert "first 30 of 6,000 entries that are not 0. Only the first 5,000 are stored" in page
    assert exported(tmp_path, "values/by_day*")[-1]["i"] == "1000 more entries are not stored"


def test_two_hubs_for_each_node_are_stored_drawn_and_exported(tmp_path):
    rule = """
        remove("hub_capacity")

        @constraint
        def single_allocation(z):
            return z.sum("k") == 2
    """
    (run,), page = reported(tmp_path, rule, 200)
    cheapest = sorted(NAMES[k] for k in FIXED.argsort()[:2])
    assert run.allocations == dict.fromkeys(NAMES, cheapest)
    assert (run.loads, run.longest_trip) == ([OUTFLOW.sum()] * 2, None)
    rows = exported(tmp_path, "allocations/*")
    assert [(row["node"], row["hub"]) for row in rows] == [(i, k) for i in NAMES for k in cheapest]
    assert sum(float(row["hub_load"] or 0) for row in rows) == 2 * OUTFLOW.sum()
    assert "5 nodes have several hubs" in page and "every node one hub" not in page
    assert chc_dsl.load_results(tmp_path / "out")["hub"].values[0, 0] == " | ".join(cheapest)


COVER = """
    @constraint
    def single_allocation(z):
        return z.sum("k") <= 1

    @constraint
    def few_hubs(is_hub, most=1):
        return is_hub.sum() <= most

    @maximize
    def covered(hub_load):
        \"""The flow that has a hub.\"""
        return hub_load.sum()
"""


def test_covered_flow_is_maximised_and_leaves_nodes_out(tmp_path):
    variants = {"one": {}, "none": {"parameters": {"most": 0}}}
    (run, empty), page = reported(tmp_path, COVER, 200, variants=variants)
    flows = (np.arange(32)[:, None] >> NODES) % 2 * OUTFLOW
    most = max(f.sum() for f in flows for k in NODES if f[k] and f.sum() <= CAPACITY[k])
    assert (run.objective.sense, run.primal, run.dual, run.gap) == ("max", most, most, 0)
    assert (empty.primal, empty.hubs, empty.allocations) == (0, [], {node: [] for node in NAMES})
    assert all(dual >= most for _, _, dual in run.history if dual is not None)
    left_out = [row["node"] for row in exported(tmp_path, "allocations/*-one-*") if not row["hub"]]
    assert OUTFLOW[np.isin(NAMES, left_out)].sum() == OUTFLOW.sum() - most
    assert "maximise covered: The flow that has a hub." in page and "an upper bound" in page
    assert "5 nodes have no hub" in page and not re.search("[Cc]ost|cheap", page)


PROFIT = "@maximize\ndef profit(opening_cost):\n    return 1000 - opening_cost"


def test_every_method_and_a_frontier_follow_the_sense(tmp_path):
    methods = ["search", "hprimal", {"name": "short", "method": "lagrangean", "iterations": 3}]
    runs, page = reported(
        tmp_path / "one", None, methods=methods, rules=[write_rule(tmp_path, PROFIT)]
    )
    best = 1000 - brute_force.optimum(DATA)
    assert runs[0].primal == best and f"has profit = {best:.2f}. No better one exists" in page
    for run in runs:
        assert run.primal <= best <= (np.inf if run.dual is None else run.dual + 1e-9)
        assert run.dual is None or run.gap == pytest.approx(100 * (1 - run.primal / run.dual))

    steps, page = reported(tmp_path, PROFIT, {"frontier": [25, 80]}, ["search"])
    assert len(steps) > 1 and "profit falls from" in page and not re.search(r"\b[Cc]ost", page)
    for step in steps:
        assert step.status == "optimal"
        assert step.primal == 1000 - brute_force.optimum(DATA | {"beta": step.beta})
        tighter = brute_force.optimum(DATA | {"beta": step.beta * 0.9999})
        assert tighter is None or 1000 - tighter < step.primal


def test_an_edit_in_place_is_announced_and_keeps_its_capacities(tmp_path):
    edit_stock_copy(tmp_path, "allocation.py", "<= capacity * is_hub", "<= 0.6 * capacity * is_hub")
    variants = {"base": {}, "few": {"rules": ["max_hubs"], "parameters": {"p": 4}}}
    (run, _), page = reported(tmp_path, variants=variants)
    assert run.primal == brute_force.optimum(DATA | {"capacity": 0.6 * CAPACITY})
    assert run.capacities == pytest.approx(0.6 * CAPACITY[np.unique(hub_of(run))])
    top = page.split("The answer")[0]
    assert top.count("is edited in place") == 1 and "allocation.py is edited in place" in top
    assert re.search(
        r"- (\d+) return hub_load <= capacity \* is_hub \+ \1 return hub_load <= 0.6", top
    )


def test_each_rule_says_what_it_did(tmp_path, capsys):
    rule = """
        @constraint
        def small(z, is_hub):
            return z.sum("i") <= 2 * is_hub

        @constraint
        def in_seconds(z, time):
            return (time * z).sum("k") <= time.max()

        @constraint
        def nowhere(is_hub, capacity):
            return is_hub.where(capacity > 100) == 0
    """
    (run,), page = reported(tmp_path, rule)
    served = np.bincount(hub_of(run), minlength=5)
    small, in_seconds, nowhere = run.rules
    assert (small.rows, small.dimensions, small.notice) == (5, ["k"], None)
    assert small.tight == np.isin(served, (0, 2)).sum()
    # D and E are too far from A for a trip there and back.
    assert small.example == "- z[A, A] + z[B, A] + z[C, A] <= 0"
    assert (in_seconds.rows, in_seconds.tight, nowhere.rows) == (5, 0, 0)
    assert main(["check", str(tmp_path / "study.yaml")]) == 0
    for text in (page, " ".join(capsys.readouterr().out.split())):
        assert "5 rows over (k)" in text and small.example in text
        assert "No design could break in_seconds" in text and "nowhere has no rows" in text


def test_a_model_that_no_method_supports_reads_as_that(tmp_path):
    (run,), page = reported(tmp_path, "@constraint\ndef direct(x):\n    return x.sum() <= 25")
    assert run.status == "unsupported"
    assert run.message in page.split("The runs")[0] and "Model not supported" in page
    assert not re.search("[Nn]o design (was )?found", page)


def test_transport_costs_stand_apart_and_the_map_has_the_flows(tmp_path):
    rates = {"collection": 0.15, "transfer": 0.04, "distribution": 0.1}
    instances = [{"network": "demo", "alpha": 0.6, "beta": "none"}]
    keys = {"methods": ["search"], "rules": ["transport_cost"], "parameters": rates}
    results = studies.run(studies.write_scenario(tmp_path, instances=instances, **keys)).results
    page = write_report(results, tmp_path / "out").read_text(encoding="utf-8")
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
    demo, (run,) = chc_dsl.load_network("demo"), results.runs
    names, flow = demo["i"].values.tolist(), demo["flow"].values
    hubs = np.array([names.index(run.allocation[node]) for node in names])
    data = {"time": demo["time"].values, "flow": flow}
    for leg, cost in transport_terms(data, hubs, rates).items():
        assert f"{leg} cost {cost:,.2f}" in text
    between = [
        flow[hubs == k][:, hubs == m].sum() + flow[hubs == m][:, hubs == k].sum()
        for k, m in combinations(set(hubs), 2)
    ]
    assert f"carries {max(between):.0f}." in text
    drawn = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["designs"][0]
    assert sorted(drawn["flows"]) == sorted(between)
    assert "no window" in text
