"""A design as the loaded model has it. What that does not define is left out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from chc_dsl.language import LEG_DIMS, Formulation, added_quantities, edited_rules, has_stock_window
from chc_dsl.methods.core import verifier
from chc_dsl.methods.core.instance import Allocation
from chc_dsl.methods.core.problem import Problem
from chc_dsl.programs import ANY_TRIP, COST_TOLERANCE, HIGHS_ZERO, Flags, Floats
from chc_dsl.results import (
    Design,
    Node,
    Objective,
    PairValues,
    Quantity,
    RuleEffect,
    Trip,
    TripTimes,
    ValueEntry,
    storable,
)

if TYPE_CHECKING:
    from chc_dsl.language import Built, Linear

# Of each variable or expression. They travel with every better design, and stay in results.json.
MOST_VALUES = 5000
# Columns, their coefficients, and a constant.
HubTerms = tuple[Any, Any, float]


def objective_of(model: Formulation) -> Objective:
    """Its name, sense and description, with no terms as yet."""
    part = model.objective
    return Objective(part.name, "max" if model.is_maximised else "min", {}, part.description)


def rule_effects(problem: Problem, built: Built) -> list[RuleEffect]:
    """For each edited constraint that was built, all that does not depend on a design."""
    effects = []
    for part in edited_rules(problem.model):
        if (written := built.comparisons.get(part.name)) is not None:
            breakable = [r.breakable(built.program, problem.recognised.window) for r in written]
            effect = RuleEffect(
                part.name,
                part.description,
                dimensions=list(dict.fromkeys(dim for rows in written for dim in rows.labels)),
                rows=built.stated_rows[part.name],
                example=_example(built, written, breakable),
                breakable=any(chosen.any() for chosen in breakable),
            )
            effects.append(effect)
    return effects


def _example(built: Built, written: list[Linear], breakable: list[Flags]) -> str | None:
    """A row that matters if there is one, or else one that has a variable."""
    from chc_dsl.language import row_in_words

    candidates = [
        *((rows, np.flatnonzero(chosen)) for rows, chosen in zip(written, breakable, strict=True)),
        *((rows, rows.entry) for rows in written),
        *((rows, np.flatnonzero(rows.stated)) for rows in written),
    ]
    for rows, places in candidates:
        if len(places):
            row = int(places[0])
            return row_in_words(built, *rows.terms(row), rows.sign[row], -rows.constant[row])
    return None


def _with_tight_rows(rule: RuleEffect, built: Built, values: Floats) -> RuleEffect:
    tight = (rows.tight(built.program, values).sum() for rows in built.comparisons[rule.name])
    return replace(rule, tight=int(sum(tight)))


def plain_design(problem: Problem, hub_of: Allocation, cost: float) -> Design:
    """Of a model that is CHC and nothing else, so that nothing needs to be built."""
    instance, names = problem.instance, problem.node_names
    hubs = np.unique(hub_of).tolist()
    return Design(
        hubs=[names[hub] for hub in hubs],
        allocation={node: names[hub] for node, hub in zip(names, hub_of.tolist(), strict=True)},
        loads=verifier.loads(instance, hub_of)[hubs].tolist(),
        capacities=_limits(instance.capacity[hubs]),
        longest_trip=_longest_trip(problem, hub_of),
        window=_one_window(problem),
        objective=replace(objective_of(problem.model), terms={"opening_cost": cost}),
        trips=_trip_times(problem, hub_of, has_window=True),
    )


def edited_design(
    problem: Problem,
    built: Built,
    values: Floats,
    hub_of: Allocation,
    primal: float,
    rules: list[RuleEffect],
) -> Design:
    """Of any model, from a solution of `built`. `primal` is the objective's own value."""
    model, names = problem.model, problem.node_names
    z = built.program.allocations_in(values)
    is_open = z.any(axis=0)
    if is_hub := _over_hubs(problem, built, "is_hub"):
        is_open |= _by_hub(problem, is_hub, is_hub.at(values)) > 0.5
    hubs = np.flatnonzero(is_open).tolist()
    loads, capacities = _loads_and_capacities(problem, built, values)
    counts = z.sum(axis=1)
    allocations = None
    if (counts != 1).any():
        allocations = {
            node: [names[hub] for hub in np.flatnonzero(own)]
            for node, own in zip(names, z, strict=True)
        }
    # With several hubs to a node, z does not say which way a trip goes.
    has_trips = counts.max() == 1 and _routes_follow(hub_of, built, values)
    trip = _longest_trip(problem, hub_of) if has_trips else None
    has_window = has_stock_window(model, [*model.leg_names, "trip_time"])
    trips = _trip_times(problem, hub_of, has_window) if has_trips else None
    added = {
        part.name: _entries(part.kind, part.description, built.expressions[part], values)
        for part in added_quantities(model)
        if part in built.expressions
    }
    return Design(
        hubs=[names[hub] for hub in hubs],
        allocation={names[node]: names[hub] for node, hub in enumerate(hub_of) if hub >= 0},
        loads=loads[hubs].tolist() if np.isfinite(loads[hubs]).all() else None,
        capacities=_limits(capacities[hubs]),
        longest_trip=trip,
        window=_one_window(problem) if trips and has_window else None,
        allocations=allocations,
        objective=replace(
            objective_of(model),
            terms=_terms(model, built, values) or {model.objective.name: primal},
        ),
        values={name: entries for name, (_, entries) in added.items()},
        quantities={name: quantity for name, (quantity, _) in added.items()},
        rules=[_with_tight_rows(rule, built, values) for rule in rules],
        trips=trips,
        hub_flows=_hub_flows(built, values, z, hubs),
    )


