"""Calling a model's parts on one instance, with their arguments filled by name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.stock import DATA_DIMS
from chc_dsl.language.indexing import in_order
from chc_dsl.language.loading.definitions import REQUIRED, Part
from chc_dsl.language.loading.diagnosis import explained
from chc_dsl.language.parts import Misuse
from chc_dsl.networks import FLOW_DIMS, flow_data, flows_name, matrix_keys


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


class Evaluation:
    """Evaluates each part at most once. This much needs no linopy: it has no variables."""

    def __init__(self, model: Formulation, inputs: Inputs) -> None:
        self.model, self.inputs = model, inputs
        self._values: dict[Part, Any] = {}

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
        arguments = {name: self._argument(part, name) for name in part.arguments}
        try:
            with explained(self.model.files.texts, part.name, part.place):
                return self.run(part, arguments)
        except InputError as error:
            raise self._blamed(part, error) from error.__cause__

    def run(self, part: Part, arguments: Mapping[str, Any]) -> Any:
        """The value of a part whose arguments are known."""
        return self.accept(part, result_of(part, arguments))

    def accept(self, part: Part, result: Any) -> Any:
        """Check what a part returned, and give it the form in which other parts get it."""
        if part.name in DATA_DIMS:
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
                return _shared(flow_data(self.inputs.network, name))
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
        dims = DATA_DIMS[name]
        like = self.inputs.network[name] if dims else xr.DataArray(0.0)
        if np.ndim(result) and not isinstance(result, xr.DataArray):
            raise Misuse(f"{name} must stay a number or an xarray array.")
        array = xr.DataArray(result)
        if not set(array.dims) <= set(dims):
            shape = f"over ({', '.join(dims)})" if dims else "one number"
            raise Misuse(
                f"{name} must stay {shape}, but this is over ({', '.join(in_order(array.dims))}). "
                "Use over() to re-index it, or replace the part that uses it."
            )
        array = array.reindex_like(like).broadcast_like(like).astype(float).transpose(*dims)
        unlimited = name in ("time", "capacity")
        if not bool(((array >= 0) & (unlimited | (array < np.inf))).all()):
            raise Misuse(
                f"{name} needs a {'' if unlimited else 'finite '}number from 0 up in every place. "
                "For anything else, replace the part that uses it."
            )
        return array.astype(like.dtype) if dims else float(array)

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
