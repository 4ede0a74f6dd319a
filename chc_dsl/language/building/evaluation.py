"""Calling a model's parts on one instance, with their arguments filled by name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.stock import DATA_DIMS, WITH_TIME_AS_LEGS
from chc_dsl.language.building.quick_reach import within_reach
from chc_dsl.language.indexing import in_order
from chc_dsl.language.loading.definitions import REQUIRED, Part
from chc_dsl.language.loading.diagnosis import explained
from chc_dsl.language.parts import Misuse
from chc_dsl.networks import FLOW_DIMS, flow_data, flows_name, matrix_keys
from chc_dsl.programs import ANY_TRIP

# Up to here the stock files' own form of (9) is quick enough.
_MOST_NODES_AS_WRITTEN = 12


@dataclass(frozen=True)
class Inputs:
    """All that fills arguments, besides the parts."""

    network: xr.Dataset
    alpha: float
    beta: float
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        """The network's arrays, less the flow matrix, which yields its name to anything else."""
        flows = flows_name(self.network)
        return [str(name) for name in self.network.data_vars if name != flows]

    @property
    def matrices(self) -> list[str]:
        return matrix_keys(self.network)

    @property
    def names(self) -> list[str]:
        """Of the columns and the parameters."""
        return [*self.columns, *self.parameters]


class Evaluation:
    """Evaluates each part at most once. This much needs no linopy: it has no variables."""

    def __init__(self, model: Formulation, inputs: Inputs) -> None:
        self.model, self.inputs = model, inputs
        self._values: dict[Part, Any] = {}
        self._flow_data = cache(partial(flow_data, inputs.network))

    def data(self, name: str) -> Any:
        """One of the instance's arrays or numbers, after any change by a @parameter."""
        if name in self.model.parts:
            return np.asarray(self.value(self.model.parts[name]))[()]
        if DATA_DIMS[name]:
            return self.inputs.network.variables[name].values
        return getattr(self.inputs, name)

    def value(self, part: Part) -> Any:
        if part not in self._values:
            self._values[part] = self.call(part)
        return self._values[part]

    def call(self, part: Part) -> Any:
        if part.name == "within_reach" and (mask := self._stock_reach(part)) is not None:
            return self.accept(part, mask)
        arguments = {name: self._argument(part, name) for name in part.arguments}
        try:
            with explained(self.model.files.texts, part.name, part.place):
                return self.run(part, arguments)
        except InputError as error:
            raise self._blamed(part, error) from error.__cause__

    def _stock_reach(self, part: Part) -> xr.DataArray | None:
        """(9) by a quicker way, if it and all that it uses are today's stock parts or data."""
        model, time = self.model, self.inputs.network["time"]
        used = ((p.name, model.fingerprints[p]) for p in model.reach([part]))
        if len(time) <= _MOST_NODES_AS_WRITTEN or not WITH_TIME_AS_LEGS.isdisjoint(used):
            return None
        if model.parts.get(part.name) is not part or not model.is_intact(part.name):
            return None
        first, last, beta = (self._argument(part, n) for n in ("first_leg", "last_leg", "beta"))
        between = self.value(model.parts["hub_leg"])
        kept = within_reach(first.values, between.values, last.values, float(np.max(beta)))
        return time.copy(data=kept)

    def run(self, part: Part, arguments: Mapping[str, Any]) -> Any:
        """The value of a part whose arguments are known."""
        return self.accept(part, result_of(part, arguments))

    def accept(self, part: Part, result: Any) -> Any:
        """Check what a part returned, and give it the form in which other parts get it."""
        is_last = self.model.parts.get(part.name) is part
        if part.name in (self.model.data_dims if is_last else DATA_DIMS):
            result = self._as_data(part.name, result)
        if part.kind == "preprocessing" and np.asarray(result).dtype != bool:
            raise Misuse("preprocessing must return a mask: True for what is kept.")
        return _shared(result) if isinstance(result, xr.DataArray) else result

    def _argument(self, part: Part, name: str) -> Any:
        source = self.model.source_of(part, name)
        if source in self.model.stale or self.model.is_removed_mask(name):
            return xr.DataArray(True)
        if source:
            return self.value(source)
        if name in ("alpha", "beta"):
            return float(getattr(self.inputs, name))
        if name in self.inputs.columns:
            return _shared(self.inputs.network[name])
        if self.is_from_flows(part, name):
            try:
                return _shared(self._flow_data(name))
            except InputError as lack:
                raise InputError(
                    f"{part.place}: '{part.name}' takes '{name}', but {lack}"
                ) from None
        return self.inputs.parameters.get(name, part.arguments[name])

    def is_from_flows(self, part: Part, name: str) -> bool:
        """Whether the flow matrix fills an argument. All that a user calls so comes first."""
        if name not in FLOW_DIMS or part.arguments[name] is not REQUIRED:
            return False
        is_given = name in self.inputs.columns or name in self.inputs.parameters
        return not (is_given or self.model.source_of(part, name))

    def _as_data(self, name: str, result: Any) -> Any:
        """Changed data keeps its shape and range, on which every stock part relies."""
        if np.ndim(result) and not isinstance(result, xr.DataArray):
            raise Misuse(f"{name} must stay a number or an xarray array.")
        array = xr.DataArray(result)
        by_pair = name == "beta" and array.ndim > 0
        dims = ("i", "j") if by_pair else self.model.data_dims[name]
        if not set(array.dims) <= set(dims):
            shape = f"over ({', '.join(dims)})" if dims else "one number"
            raise Misuse(
                f"{name} must stay {'one number, or be ' * by_pair}{shape}, but this is over "
                f"({', '.join(in_order(array.dims))}). "
                "Use over() to re-index it, or replace the part that uses it."
            )
        nodes = self.inputs.network.indexes["i"]
        labels = {dim: nodes.rename(dim) for dim in dims}
        array = array.reindex({dim: labels[str(dim)] for dim in array.dims})
        array = array.expand_dims({dim: labels[dim] for dim in dims if dim not in array.dims})
        array = array.astype(float).transpose(*dims).reset_coords(drop=True)
        unlimited = name == "capacity" or len(dims) == 2
        if not bool(((array >= 0) & (unlimited | (array < np.inf))).all()):
            raise Misuse(
                f"{name} needs a {'' if unlimited else 'finite '}number from 0 up in every place. "
                "For anything else, replace the part that uses it."
            )
        if by_pair:
            # Finite, so that a missing link is still too long for it.
            return array.clip(max=ANY_TRIP)
        return array.astype(bool if name == "hub_allowed" else float) if dims else float(array)

    def _blamed(self, part: Part, error: InputError) -> InputError:
        """A stock part fails only through something that was changed under it."""
        changed = [used for used in self.model.reach([part]) if not self.model.is_stock(used)]
        if not changed or changed[0] is part:
            return error
        return InputError(
            f"{changed[0].place}: '{changed[0].name}' does not suit a part that uses it.\n{error}"
        )


def result_of(part: Part, arguments: Mapping[str, Any]) -> Any:
    """What a part's function returns, or a list of what it yields."""
    result = part.function(**arguments)
    if result is None:
        raise Misuse("this part returns nothing. End it with `return` and its value.")
    return list(result) if isinstance(result, Iterator) else result


def _shared(array: xr.DataArray) -> xr.DataArray:
    """Read-only, since one part's change in place would reach the others."""
    view = array.values.view()
    view.flags.writeable = False
    return array.copy(deep=False, data=view)
