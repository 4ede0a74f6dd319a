"""Networks that were saved with `Dataset.to_netcdf`."""

import json
from pathlib import Path

import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.inputs import InputFiles, limits
from chc_dsl.networks.dataset import validated

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_netcdf(path: Path) -> bool:
    """By its suffix, or else by its first bytes."""
    if path.suffix.lower() in (".nc", ".nc4"):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def read_netcdf(reading: InputFiles, file: str) -> xr.Dataset:
    """The saved network, checked as any other and named after its file."""
    path = reading.path(file)
    reading.content(file)
    try:
        # `time` is a duration in the user's own unit, whatever its attributes say.
        with xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False
        ) as stored:
            limits.check_node_count(max(stored.sizes.get(name, 1) for name in "ik"), path)
            limits.check_size(stored.nbytes, limits.MAX_UNPACKED_BYTES, path, "unpacked, it")
            stored.load()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: this is not a whole NetCDF file.") from error
    network = validated(stored, name=str(path))
    # Copies of one network, each with its own edit, all carry the name of the original.
    network.attrs |= {"name": path.stem, "file_checksums": json.dumps(reading.file_checksums)}
    return network
