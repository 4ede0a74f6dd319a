"""Results made by hand, for the situations that real runs seldom reach."""

import math
import random

import numpy as np

from chc_dsl.results.design import BrokenRow, Trip, Violation
from chc_dsl.results.records import (
    Alternative,
    Machine,
    ModelText,
    NetworkRecord,
    Results,
    RunRecord,
    Units,
)
from chc_dsl.results.trip_times import PairValues, TripTimes


def network(nodes=6, **fields):
    names = list(range(1, nodes + 1)) if isinstance(nodes, int) else nodes
    rng = random.Random(len(names))
    defaults = {
        "x": [rng.uniform(0, 100) for _ in names],
        "y": [rng.uniform(0, 70) for _ in names],
        "layout": "plane",
        "source": "generated",
        "checksum": f"sum of {len(names)}",
    }
    return NetworkRecord(nodes=names, **defaults | fields)


def design(record, hubs):
    """The fields of a run that sends every node to its nearest hub."""
    place = dict(zip(record.nodes, zip(record.x, record.y, strict=True), strict=True))
    nearest = {i: min(hubs, key=lambda k: math.dist(place[i], place[k])) for i in record.nodes}
    loads = [10.0 * list(nearest.values()).count(hub) for hub in hubs]
    first, last = record.nodes[0], record.nodes[-1]
    return {
        "hubs": hubs,
        "allocation": {str(node): hub for node, hub in nearest.items()},
        "loads": loads,
        "capacities": [max(loads) * 1.25] * len(hubs),
        "longest_trip": Trip(first, nearest[first], nearest[last], last, 90.0),
    }


def timed_design(record, hubs, window=100):
    """The same with its trips: out at the distance, back at twice that, and half between hubs."""
    fields = design(record, hubs)
    place = dict(zip(record.nodes, zip(record.x, record.y, strict=True), strict=True))
    own = list(fields["allocation"].values())
    out = np.array([math.dist(place[i], place[k]) for i, k in zip(record.nodes, own, strict=True)])
    table = [[math.dist(place[k], place[m]) / 2 for m in hubs] for k in hubs]
    rows = list(map(hubs.index, own))
    trips = TripTimes(out.tolist(), (2 * out).tolist(), PairValues(rows, rows, table))
    return fields | {"trips": trips.against(window), "window": window}


def run(method="search", status="optimal", primal=None, dual=None, **fields):
    if status == "optimal" and dual is None:
        dual = primal
    gap = 100 * (primal - dual) / dual if primal is not None and dual else None
    defaults = {"network": "net", "alpha": 0.4, "beta": 100, "seconds": 1.0, "peak_memory_mib": 200}
    return RunRecord(
        method=method, status=status, primal=primal, dual=dual, gap=gap, **defaults | fields
    )


def step(beta, primal, status="optimal", method="search", **fields):
    return run(method, status, primal, beta=beta, frontier=(50, 100), **fields)


def machine(host):
    return Machine(
        host=host, system="Linux", processor="A chip", cores=2, memory_mib=8192, versions={}
    )


def results(*runs, **fields):
    return Results(runs=list(runs), **{"networks": {"net": network()}} | fields)


AWKWARD = [
    r"$x^2$ \frac", "<b>&amp;</b>", "_hidden", "=1+1", "[5%] #1 {~^}", "東京", "São Paulo", "007",
    "@SUM(A1)", "-2+3", "-7", "../../up", "UP", "Москва", 'id="a" 1.23456', "bell\x07\nline",
    "<script>document.title='ran'</script>", "<img src=x>", "{{ 1 + 1 }}", "long" * 30,
    "O'Neil \"Q\" <!--", "#N/A", "_x0041_", "<r>&</r>",
]  # fmt: skip


def awkward_results():
    """Every kind of section, with names that mean something to HTML, LaTeX or a spreadsheet."""
    script, image, long = AWKWARD[16], AWKWARD[17], AWKWARD[19]
    net = network(AWKWARD, notices=[image], file_checksums={script: "1"}, layout="times")
    net.units = Units(time=image, cost=script, flow='"')
    few, many = timed_design(net, AWKWARD[3:5]), timed_design(net, [*AWKWARD[:15], long])
    broken = [Violation(script, image, 2, [BrokenRow({"k": script, image: long}, 1.0, 3.0, 2.0)])]
    other = Alternative(primal=140, proven=False, **timed_design(net, AWKWARD[16:18]))
    common = {"network": script, "notes": [image], "models": ["m"], "sizes": {image: 1}}
    history = [(0.1, 150.0, -12.5), (0.5, 120.0, 50.0)]
    runs = [
        run(method, "feasible", 120, -12.5, history=history, variant=long, **common, **few)
        for method in AWKWARD
    ]
    runs += [
        run(
            primal=130, variant=image, edits=[script], parameters={image: script}, **common, **many
        ),
        run(
            "again",
            primal=130,
            variant=image,
            options={"alternatives": 1},
            alternatives=[other],
            **common,
            **many,
        ),
        run(
            script,
            "no_solution",
            algorithm="given",
            variant=image,
            violations=broken,
            cost_as_given=9,
            **common,
            **few,
        ),
        run(status="infeasible", variant="-", message=script, **common),
        run(status="error", variant="_", message=f"{image}\n{long}", **common),
        step(90, 10, variant=long, **common, **few),
        step(70, 20, "time_limit", variant=image, **common, **many),
    ]
    return results(
        *runs,
        title=script,
        scenario_file=image,
        scenario_text=f"</pre>{script}",
        networks={script: net},
        models={"m": ModelText(path=image, text=f"</pre>{script}{long * 3}")},
        machines={"m": machine(image)},
    )
