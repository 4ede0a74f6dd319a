"""From what a scenario says to a network."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pydantic import ValidationError

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.inputs import InputFiles, decode, explain, tidy
from chc_dsl.networks import ap
from chc_dsl.networks.classic import read_classic, read_plain_list
from chc_dsl.networks.dataset import Floats, describe, make_network, validated
from chc_dsl.networks.demo import demo
from chc_dsl.networks.generator import generate
from chc_dsl.networks.netcdf import is_netcdf, read_netcdf
from chc_dsl.networks.spec import (
    FileSpec,
    GeneratedSpec,
    NetworkSpec,
    TableSpec,
    TablesSpec,
    parse_spec,
)
from chc_dsl.networks.tsplib import is_tsplib, read_tsplib

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".geojson")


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

    reading = InputFiles(folder)
    if isinstance(spec, GeneratedSpec):
        network = generate(**spec.generate.model_dump())
    elif isinstance(spec, FileSpec):
        network = _from_file(spec, reading)
    elif isinstance(spec, TablesSpec):
        from chc_dsl.networks.tables.assembly import read_tables

        network = read_tables(spec, reading)
    else:
        raise InputError(
            f"a network is a name, a path, a dict or an xarray Dataset, not {type(spec).__name__}."
        )
    network = _without_hubs(network, spec.not_hubs)
    if spec.matrices:
        network = _with_matrices(network, spec, reading)
    if reading.understood:
        network.attrs["understood"] = json.dumps(reading.understood)
    if spec.name:
        network.attrs["name"] = spec.name
    if spec.units:
        network.attrs["units"] = json.dumps(spec.units.model_dump(exclude_none=True))
    return network


def _with_matrices(network: xr.Dataset, spec: NetworkSpec, reading: InputFiles) -> xr.Dataset:
    # Tables have read their own, by the ids and decimal marks that they showed.
    if not isinstance(spec, TablesSpec):
        from chc_dsl.networks.tables.further_matrices import with_matrices

        network = with_matrices(network, spec, reading)
    notices = dict.fromkeys([*describe(network).notices, *reading.notices])
    return network.assign_attrs(
        notices=json.dumps(list(notices)), file_checksums=json.dumps(reading.file_checksums)
    )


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
    if is_netcdf(path):
        if spec.fixed_costs or spec.capacities:
            raise InputError(
                f"{path}: `fixed_costs` and `capacities` do not go with a NetCDF file."
            )
        return read_netcdf(reading, spec.file)
    text = decode(reading.content(spec.file), path)
    arrays = (read_tsplib if is_tsplib(text) else read_classic)(text, path, reading)
    if "capacity" in arrays and not spec.capacities:
        reading.notices.append(f"The CAPACITY of {path.name} holds for every hub.")
    for role, file in (("fixed_cost", spec.fixed_costs), ("capacity", spec.capacities)):
        if file:
            arrays[role] = _one_a_node(spec, file, role, len(arrays["time"]), reading)
    return make_network(
        **arrays,
        # The AP files are named like 50.3, where the suffix is part of the name.
        name=path.name if path.suffix[1:].isdigit() else path.stem,
        notices=reading.notices,
        file_checksums=reading.file_checksums,
    )


def _one_a_node(
    spec: FileSpec, file: TableSpec, role: str, size: int, reading: InputFiles
) -> Floats | None:
    if not (file.sheet or file.decimal):
        # Anything but bare numbers is a table, whose reader says what is wrong with it.
        with suppress(InputError):
            values = read_plain_list(reading, file.file, size, role)
            reading.understood.append(f"{reading.path(file.file).name}: {role} is its numbers.")
            return values
    from chc_dsl.networks.tables.assembly import values_beside_file

    return values_beside_file(spec, role, size, reading)


def _without_hubs(network: xr.Dataset, not_hubs: list[str]) -> xr.Dataset:
    if not not_hubs:
        return network
    names = [str(name) for name in network["k"].values.tolist()]
    banned = [tidy(name) for name in not_hubs]
    for name in banned:
        if name not in names:
            raise InputError(f"`not_hubs`: there is no node '{name}'. {did_you_mean(name, names)}")
    return network.assign(hub_allowed=network["hub_allowed"] & ~np.isin(names, banned))
