"""Building a loaded model, or some of its constraints, as a linopy model and then as matrices."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import ConstraintBase
from scipy import sparse

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.recognition import added_quantities, has_stock_window
from chc_dsl.language.building.arithmetic import crossings
from chc_dsl.language.building.arithmetic.shortcuts import add_binaries, as_expression
from chc_dsl.language.building.arithmetic.strict_linopy import strict_linopy
from chc_dsl.language.building.built import Built
from chc_dsl.language.building.comparisons import Comparison
from chc_dsl.language.building.evaluation import Evaluation, Inputs, result_of
from chc_dsl.language.building.linear import Linear
from chc_dsl.language.building.linear_carriage import as_pair_costs, linearised, with_legs_on_z
from chc_dsl.language.building.lost_comparisons import MadeComparisons, check_loops_finish
from chc_dsl.language.building.objectives import check_objective, terms_and_offset
from chc_dsl.language.building.quick_parts import QUICK_PARTS
from chc_dsl.language.carriage import Carriage, current_carrier
from chc_dsl.language.indexing import NODE_DIMS, dims_of, in_order
from chc_dsl.language.loading.definitions import Part
from chc_dsl.language.loading.diagnosis import NONLINEAR
from chc_dsl.language.parts import ROW_KINDS, Domain, Misuse
from chc_dsl.networks import FLOW_DIMS
from chc_dsl.programs import MOST_TRUSTED, Program, Rows, big_m

_DATA_KINDS = ("parameter", "preprocessing")


def build(model: Formulation, inputs: Inputs, constraints: Iterable[str] | None = None) -> Built:
    """With all constraints, or with these and only the variables that they and the cost need."""
    builder = Builder(model, inputs)
    builder.add(model.constraints if constraints is None else constraints)
    return linearised(builder.finish(), has_stock_window(model))


class Builder(Evaluation):
    """Evaluates a model's parts into one linopy model, each part once.

    Only the constraints that are asked for are added, with the variables that they use. That is how
    a method checks a rule on z without building the routes.
    """

    def __init__(self, model: Formulation, inputs: Inputs) -> None:
        super().__init__(model, inputs)
        with strict_linopy():
            self.linopy_model = linopy.Model()
        self._offset = 0.0
        self.dims: dict[str, tuple[str, ...]] = {}
        self._stated_rows: dict[str, int] = {}
        self._impossible: str | None = None
        self._written: dict[str, list[Linear]] = {}
        self._carriages: dict[str, Carriage] = {}
        self._carriers: dict[str, list[Part]] = {}

    def add(self, constraints: Iterable[str]) -> None:
        self.value(self.model.parts["z"])
        objective = self.value(self.model.objective)
        with strict_linopy():
            terms, self._offset = terms_and_offset(objective)
            if self.model.is_maximised:
                terms, self._offset = -terms, -self._offset
            self.linopy_model.add_objective(terms)
        for name in constraints:
            self.call(self.model.parts[name])

    def run(self, part: Part, arguments: Mapping[str, Any]) -> Any:
        is_last = self.model.parts.get(part.name) is part
        if part.name in QUICK_PARTS and is_last and self.model.is_intact(part.name):
            with strict_linopy():
                return self.accept(part, QUICK_PARTS[part.name](**arguments))
        texts = self.model.files.texts
        made, is_edit = MadeComparisons(texts), not self.model.is_stock(part)
        from_columns = is_edit and self._has_only_columns(part)
        with strict_linopy([*crossings.guards(from_columns), *made.guards()]):
            token = current_carrier.set(partial(self._carry, part))
            try:
                result = result_of(part, arguments)
            finally:
                current_carrier.reset(token)
            value = self.accept(part, result)
            if is_edit:
                made.check_all_arrived(result)
                if part.kind in ROW_KINDS:
                    check_loops_finish(part, texts.get(part.path, ""), arguments, result)
        return value

    def _carry(self, part: Part, z: Any, flow: Any, price: Any) -> linopy.LinearExpression:
        """A variable that stands for this `carried`, until it is made linear."""
        if z is not self._values.get(self.model.parts["z"]) or z is None:
            raise Misuse("carried() takes z itself first. To count some trips only, mask the flow.")
        carriage = Carriage.of(flow, price, self.inputs.network.indexes["i"])
        if (name := carriage.name) not in self._carriages:
            self._carriages[name] = carriage
            self.linopy_model.add_variables(*carriage.bounds, name=name)
        self._carriers.setdefault(name, []).append(part)
        return as_expression(self.linopy_model.variables[name])

    def _has_only_columns(self, part: Part) -> bool:
        """Whether a part's data includes a column over nodes, and nothing over pairs."""
        data = self.model.reach([part], lambda used: used is part or used.kind in _DATA_KINDS)
        read = [(used, name) for used in data for name in used.names_read]
        given = {self.inputs.network[name].dims for _, name in read if name in self.inputs.columns}
        given |= {FLOW_DIMS[name] for used, name in read if self.is_from_flows(used, name)}
        return ("i",) in given and all(len(dims) == 1 for dims in given)

    def finish(self) -> Built:
        """A `carried` that z alone cannot make linear is left for `linearised`."""
        built = self.assemble()
        return with_legs_on_z(built) if self._carriages and has_stock_window(self.model) else built

    def assemble(self) -> Built:
        """With a column for each of linopy's variables."""
        expressions = self._describing_expressions()
        # The n⁴ arrays among the values are no longer needed.
        self._values.clear()
        with strict_linopy():
            program = replace(_as_program(self.linopy_model), offset=self._offset)
        variables = self.linopy_model.variables
        labels = {name: [v.indexes[dim] for dim in v.dims] for name, v in variables.items()}
        rows_of = {name: program.rows_of.get(name, np.zeros(0, int)) for name in self._stated_rows}
        program = replace(program, rows_of=rows_of, pair_costs=as_pair_costs(self._carriages))
        self._check_big_m(program)
        position = self.linopy_model.variables.label_index.label_to_pos
        return Built(
            program,
            self.dims,
            labels,
            self._stated_rows,
            self._impossible,
            {part: linear.renumbered(position) for part, linear in expressions.items()},
            {name: [c.renumbered(position) for c in own] for name, own in self._written.items()},
            self._carriages,
            self._carriers,
        )

    def _describing_expressions(self) -> dict[Part, Linear]:
        model = self.model
        wanted = added_quantities(model)
        wanted += [
            part
            for part in model.inputs(model.objective)
            if part.kind != "variable" and not self.dims.get(part.name)
        ]
        wanted += [p for p in model.named(["is_hub", "hub_load"]) if not model.is_intact(p.name)]
        if "hub_capacity" in self._written and model.is_intact("hub_load"):
            # The capacity is read off its rows, which need not name the load.
            wanted.append(model.parts["hub_load"])
            self.value(wanted[-1])
        return {
            part: Linear.of(value)
            for part in wanted
            if isinstance(value := self._values.get(part), linopy.LinearExpression)
        }

    def _check_big_m(self, program: Program) -> None:
        ratios = big_m.big_m_ratios(program)
        for name, rows in program.rows_of.items():
            if (ratio := ratios[rows].max(initial=0)) > MOST_TRUSTED:
                raise InputError(
                    f"{self.model.parts[name].place}: in '{name}': a coefficient is {ratio:.0e} "
                    "times the continuous terms beside it, which no solver can be trusted with. "
                    "Take the least big M that will do, or give the variable an `upper` bound. "
                    "In data, write inf for no link or no limit."
                )

    def accept(self, part: Part, result: Any) -> Any:
        if part.kind in ROW_KINDS:
            return self._add_constraint(part, result)
        if isinstance(result, linopy.QuadraticExpression):
            raise Misuse(NONLINEAR)
        if isinstance(result, ConstraintBase):
            raise Misuse("this returns a comparison, so mark it @constraint.")
        if part.kind == "variable":
            result = self._add_variable(part, result)
        elif isinstance(result, Domain):
            raise Misuse("this declares a variable, so mark it @variable.")
        elif part.kind == "objective" or part is self.model.objective:
            check_objective(result)
        else:
            result = super().accept(part, result)
        self.dims[part.name] = in_order(dims_of(result))
        return result

    def _add_variable(self, part: Part, domain: Any) -> linopy.LinearExpression:
        if not isinstance(domain, Domain):
            raise Misuse('a variable returns its kind and dimensions, such as binary("i", "k").')
        if part.name == "z" and (domain.type, set(domain.dims)) != ("binary", {"i", "k"}):
            raise Misuse('designs are read from z, so it must stay binary("i", "k", where=...).')
        given = [xr.DataArray(value) for value in (domain.where, domain.lower, domain.upper)]
        coords = [self._labels_along(dim, given) for dim in in_order(domain.dims)]
        if extra := {dim for array in given for dim in array.dims} - set(domain.dims):
            raise Misuse(
                f"the variable is over ({', '.join(domain.dims)}), but its mask or a bound is over "
                f"{', '.join(in_order(extra))} too. over() gives an array other dimensions."
            )
        if given[0].dtype != bool:
            raise Misuse("`where` must be a mask of True and False, such as time < 100.")
        if any(bound.isnull().any() for bound in given[1:]):
            raise Misuse("a bound has gaps (NaN). Fill them with .fillna().")
        where, lower, upper = (array.reset_coords(drop=True) for array in given)
        is_plain = domain.type == "binary" and not (lower.ndim or upper.ndim)
        if is_plain and (float(lower), float(upper)) == (0, 1):
            return as_expression(add_binaries(self.linopy_model, part.name, where, coords))
        variable = self.linopy_model.add_variables(
            lower if lower.ndim else float(lower),
            upper if upper.ndim else float(upper),
            coords=coords,
            name=part.name,
            mask=where,
            binary=domain.type == "binary",
            integer=domain.type == "integer",
        )
        return as_expression(variable)

    def _labels_along(self, dim: str, arrays: list[xr.DataArray]) -> pd.Index:
        if dim in NODE_DIMS:
            return self.inputs.network.indexes["i"].rename(dim)
        for array in arrays:
            if dim in array.dims:
                return array.get_index(dim)
        raise Misuse(
            f"'{dim}' is no dimension. Nodes are i, j, k and m; any other takes its labels from "
            "`where` or a bound."
        )

    @staticmethod
    def as_written(result: Any) -> list[Linear]:
        """The comparisons that a constraint returned, over linopy's labels."""
        return [Linear.of(constraint) for constraint in _comparisons(result)]

    def _add_constraint(self, part: Part, result: Any) -> None:
        self._stated_rows[part.name] = 0
        constraints = _comparisons(result)
        is_capacity = part.name == "hub_capacity" and not self.model.is_intact(part.name)
        if is_capacity or not self.model.is_stock(part):
            self._written[part.name] = self.as_written(constraints)
        for number, constraint in enumerate(constraints):
            comparison = Comparison(constraint, literally=not self.model.is_stock(part))
            comparison.add(f"{part.name} {number}")
            self.dims.setdefault(part.name, in_order(comparison.dims))
            self._stated_rows[part.name] += comparison.stated_rows
            if comparison.impossible is not None and not self._impossible:
                self._impossible = (
                    f"{part.name} cannot hold{comparison.impossible}: the data and the other "
                    "constraints rule out every variable that could meet it."
                )


