"""What a design breaks of the loaded model, part by part, and by how much."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from chc_dsl.language import Built, Linear, limiting_parts
from chc_dsl.methods.core.description import edited_design, storable_label
from chc_dsl.methods.core.problem import Problem
from chc_dsl.methods.core.run import allocation_in
from chc_dsl.methods.questions.loosening import Unmasked, just_admitting, loosened
from chc_dsl.programs import ANY_TRIP, COST_TOLERANCE, Flags, Floats, Program, Solver, fits
from chc_dsl.results import BrokenRow, Design, Violation

MOST_ROWS = 10
# So that the blame falls on a limit, and not on the rows that tie other variables to z.
_PRICE_OF_STRUCTURE = 1e3
# Between the two: a trip with no route is blamed as that, and none is dropped to spare a hub.
_PRICE_OF_NO_ROUTE = 30.0
_MASKS = {"hub_allowed": "Only some nodes are allowed to be hubs."}


def with_violations(problem: Problem, z: Flags, deadline: float) -> Design:
    """The design that `z` states over (i, k), described by the model that it may break.

    Any further variables get the values that break least and, among those, cost least.
    """
    model, recognised = problem.model, problem.recognised
    builder = Unmasked(problem, z)
    # The stock window is checked on the trips themselves, which names them.
    names = problem.checking_constraints
    built = builder.built_with([n for n in names if not (recognised.window and n == "time_window")])
    program = built.program
    values, is_settled = _completed(problem, program, z, deadline)
    cost = program.cost_of(values) * (-1 if model.is_maximised else 1) + 0.0
    design = edited_design(problem, built, values, allocation_in(program, values), cost, [])

    found = list(_masked(problem, builder, z))
    if recognised.compact:
        found += [*_not_one_hub(problem, z), *_over_barred_links(problem, built, z)]
    for name, written in builder.written.items():
        if is_settled or model.variables_of(model.parts[name]) <= {"z"}:
            as_written = _broken(problem, name, written, program, values)
            found += as_written or _broken_beside_big_m(problem, name, program, values)
    if recognised.window:
        found += _late(problem, design)
    if not found:
        found += _lacking(problem, "z", z & ~problem.allocations)
    design = replace(
        design,
        violations=[_with_loads(violation, design) for violation in found],
        cost_as_given=cost if is_settled and math.isfinite(cost) else None,
    )
    if _chooses_routes(problem) and any(violation.name == "one_route" for violation in found):
        # These would leave out the trips that have no route.
        objective = design.objective and replace(design.objective, terms={})
        return replace(design, cost_as_given=None, objective=objective, loads=None, hub_flows=None)
    return design


def _chooses_routes(problem: Problem) -> bool:
    """Whether the model has routes that the allocation does not settle."""
    return not problem.recognised.window and {"x", "one_route"} <= problem.model.parts.keys()


def _prices(problem: Problem, names: Iterable[str]) -> dict[str, float]:
    """Of breaking each of these constraints."""
    model, limits = problem.model, set(limiting_parts(problem.model))
    prices = {name: 1.0 if name in limits else _PRICE_OF_STRUCTURE for name in names}
    if _chooses_routes(problem):
        # What ties the routes to the hubs is written beside them, whatever it is called.
        for part in model.named(limits & prices.keys() - {"hub_capacity", "time_window"}):
            if part.path == model.parts["x"].path and {"x", "z"} <= model.variables_of(part):
                prices[part.name] = _PRICE_OF_STRUCTURE
        if "one_route" in prices:
            prices["one_route"] = _PRICE_OF_NO_ROUTE
    return prices


def _completed(
    problem: Problem, program: Program, z: Flags, deadline: float
) -> tuple[Floats, bool]:
    """A value for each column, with these z at 1, and whether the others' values were found."""
    values = np.bincount(program.columns["z"][z], minlength=program.width).astype(float)
    if (values > program.upper).any():
        return values, False
    if ((values == 1) | (program.lower == program.upper)).all():
        return values, True
    fixed = replace(program, lower=np.where(values == 1, 1.0, program.lower))
    prices = _prices(problem, program.rows_of)
    if (least := Solver(loosened(fixed, prices)).solve(deadline).values) is None:
        return values, False
    least = least[: program.width]
    cheapest = Solver(just_admitting(fixed, least)).solve(deadline).values
    return least if cheapest is None else cheapest, True


def _violation(problem: Problem, name: str, count: int, rows: list[BrokenRow]) -> list[Violation]:
    part = problem.model.parts.get(name)
    description = part.description if part else _MASKS.get(name, "")
    return [Violation(name, description, count, rows[:MOST_ROWS])] if count else []


def _finite(number: float) -> float | None:
    """None, too, for the window that every trip fits."""
    return float(number) if math.isfinite(number) and number != ANY_TRIP else None


def _masked(problem: Problem, builder: Unmasked, z: Flags) -> Iterator[Violation]:
    """The allocations that do not exist, each under the first of z's masks that leaves it out."""
    left = z & ~builder.masks["z"]
    for name, mask in builder.masks.items():
        yield from _lacking(problem, name, left & ~mask)
        left &= mask


