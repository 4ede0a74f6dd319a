"""One job that is asked for without a scenario, from Python or by `chc-dsl show`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr
from pydantic import BaseModel, ValidationError

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.inputs import Strict, explain
from chc_dsl.language import ModelFiles, find_model_file, lookup_folders
from chc_dsl.methods import METHODS
from chc_dsl.scenario.schema import NotNegative, WindowOrNone

Schema = TypeVar("Schema", bound=BaseModel)


class Setting(Strict):
    """The two numbers that make a network an instance."""

    alpha: NotNegative
    beta: WindowOrNone


def validated(schema: type[Schema], values: Mapping[str, Any], prefix: str = "") -> Schema:
    """`values` as the schema's model, or an InputError with the first mistake in words."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{prefix}{explain(error)[1]}") from error


def working_folders() -> tuple[str, ...]:
    """As for a scenario in the working folder, but with that folder's own models/ second."""
    here, *others = lookup_folders(Path.cwd())
    return tuple(dict.fromkeys((here, str(Path(here, "models")), *others)))


def find_files(
    model: str | Path, rules: Sequence[str | Path], folders: Sequence[str]
) -> ModelFiles:
    """The paths of a model and its rules. A rule that is named twice is read once."""
    paths = [find_model_file(str(Path(name).expanduser()), folders) for name in (model, *rules)]
    return ModelFiles(paths[0], tuple(dict.fromkeys(paths[1:])), tuple(folders))


def model_of(method: str, model: str | Path | None) -> str | Path:
    """The model file that was asked for, or else the method's own."""
    if method not in METHODS:
        raise InputError(f"there is no method '{method}'. {did_you_mean(method, METHODS)}")
    if not (chosen := model or METHODS[method].model):
        raise InputError(f"the method '{method}' needs a model file.")
    return chosen


def options_of(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """All of a method's options, checked, with defaults for those not given."""
    schema = METHODS[method].options
    for name in given:
        if name not in schema.model_fields:
            hint = did_you_mean(name, schema.model_fields)
            raise InputError(f"the method '{method}' has no option '{name}'. {hint}".rstrip())
    return validated(schema, given).model_dump()


def design_of(
    options: Mapping[str, Any], network: xr.Dataset, folder: Path
) -> dict[int, tuple[int, ...]] | None:
    """What the table says that a method's checked options name as its `design`, if they do."""
    if (design := options.get("design")) is None:
        return None
    from chc_dsl.networks import read_design

    keys = design if isinstance(design, Mapping) else {"file": design}
    return read_design(network, folder, **keys)