def _comparisons(result: Any) -> list[linopy.Constraint]:
    if isinstance(result, list | tuple):
        return [found for item in result for found in _comparisons(item)]
    if isinstance(result, ConstraintBase):
        return [result.mutable()]
    if isinstance(result, linopy.QuadraticExpression):
        raise Misuse(NONLINEAR)
    if isinstance(result, linopy.LinearExpression):
        raise Misuse("this returns an expression, not a comparison. Add <=, >= or ==.")
    raise Misuse(
        "what this returns has no variable in it. Return a comparison that uses z, is_hub or "
        "another variable, or a list of them."
    )


def _as_program(model: linopy.Model) -> Program:
    matrices = model.matrices
    width, equal = len(matrices.vlabels), matrices.sense == "="
    rows = Rows(
        sparse.csr_array((0, width) if matrices.A is None else matrices.A),
        np.where(equal | (matrices.sense == ">"), matrices.b, -np.inf),
        np.where(equal | (matrices.sense == "<"), matrices.b, np.inf),
    )
    integer = matrices.vtypes != "C"
    needed = ~_settled_by_bounds(rows, matrices.lb, matrices.ub)
    owners = [name.split()[0] for name in model.constraints]
    counts = [model.constraints[name].ncons for name in model.constraints]
    names = list(dict.fromkeys(owners))
    owner = np.repeat([names.index(name) for name in owners], counts)[needed]
    position = np.append(model.variables.label_index.label_to_pos, -1)
    return Program(
        matrices.c,
        matrices.lb,
        matrices.ub,
        integer,
        rows[np.flatnonzero(needed)],
        columns={name: position[v.labels.values] for name, v in model.variables.items()},
        rows_of={name: np.flatnonzero(owner == number) for number, name in enumerate(names)},
    )


def _settled_by_bounds(rows: Rows, lower: Any, upper: Any) -> Any:
    """Rows of one term or none that always hold, as (7) does on every route that (11) keeps."""
    terms = np.diff(rows.matrix.indptr)
    settled = (terms == 0) & (rows.lower <= 0) & (rows.upper >= 0)
    single = np.flatnonzero(terms == 1)
    first = rows.matrix.indptr[single]
    coefficient, column = rows.matrix.data[first], rows.matrix.indices[first]
    settled[single] = True
    for bound in (lower, upper):
        activity = coefficient * bound[column]
        settled[single] &= (activity >= rows.lower[single]) & (activity <= rows.upper[single])
    return settled
