"""Taking edited legs as data, so that every method still knows the window for the stock one."""

import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.likely_mistakes import LONGEST_ROUTE, ForeignPart, check_arguments
from chc_dsl.language.analysis.stock import LEG_DIMS, WITH_TIME_AS_LEGS
from chc_dsl.language.building.evaluation import Evaluation, Inputs
from chc_dsl.language.indexing import in_order
from chc_dsl.language.loading.definitions import Part


def checked_on(model: Formulation, inputs: Inputs) -> Formulation:
    """The model with its arguments checked, and its edited legs as data where they can be.

    That takes a time from 0 up between the leg's two ends. Any other leg, such as one that depends
    on the trip's origin too, makes the window an edited one, solved as it is written if it can be.
    """
    check_arguments(model, inputs.columns, inputs.parameters, inputs.matrices)
    evaluation = Evaluation(model, inputs)
    edited = [name for name in model.leg_names if not model.is_intact(name)]
    if tables := [name for name in edited if _is_a_table(evaluation, name)]:
        model = model.taking_as_data(tables)
    for part in model.named(name for name in edited if name not in tables):
        if (leg := _as_array(evaluation, part)) is not None:
            _refuse_slips(model, part, leg)
            _refuse_radii_on(model, part, leg)
    _refuse_outdated_copies(model, evaluation, [name for name in edited if name != "hub_leg"])
    return model


def _as_array(evaluation: Evaluation, part: Part) -> xr.DataArray | None:
    if not evaluation.model.is_data(part):
        return None
    leg = evaluation.value(part)
    return xr.DataArray(leg) if isinstance(leg, xr.DataArray | int | float) else None


def _is_a_table(evaluation: Evaluation, name: str) -> bool:
    part = evaluation.model.parts[name]
    if part.kind != "parameter" or (leg := _as_array(evaluation, part)) is None:
        return False
    if leg.dtype.kind not in "iuf" or not set(leg.dims) <= set(LEG_DIMS[name]):
        return False
    nodes = set(evaluation.inputs.network.indexes["i"])
    labels = [leg.get_index(dim) for dim in leg.dims]
    return all(len(own) == len(nodes) and set(own) == nodes for own in labels) and bool(
        (leg >= 0).all()
    )


def _refuse_slips(model: Formulation, part: Part, leg: xr.DataArray) -> None:
    """A leg that was left over the dimensions of its data, or masked where `inf` was meant."""
    first, second = own = LEG_DIMS[part.name]
    if set(leg.dims) in ({"i", "j"}, {"i", "k"}) and set(leg.dims) != set(own):
        raise InputError(
            f"{part.place}: '{part.name}' is the time from {first} to {second}, but this is over "
            f'({", ".join(in_order(leg.dims))}). Write over(..., "{first}", "{second}").'
        )
    if any(map(model.is_stock, model.named(["time_window"]))) and leg.isnull().any():
        raise InputError(
            f"{part.place}: '{part.name}' has gaps (NaN). Write inf for no link, as in "
            '.where(linked, float("inf")).'
        )


def _refuse_radii_on(model: Formulation, part: Part, leg: xr.DataArray) -> None:
    """A radius stands for all of a hub's trips, so it would give each the worst one's leg."""
    others = set(leg.dims) - set(LEG_DIMS[part.name])
    # The leg between hubs stands in the rows as it is. The others pass through a radius.
    is_radius = part.name != "hub_leg"
    if others := others if is_radius else others & {"i", "j"}:
        fault = f"depends on {' and '.join(in_order(others))}"
    elif is_radius and leg.dtype.kind in "if" and (leg < 0).any():
        fault = "is below 0"
    else:
        return
    subject = f"{part.place}: this '{part.name}' {fault}, which the radii of"
    if any(map(model.is_shipped, model.named(["no_trip_is_longer"]))):
        raise InputError(f"{subject} shortest_window.py cannot hold. {LONGEST_ROUTE}")
    if any(model.is_stock(p) and "radius_out" in p.arguments for p in model.named(["time_window"])):
        raise ForeignPart(f"{subject} radius.py cannot hold. It needs the routes of four_index.py.")


def _refuse_outdated_copies(model: Formulation, evaluation: Evaluation, legs: list[str]) -> None:
    """A copy of an earlier stock file knows only `time` and one window."""
    outdated = [p for p in model.in_use if (p.name, model.fingerprints[p]) in WITH_TIME_AS_LEGS]
    if outdated and "beta" in model.parts and evaluation.data("beta").ndim:
        legs = [*legs, "beta"]
    if outdated and legs:
        raise InputError(
            f"{model.parts[legs[0]].place}: this '{legs[0]}' would not reach '{outdated[0].name}' "
            f"at {outdated[0].place}, which is from an earlier release. Delete that copy of the "
            "stock file, or take a new one from `chc-dsl init`."
        )