def _routes_follow(hub_of: Allocation, built: Built, values: Floats) -> bool:
    """Whether each trip goes by its two nodes' own hubs, if the model has routes to say so."""
    if built.dims.get("x") != ("i", "j", "k", "m"):
        return True
    origin, destination, first, last = np.nonzero(built.program.values_of("x", values) > 0.5)
    return bool((first == hub_of[origin]).all() and (last == hub_of[destination]).all())


def _hub_flows(built: Built, values: Floats, z: Flags, hubs: list[int]) -> list[list[float]] | None:
    """Of the flow that the model prices between hubs, or else on another leg."""
    carriages = sorted(built.carriages.values(), key=lambda carriage: carriage.leg != ("k", "m"))
    if not carriages:
        return None
    flow = carriages[0].flow
    if built.dims.get("x") == ("i", "j", "k", "m"):
        between = np.tensordot(flow, built.program.values_of("x", values))[np.ix_(hubs, hubs)]
    else:
        between = z[:, hubs].T @ flow @ z[:, hubs]
    return list(between.tolist())


def _one_window(problem: Problem) -> float | None:
    trips = problem.instance.trips
    return trips.window if trips.pair_windows is None and trips.window != ANY_TRIP else None


def _terms(model: Formulation, built: Built, values: Floats) -> dict[str, float]:
    terms = {}
    for part in model.inputs(model.objective):
        linear = built.expressions.get(part)
        if linear and not linear.labels and part.kind != "variable":
            name = part.name
            if name == model.objective.name:
                name = f"{name} (before {Path(model.objective.path).name})"
            terms[name] = float(np.nan_to_num(linear.at(values)[0]))
    return terms


def _entries(
    kind: str, description: str, linear: Linear, values: Floats
) -> tuple[Quantity, list[ValueEntry]]:
    amounts = linear.at(np.where(np.abs(values) < HIGHS_ZERO, 0.0, values))
    nonzero = np.flatnonzero((amounts != 0) & np.isfinite(amounts))
    # "value" is the key of the amount.
    labels = {
        "value_" if dim == "value" else dim: [storable_label(label) for label in index.tolist()]
        for dim, index in linear.labels.items()
    }
    kept, shape = nonzero[:MOST_VALUES], [len(along) for along in labels.values()]
    columns = {
        dim: [labels[dim][at] for at in places]
        for dim, places in zip(labels, np.unravel_index(kept, shape) if shape else (), strict=True)
    }
    columns["value"] = [
        int(a) if a.is_integer() and abs(a) < 2**53 else a for a in amounts[kept].tolist()
    ]
    entries = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return Quantity(kind, description, labels, len(nonzero)), entries


def storable_label(label: object) -> object:
    """A number as it is, and anything else as text."""
    is_number = isinstance(label, int | float) and math.isfinite(label)
    return label if is_number else str(label)


def _limits(capacities: Floats) -> list[float | None]:
    return [room if math.isfinite(room) else None for room in capacities.tolist()]


def open_hub_terms(problem: Problem, built: Built) -> Callable[[int], HubTerms]:
    """What says that a hub is open: the model's is_hub, or else its own z."""
    is_hub, own = _over_hubs(problem, built, "is_hub"), built.program.columns["z"].diagonal()

    def terms(hub: int) -> HubTerms:
        name = problem.node_names[hub]
        if is_hub and name in is_hub.labels["k"]:
            entry = is_hub.labels["k"].get_loc(name)
            return *is_hub.terms(entry), float(np.nan_to_num(is_hub.constant[entry]))
        return ([own[hub]], [1.0], 0.0) if own[hub] >= 0 else ([], [], 0.0)

    return terms


def _over_hubs(problem: Problem, built: Built, name: str) -> Linear | None:
    linear = (
        built.expressions.get(problem.model.parts[name]) if name in problem.model.parts else None
    )
    return linear if linear and _is_over_hubs(linear) else None


def _is_over_hubs(linear: Linear) -> bool:
    return list(linear.labels) == ["k"] and linear.labels["k"].is_unique


def _by_hub(problem: Problem, linear: Linear, amounts: Floats) -> Floats:
    """In the order of the nodes, with NaN for those that the entries lack."""
    return np.append(amounts, np.nan)[linear.labels["k"].get_indexer(problem.node_names)]


