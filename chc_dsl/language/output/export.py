"""A loaded model on one instance as an LP or MPS file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil
import xarray as xr
from highspy import HighsStatus, ObjSense

from chc_dsl.errors import InputError
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.analysis.likely_mistakes import check_structure
from chc_dsl.language.analysis.stock import BYTES_PER_ENTRY_OF_X
from chc_dsl.language.building.builder import build
from chc_dsl.language.building.built import Built
from chc_dsl.language.building.evaluation import Inputs
from chc_dsl.language.building.legs_as_data import checked_on
from chc_dsl.language.loading.files import ModelFiles
from chc_dsl.programs import Positions, to_highs


def export_model(
    files: ModelFiles,
    network: xr.Dataset,
    alpha: float,
    beta: float,
    parameters: Mapping[str, Any],
    path: Path,
) -> None:
    """Build the whole model and write it with named columns and rows. `path` picks the format."""
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the name must end in .lp or .mps, which chooses the format.")
    inputs = Inputs(network, alpha, beta, parameters)
    model = Formulation(files, inputs.names)
    check_structure(model)
    built = build_whole(model := checked_on(model, inputs), inputs)
    program = built.program
    if model.is_maximised:
        program = replace(program, cost=-program.cost, offset=-program.offset)
    highs = to_highs(program)
    if model.is_maximised:
        highs.changeObjectiveSense(ObjSense.kMaximize)
    for column, name in enumerate(column_names(built, np.arange(built.program.width), _plain)):
        highs.passColName(column, name)
    for constraint, rows in built.program.rows_of.items():
        for number, row in enumerate(rows.tolist(), 1):
            highs.passRowName(row, f"{_plain(constraint, [])}#{number}")
    try:
        # Beside the target, so that a failed export leaves an earlier file whole.
        with TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, f"model{path.suffix.lower()}")
            if highs.writeModel(str(draft)) == HighsStatus.kError:
                raise InputError(f"{path}: HiGHS could not write the file.")
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error


def build_whole(model: Formulation, inputs: Inputs) -> Built:
    """Outside any supervised run, so it first makes sure that the machine can hold the model."""
    size = inputs.network.sizes["i"]
    if "x" in model.parts and BYTES_PER_ENTRY_OF_X * size**4 > psutil.virtual_memory().available:
        raise InputError(
            f"{model.files.model}: x has {size**4:,} entries on {size} nodes, which is more than "
            "this machine's memory holds. Take a smaller network, or radius.py."
        )
    return build(model, inputs)


def _indexed(variable: str, labels: Sequence[tuple[int, Any]]) -> str:
    return f"{variable}[{', '.join(str(label) for _, label in labels)}]" if labels else variable


def _plain(name: str, labels: Sequence[tuple[int, Any]]) -> str:
    """A name that any solver reads. Where a node's name will not do, its position stands in."""
    name = name.encode("ascii", "backslashreplace").decode().replace("\\", "#")
    words = [
        str(label) if re.fullmatch(r"\w{1,40}", str(label), re.ASCII) else f"#{place + 1}"
        for place, label in labels
    ]
    # In an LP file these would be read as the start of a number, or as a keyword.
    guard = "_" if re.match(r"(?i)inf|nan|e\d|(free|bounds?|st|end|bin|gen|min|max)$", name) else ""
    return f"{guard}{name}({','.join(words)})" if words else guard + name


def column_names(
    built: Built,
    columns: Positions,
    spell: Callable[[str, Sequence[tuple[int, Any]]], str] = _indexed,
) -> list[str]:
    """What a user would call each of `columns`: its variable, with the labels of its nodes."""
    names = {}
    for variable, numbers in built.program.columns.items():
        labels = [index.tolist() for index in built.labels[variable]]
        for place in map(tuple, np.argwhere(np.isin(numbers, columns)).tolist()):
            at = [
                (position, along[position]) for position, along in zip(place, labels, strict=True)
            ]
            names[int(numbers[place])] = spell(variable, at)
    return [names[column] for column in columns.tolist()]
