"""From what a scenario says to a network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.networks import ap
from chc_dsl.networks.classic import read_classic
from chc_dsl.networks.dataset import validated
from chc_dsl.networks.demo import demo
from chc_dsl.networks.generator import generate
from chc_dsl.networks.spec import FileSpec, GeneratedSpec, spec_type
from chc_dsl.networks.text import Reading


def load_network(
    spec: str | Mapping[str, Any] | Path | xr.Dataset, folder: Path = Path()
) -> xr.Dataset:
    if isinstance(spec, xr.Dataset):
        return validated(spec)
    if isinstance(spec, str):
        if spec == "demo":
            return demo()
        if spec in ap.NAMES:
            return ap.load(spec)
        raise InputError(f"there is no network '{spec}'. {did_you_mean(spec, ['demo', *ap.NAMES])}")
    keys = {"file": spec} if isinstance(spec, Path) else spec
    parsed = spec_type(keys).model_validate(keys)
    if isinstance(parsed, GeneratedSpec):
        return generate(**parsed.generate.model_dump())
    assert isinstance(parsed, FileSpec)
    return read_classic(Reading(folder), parsed.file, name=Path(parsed.file).stem)
