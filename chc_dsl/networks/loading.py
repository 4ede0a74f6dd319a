"""From what a scenario says to a network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.inputs import InputFiles, explain, tidy
from chc_dsl.networks import ap
from chc_dsl.networks.classic import read_classic
from chc_dsl.networks.dataset import validated
from chc_dsl.networks.demo import demo
from chc_dsl.networks.generator import generate
from chc_dsl.networks.netcdf import is_netcdf, read_netcdf
from chc_dsl.networks.spec import FileSpec, GeneratedSpec, NetworkSpec, TablesSpec, parse_spec

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def load_network(
    spec: str | Mapping[str, Any] | Path | xr.Dataset | NetworkSpec, folder: Path = Path()
) -> xr.Dataset:
    """`spec` is what follows `network:` in a scenario, with paths relative to `folder`."""
    if isinstance(spec, xr.Dataset):
        return validated(spec)
    if isinstance(spec, Path):
        spec = {"nodes" if spec.suffix.lower() in _TABLE_SUFFIXES else "file": spec}
    if isinstance(spec, str):
        return _built_in(spec)
    if isinstance(spec, Mapping):
        try:
            spec = parse_spec({str(key): value for key, value in spec.items()})
        except ValidationError as error:
            raise InputError(f"network: {explain(error)[1]}") from error

    if isinstance(spec, GeneratedSpec):
        network = generate(**spec.generate.model_dump())
    elif isinstance(spec, FileSpec):
        network = _from_file(spec, InputFiles(folder))
    elif isinstance(spec, TablesSpec):
        from chc_dsl.networks.tables.assembly import read_tables

        network = read_tables(spec, InputFiles(folder))
    else:
        raise InputError(
            f"a network is a name, a path, a dict or an xarray Dataset, not {type(spec).__name__}."
        )
    if spec.name:
        network.attrs["name"] = spec.name
    return _without_hubs(network, spec.not_hubs)


def _built_in(name: str) -> xr.Dataset:
    if name.lower() == "demo":
        return demo()
    for known in ap.NAMES:
        if name.lower() == known.lower():
            return ap.load(known)
    if Path(name).suffix:
        key = "nodes" if name.lower().endswith(_TABLE_SUFFIXES) else "file"
        hint = f"For a file, write `network: {{{key}: {name}}}`."
    elif name.lower().startswith("ap"):
        sizes = ", ".join(map(str, ap.SIZES))
        hint = (
            f"{did_you_mean(name, ap.NAMES)} An AP name has a size ({sizes}), then L or T for "
            "the fixed costs, and L or T for the capacities."
        )
    else:
        hint = did_you_mean(name, ["demo", *ap.NAMES])
    raise InputError(f"there is no network '{name}'. {hint}")


def _from_file(spec: FileSpec, reading: InputFiles) -> xr.Dataset:
    path = reading.path(spec.file)
    if not is_netcdf(path):
        # The AP files are named like 50.3, where the suffix is part of the name.
        name = path.name if path.suffix[1:].isdigit() else path.stem
        return read_classic(reading, spec.file, spec.fixed_costs, spec.capacities, name=name)
    if spec.fixed_costs or spec.capacities:
        raise InputError(f"{path}: `fixed_costs` and `capacities` go with AP and CAB files only.")
    return read_netcdf(reading, spec.file)


def _without_hubs(network: xr.Dataset, not_hubs: list[str]) -> xr.Dataset:
    if not not_hubs:
        return network
    names = [str(name) for name in network["k"].values.tolist()]
    banned = [tidy(name) for name in not_hubs]
    for name in banned:
        if name not in names:
            raise InputError(f"`not_hubs`: there is no node '{name}'. {did_you_mean(name, names)}")
    return network.assign(hub_allowed=network["hub_allowed"] & ~np.isin(names, banned))