def _lacking(problem: Problem, name: str, chosen: Flags) -> list[Violation]:
    names = problem.node_names
    if name == "hub_allowed":
        rows = [BrokenRow({"k": names[k]}, None) for k in np.flatnonzero(chosen.any(axis=0))]
    else:
        rows = [BrokenRow({"i": names[i], "k": names[k]}, None) for i, k in np.argwhere(chosen)]
    return _violation(problem, name, len(rows), rows)


def _not_one_hub(problem: Problem, z: Flags) -> list[Violation]:
    rows = [
        BrokenRow({"i": node}, abs(count - 1.0), float(count), 1.0)
        for node, count in zip(problem.node_names, z.sum(axis=1).tolist(), strict=True)
        if count != 1
    ]
    name = "single_allocation" if "single_allocation" in problem.model.parts else "one_route"
    return _violation(problem, name, len(rows), sorted(rows, key=lambda row: -(row.excess or 0)))


def _over_barred_links(problem: Problem, built: Built, z: Flags) -> Iterator[Violation]:
    """The flows that take a leg whose price in a `carried` is infinite."""
    names, hub_of, nodes = problem.node_names, z.argmax(axis=1), np.arange(len(z))
    at = {"i": nodes[:, None], "k": hub_of[:, None], "j": nodes, "m": hub_of}
    served = z.sum(axis=1) > 0
    for name, carriage in built.carriages.items():
        barred = carriage.price[tuple(at[dim] for dim in carriage.leg)] == np.inf
        pairs = np.argwhere(barred & (carriage.flow > 0) & served & served[:, None])
        rows = [BrokenRow({"i": names[i], "j": names[j]}, None) for i, j in pairs[:MOST_ROWS]]
        yield from _violation(problem, built.carriers[name][0].name, len(pairs), rows)


def _late(problem: Problem, design: Design) -> list[Violation]:
    if design.trips is None:
        return []
    nodes, times = list(design.allocation), design.trips.as_array()
    places = np.flatnonzero([node in design.allocation for node in problem.node_names])
    size = problem.instance.size
    windows = np.broadcast_to(problem.instance.trips.windows, (size, size))[np.ix_(places, places)]
    late = np.argwhere(~fits(times, windows))
    excess = (times - windows)[*late.T]
    rows = [
        BrokenRow(
            {"i": nodes[i], "j": nodes[j]},
            *map(_finite, (times[i, j] - windows[i, j], times[i, j], windows[i, j])),
        )
        for i, j in late[np.argsort(-excess, kind="stable")[:MOST_ROWS]]
    ]
    found = _violation(problem, "time_window", len(late), rows)
    return [replace(each, description="Every trip fits its window.") for each in found]


def _broken(
    problem: Problem, name: str, written: list[Linear], program: Program, values: Floats
) -> list[Violation]:
    count, rows = 0, []
    for linear in written:
        left = linear.at(values)
        excess = np.select([linear.sign == "<=", linear.sign == ">="], [left, -left], np.abs(left))
        entries = np.flatnonzero(linear.stated & (excess > 0) & ~linear.tight(program, values))
        count += len(entries)
        shape = [len(labels) for labels in linear.labels.values()]
        for entry in entries[np.argsort(-excess[entries], kind="stable")[:MOST_ROWS]]:
            place = zip(linear.labels.items(), np.unravel_index(entry, shape or [1]), strict=False)
            at = {dim: storable_label(labels[[at]].tolist()[0]) for (dim, labels), at in place}
            row = BrokenRow(at, _finite(excess[entry]))
            # Without a number of its own, a row has its limit among its terms.
            if limit := _finite(-linear.constant[entry]):
                row = replace(row, amount=_finite(left[entry] + limit), limit=limit)
            rows.append(row)
    rows.sort(key=lambda row: -math.inf if row.excess is None else -row.excess)
    return _violation(problem, name, count, rows)


def _broken_beside_big_m(
    problem: Problem, name: str, program: Program, values: Floats
) -> list[Violation]:
    """As written, a huge number rounds away the rest of its row. The built row is rid of it."""
    rows = []
    for number in np.intersect1d(program.broken_rows(values), program.rows_of[name]):
        row = program.rows[[number]]
        activity = float((row.matrix @ values)[0])
        at = {
            dim: problem.node_names[places[0]]
            for dim, places in zip("ik", program.allocations_of(row.matrix.indices), strict=True)
            if len(set(places)) == 1 and places[0] >= 0
        }
        excess = max(row.lower[0] - activity, activity - row.upper[0])
        # A row that lost all of its variables says only that it cannot hold.
        is_said = (program.lower < program.upper)[row.matrix.indices].any()
        rows.append(BrokenRow({"k": at["k"]} if "k" in at else at, excess if is_said else None))
    return _violation(problem, name, len(rows), sorted(rows, key=lambda row: -(row.excess or 0)))


def _with_loads(violation: Violation, design: Design) -> Violation:
    """A capacity's rows as load against capacity, where that is what they come to."""
    if violation.name != "hub_capacity" or design.loads is None:
        return violation
    loads = dict(zip(design.hubs, zip(design.loads, design.capacities, strict=True), strict=True))

    def restated(row: BrokenRow) -> BrokenRow:
        load, capacity = loads.get(row.at.get("k", ""), (0.0, None))
        if capacity is None or abs(load - capacity - (row.excess or 0)) > COST_TOLERANCE * load:
            return row
        return replace(row, excess=load - capacity, amount=load, limit=capacity)

    return replace(violation, worst=list(map(restated, violation.worst)))
