"""Taking edited legs as data, so that every method still knows the window for the stock one."""

import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.likely_mistakes import check_arguments
from chc_dsl.language.analysis.stock import LEG_DIMS, WITH_TIME_AS_LEGS
from chc_dsl.language.building.evaluation import Evaluation, Inputs


def checked_on(model: Formulation, inputs: Inputs) -> Formulation:
    """The model with its arguments checked, and its edited legs as data where they can be.

    That takes a time from 0 up between the leg's two ends. Any other leg, such as one that depends
    on the trip's origin too, makes the window an edited one, which is solved as it is written.
    """
    check_arguments(model, inputs.columns, inputs.parameters, inputs.matrices)
    evaluation = Evaluation(model, inputs)
    edited = [name for name in model.leg_names if not model.is_intact(name)]
    if tables := [name for name in edited if _is_a_table(evaluation, name)]:
        model = model.taking_as_data(tables)
    _refuse_outdated_copies(model, evaluation, [name for name in edited if name != "hub_leg"])
    return model


def _is_a_table(evaluation: Evaluation, name: str) -> bool:
    part = evaluation.model.parts[name]
    if part.kind != "parameter" or not evaluation.model.is_data(part):
        return False
    leg = evaluation.value(part)
    if not isinstance(leg, xr.DataArray | int | float):
        return False
    leg = xr.DataArray(leg)
    if leg.dtype.kind not in "iuf" or not set(leg.dims) <= set(LEG_DIMS[name]):
        return False
    nodes = set(evaluation.inputs.network.indexes["i"])
    labels = [leg.get_index(dim) for dim in leg.dims]
    return all(len(own) == len(nodes) and set(own) == nodes for own in labels) and bool(
        (leg >= 0).all()
    )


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
