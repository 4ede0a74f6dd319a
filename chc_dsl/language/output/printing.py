"""A loaded model as text, for `chc-dsl show`."""

import ast
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from textwrap import dedent, indent
from typing import Any

import numpy as np
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.decomposition import decompose
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.likely_mistakes import check_structure
from chc_dsl.language.analysis.stock import DATA_DIMS
from chc_dsl.language.building.builder import Builder
from chc_dsl.language.building.built import Built
from chc_dsl.language.building.evaluation import Inputs
from chc_dsl.language.building.legs_as_data import checked_on
from chc_dsl.language.loading.definitions import REQUIRED, Part
from chc_dsl.language.loading.files import ModelFiles, find_model_file
from chc_dsl.language.output.export import build_whole, column_names
from chc_dsl.language.parts import ROW_KINDS
from chc_dsl.networks import FLOW_DIMS, make_network
from chc_dsl.programs import Floats, Positions

_HEADINGS = {
    "variable": "Variables",
    "objective": "Minimise",
    "constraint": "Subject to",
    "cut": "Cuts",
    "preprocessing": "Preprocessing",
    "expression": "Expressions",
    "parameter": "Parameters",
}
_SAMPLE_ROWS = 2
_SAMPLE_TERMS = 5


def show_model(
    files: ModelFiles,
    network: xr.Dataset | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> str:
    """Each part with its description and dimensions and, on an instance, its size and some rows."""
    given = [*(parameters or {}), *map(str, network or ())]
    model = Formulation(files, given)
    if "z" not in model.parts:
        # A rule file is shown in the model that it would join.
        stock = find_model_file("four_index.py", files.folders)
        model = Formulation(replace(files, model=stock, rules=(files.model, *files.rules)), given)
    check_structure(model)
    built = None
    if network is not None and alpha is not None and beta is not None:
        inputs = Inputs(network, alpha, beta, parameters or {})
        built = build_whole(model := checked_on(model, inputs), inputs)
    dims = built.dims if built else _dims_without_instance(model, parameters or {})
    lines = [f"Model: {model.files.model}", *(f"Rule: {rule}" for rule in model.files.rules)]
    if built:
        size = f"{built.program.width:,} variables, {len(built.program.rows):,} rows"
        lines += [f"Size: {size}", *filter(None, [built.impossible])]
    shown = [*model.in_use, *model.named(model.left_out)]
    for kind, heading in _HEADINGS.items():
        if parts := [part for part in shown if _kind(model, part) == kind]:
            lines += ["", "Maximise" if kind == "objective" and model.is_maximised else heading]
            for part in parts:
                lines += _describe(model, part, dims.get(part.name), built)
    if model.definitions.dualized:
        lines += ["", "Relaxation", *_describe_blocks(model)]
    return "\n".join(lines)


def _kind(model: Formulation, part: Part) -> str:
    if part is model.objective:
        return "objective"
    return "expression" if part.kind == "objective" else part.kind


def _dims_without_instance(
    model: Formulation, parameters: Mapping[str, Any]
) -> dict[str, tuple[str, ...]]:
    """From a trial on three nodes. A part that needs the real data goes without."""
    unfilled = {
        name: 1
        for part in model.in_use
        for name, default in part.arguments.items()
        if default is REQUIRED and name not in (*DATA_DIMS, *FLOW_DIMS)
    }
    network = make_network(1 - np.eye(3), flow=np.eye(3))
    builder = Builder(model, Inputs(network, 1.0, 3.0, unfilled | dict(parameters)))
    for part in model.in_use:
        with suppress(InputError):
            builder.value(part)
    return builder.dims


def _describe(
    model: Formulation, part: Part, dims: tuple[str, ...] | None, built: Built | None
) -> Iterator[str]:
    indices = f"[{', '.join(dims)}]" if dims else ""
    yield f"  {part.name}{indices}    ({Path(part.path).name}:{part.line})"
    if part.description:
        yield indent(part.description, "    ")
    if part.name in model.left_out:
        yield f"    Left out: {model.left_out[part.name]}."
        return
    if part.declared.rests_on:
        yield f"    Rests on {', '.join(part.declared.rests_on)}."
    if formula := _formula(model, part):
        yield indent(formula, "      ")
    if built:
        yield from (f"    {line}" for line in _size(model, part, built))


def _formula(model: Formulation, part: Part) -> str:
    text = model.files.texts.get(part.path, "")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.FunctionDef) and node.lineno == part.line:
            body = node.body[1:] if ast.get_docstring(node) else node.body
            first = body[0].lineno if body else node.lineno
            code = dedent("\n".join(text.split("\n")[first - 1 : node.end_lineno]))
            return code.removeprefix("return ")
    return ""


def _size(model: Formulation, part: Part, built: Built) -> Iterator[str]:
    program = built.program
    if part.kind == "variable" and (columns := program.columns.get(part.name)) is not None:
        yield f"{(columns >= 0).sum():,} of {columns.size:,} exist."
    elif part is model.objective:
        costly = np.flatnonzero(program.cost)
        yield _terms(built, costly, program.cost[costly] * (-1 if model.is_maximised else 1))
    elif part.kind in ROW_KINDS:
        rows, stated = program.rows_of[part.name], built.stated_rows[part.name]
        settled = f"; {stated - len(rows):,} more hold in any case" if stated > len(rows) else ""
        yield f"{len(rows):,} {'row' if len(rows) == 1 else 'rows'}{settled}."
        for number in rows[:_SAMPLE_ROWS]:
            row = program.rows[[number]]
            lower, upper = row.lower[0], row.upper[0]
            sign = "=" if lower == upper else "<=" if upper < np.inf else ">="
            side = upper if upper < np.inf else lower
            yield f"  {row_in_words(built, row.matrix.indices, row.matrix.data, sign, side)}"


def row_in_words(
    built: Built, columns: Positions, coefficients: Floats, sign: str, side: float
) -> str:
    """One row with its variables by name, cut short after a few terms."""
    return f"{_terms(built, columns, coefficients)} {sign} {side + 0.0:.8g}"


def _terms(built: Built, columns: Positions, coefficients: Floats) -> str:
    names = column_names(built, columns[:_SAMPLE_TERMS])
    terms = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else f'{abs(value):.8g} '}{name}"
        for name, value in zip(names, coefficients, strict=False)
    ]
    more = f" ... ({len(columns):,} terms)" if len(columns) > _SAMPLE_TERMS else ""
    return (" ".join(terms).removeprefix("+ ") or "0") + more


def _describe_blocks(model: Formulation) -> Iterator[str]:
    decomposition = decompose(model)
    yield f"  Dualised: {', '.join(decomposition.dualized)}"
    for name in decomposition.linking:
        yield f"    {name} is among them because it links the blocks."
    for block in decomposition.blocks:
        yield f"  {block.name}({', '.join(block.variables)}): {', '.join(block.constraints)}"