def _loads_and_capacities(problem: Problem, built: Built, values: Floats) -> tuple[Floats, Floats]:
    """For every node as a hub, with NaN for what is not defined."""
    instance, load = problem.instance, _over_hubs(problem, built, "hub_load")
    loads = capacities = np.full(instance.size, np.nan)
    if load:
        loads = _by_hub(problem, load, load.at(values))
    elif problem.model.is_intact("hub_load"):
        loads = instance.outflow @ built.program.values_of("z", values)
    if problem.recognised.capacity:
        return loads, instance.capacity
    for rows in filter(_is_over_hubs, built.comparisons.get("hub_capacity", ())):
        if load:
            # A hub's capacity is the load at which its row would have nothing to spare.
            spare = _by_hub(problem, rows, -rows.at(values) / _weights_of_load(built, rows, load))
            capacities = np.fmin(capacities, loads + spare)
    return loads, np.array([float(f"{room:.13g}") for room in capacities])


def _weights_of_load(built: Built, rows: Linear, load: Linear) -> Floats:
    """What each row multiplies its hub's load by. NaN unless it limits that load from above."""
    own = built.program.columns["z"].diagonal()
    weights, unseen = np.full(len(rows.sign), np.nan), []
    for row, entry in enumerate(load.labels["k"].get_indexer(rows.labels["k"]).tolist()):
        columns, amounts = load.terms(entry)
        # The hub's own z stands for is_hub too, so only the other terms tell.
        others = ~np.isin(columns, own)
        in_row = dict(zip(*rows.terms(row), strict=True))
        ratios = np.array([in_row.get(column, 0.0) for column in columns[others]]) / amounts[others]
        if not len(ratios):
            unseen.append(row)
        elif np.allclose(ratios, ratios[0], rtol=COST_TOLERANCE, atol=0):
            weights[row] = ratios[0]
    # A hub that can serve no other node has the weight that all the other hubs have.
    known = np.delete(weights, unseen)
    if len(known) and np.allclose(known, known[0], rtol=COST_TOLERANCE, atol=0):
        weights[unseen] = known[0]
    from_above = ((rows.sign == "<=") & (weights > 0)) | ((rows.sign == ">=") & (weights < 0))
    return np.where(from_above, weights, np.nan)


def _longest_trip(problem: Problem, hub_of: Allocation) -> Trip | None:
    if problem.recognised.window:
        origin, destination, time = verifier.longest_trip(problem.instance, hub_of)
    elif legs := problem.edited_legs:
        nodes = np.flatnonzero(hub_of >= 0)
        index = {"i": nodes[:, None], "k": hub_of[nodes, None], "m": hub_of[nodes], "j": nodes}
        trips = np.zeros((len(nodes), len(nodes)))
        for leg in legs:
            trips += leg.values[tuple(index[str(dim)] for dim in leg.dims)]
        origin, destination = nodes[list(divmod(int(trips.argmax()), len(nodes)))].tolist()
        time = float(trips.max())
    else:
        return None
    stops: list[Node] = [
        problem.node_names[at] for at in (origin, hub_of[origin], hub_of[destination], destination)
    ]
    # A model without the window may use a missing link.
    return Trip(stops[0], stops[1], stops[2], stops[3], time) if math.isfinite(time) else None


def _trip_times(problem: Problem, hub_of: Allocation, has_window: bool) -> TripTimes | None:
    """The legs, which are quick to take. With one window, the rest is added once, on recording."""
    nodes = np.flatnonzero(hub_of >= 0)
    own, stock = hub_of[nodes], problem.instance.trips
    hubs, places = np.unique(own, return_inverse=True)
    legs: list
    if problem.recognised.window:
        legs = [(dims, getattr(stock, name)) for name, dims in LEG_DIMS.items()]
    elif not (legs := [(leg.dims, leg.values) for leg in problem.edited_legs]):
        return None

    def summed(legs: list, shape: tuple[int, ...], **index: Allocation) -> Floats:
        return sum((leg[tuple(index[dim] for dim in dims)] for dims, leg in legs), np.zeros(shape))

    size = len(nodes)
    if len(legs) == 3 and all(
        set(dims) <= set(usual) for (dims, _), usual in zip(legs, LEG_DIMS.values(), strict=True)
    ):
        table = summed(legs[1:2], (len(hubs), len(hubs)), k=hubs[:, None], m=hubs)
        trips = TripTimes(
            storable(summed(legs[:1], (size,), i=nodes, k=own)),
            storable(summed(legs[2:], (size,), m=own, j=nodes)),
            PairValues(places.tolist(), places.tolist(), list(map(storable, table))),
        )
    else:
        whole = summed(legs, (size, size), i=nodes[:, None], k=own[:, None], m=own, j=nodes)
        trips = TripTimes([], [], PairValues.of(whole))
    if not has_window or stock.pair_windows is None:
        return trips
    trips = trips.against(stock.pair_windows[nodes[:, None], nodes])
    return replace(trips, windows=problem.stored_windows if size == len(hub_of) else None)
