"""A model whose rows may be broken at a price, for what has no design as the model stands."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.language import (
    ROW_KINDS,
    Builder,
    Built,
    Domain,
    Linear,
    Part,
    edits_see_masks,
    has_stock_window,
    linearised,
)
from chc_dsl.methods.core.problem import Problem, inputs_of
from chc_dsl.programs import Flags, Floats, Program, Rows


class Unmasked(Builder):
    """Builds a model's variables without preprocessing, which hides what breaks the constraints.

    With `usable`, z can be 1 there and nowhere else, whatever its own mask says.
    """

    def __init__(self, problem: Problem, usable: Flags | None = None) -> None:
        super().__init__(problem.model, inputs_of(problem.job))
        self._usable = self._existing = usable
        # A rule that asks which allocations exist must get the answer that it always gets.
        if usable is not None and edits_see_masks(problem.model):
            self._existing = usable | problem.allocations
        # By name, each constraint's comparisons as they were written, over the program's columns.
        self.written: dict[str, list[Linear]] = {}
        # [i, k]: where each of z's own masks allows it, by name. All of them together are "z".
        self.masks: dict[str, Flags] = {}

    def run(self, part: Part, arguments: Mapping[str, Any]) -> Any:
        if part.kind == "variable":
            sources = {name: self.model.source_of(part, name) for name in arguments}
            lifted = (name for name, own in sources.items() if own and own.declared.rests_on)
            arguments = {**arguments, **dict.fromkeys(lifted, xr.DataArray(True))}
        if part is self.model.parts["z"]:
            for name, value in arguments.items():
                is_mask = isinstance(value, xr.DataArray) and value.dtype == bool
                if is_mask and set(value.dims) <= {"i", "k"}:
                    self.masks[name] = self._over_allocations(value)
        return super().run(part, arguments)

    def accept(self, part: Part, result: Any) -> Any:
        if part is self.model.parts["z"] and isinstance(result, Domain):
            self.masks["z"] = self._over_allocations(xr.DataArray(result.where))
            if (existing := self._existing) is not None:
                result = replace(result, where=self.inputs.network["time"].copy(data=existing))
        elif part.kind in ROW_KINDS:
            self.written[part.name] = self.as_written(result)
        return super().accept(part, result)

    def _over_allocations(self, mask: xr.DataArray) -> Flags:
        time = self.inputs.network["time"]
        mask = mask.reindex({dim: time[dim] for dim in mask.dims}, fill_value=False)
        return np.array(mask.broadcast_like(time).transpose("i", "k"))

    def built_with(self, constraints: Collection[str], costs: bool = True) -> Built:
        """Call it once. `written` is then complete. Without `costs`, the objective may be off."""
        self.add(constraints)
        built = self.assemble()
        position = self.linopy_model.variables.label_index.label_to_pos
        # They go along with the comparisons, since making a `carried` linear moves the columns.
        keys = {name: f"{name} as written" for name in self.written}
        for name, own in self.written.items():
            built.comparisons[keys[name]] = [linear.renumbered(position) for linear in own]
        program = built.program
        carried = [int(program.columns[name]) for name in built.carriages]
        if costs or program.rows.matrix[:, carried].nnz:
            built = linearised(built, has_stock_window(self.model))
        else:
            built = replace(built, program=replace(program, pair_costs={}))
        self.written = {name: built.comparisons.pop(key) for name, key in keys.items()}
        if self._usable is not None:
            z, upper = built.program.columns["z"], built.program.upper.copy()
            upper[z[(z >= 0) & ~self._usable]] = 0
            built = replace(built, program=replace(built.program, upper=upper))
        return built


def loosened(program: Program, prices: Mapping[str, float]) -> Program:
    """With further columns by which these constraints' rows may be off, and no other cost.

    A constraint's price is for being off by as much as its greatest coefficient.
    """
    rows, width = program.rows, program.width
    places, signs, costs = [np.zeros(0, np.int64)], [np.zeros(0)], [np.zeros(width)]
    for name, price in prices.items():
        own = program.rows_of[name]
        unit = np.abs(rows.matrix[own].data).max(initial=0) or 1.0
        for sign, side in ((-1, rows.upper), (1, rows.lower)):
            places.append(bounded := own[np.isfinite(side[own])])
            signs.append(np.full(len(bounded), sign * unit))
            costs.append(np.full(len(bounded), price))
    row, terms = np.concatenate(places), rows.matrix.tocoo()
    added = len(row)
    widened = Rows.of_terms(
        np.append(terms.row, row),
        np.append(terms.col, width + np.arange(added)),
        np.append(terms.data, np.concatenate(signs)),
        width + added,
        rows.lower,
        rows.upper,
    )
    return Program(
        np.concatenate(costs),
        np.pad(program.lower, (0, added)),
        np.pad(program.upper, (0, added), constant_values=np.inf),
        np.pad(program.integer, (0, added)),
        widened,
        columns=program.columns,
        rows_of=program.rows_of,
    )


def just_admitting(program: Program, values: Floats) -> Program:
    """With each row moved out as far as these values need."""
    rows, activity = program.rows, program.rows.matrix @ values
    lower, upper = np.minimum(rows.lower, activity), np.maximum(rows.upper, activity)
    return replace(program, rows=Rows(rows.matrix, lower, upper))
