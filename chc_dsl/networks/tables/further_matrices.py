"""The tables under `matrices`: further values for each pair of nodes, read as times are."""

import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.inputs import InputFiles, JsonFile, open_table
from chc_dsl.networks.dataset import with_matrix
from chc_dsl.networks.spec import Dialect, NetworkSpec, TablesSpec
from chc_dsl.networks.tables.amounts import DecimalMarks
from chc_dsl.networks.tables.long_layout import layout_in_words, long_layout
from chc_dsl.networks.tables.long_rows import read_long_rows
from chc_dsl.networks.tables.matrices.matrix import read_matrix
from chc_dsl.networks.tables.names import Names
from chc_dsl.networks.tables.pairs import Pairs, completed_times
from chc_dsl.networks.tables.routers import read_router


def with_matrices(
    network: xr.Dataset,
    spec: NetworkSpec,
    reading: InputFiles,
    names: Names | None = None,
    decimal_marks: DecimalMarks | None = None,
) -> xr.Dataset:
    """The network with each of `spec.matrices` over (i, j). `names` may know the nodes' ids."""
    if spec.matrices and network.sizes.get("j", network.sizes["i"]) != network.sizes["i"]:
        raise InputError("`matrices` are over (i, j), but this network's j is not its nodes.")
    names = names or Names(map(str, network["i"].values.tolist()), network.attrs["name"])
    decimal_marks = decimal_marks or DecimalMarks(reading.notices)
    missing = spec.missing_times if isinstance(spec, TablesSpec) else None
    no_sites = ~network["hub_allowed"].values
    for key in spec.matrices:
        if key in network.variables:
            raise InputError(f"`matrices`: the network has a column '{key}' too. Rename one.")
        pairs = _read(network, spec, key, reading, names, decimal_marks)
        values, _ = completed_times(pairs, missing, no_sites, reading.notices, key)
        network = with_matrix(network, key, values)
    return network


def _read(
    network: xr.Dataset,
    spec: NetworkSpec,
    key: str,
    reading: InputFiles,
    names: Names,
    decimal_marks: DecimalMarks,
) -> Pairs:
    file = spec.matrices[key]
    shared = spec if isinstance(spec, TablesSpec) else Dialect()
    encoding, decimal = file.encoding or shared.encoding, file.decimal or shared.decimal
    table = open_table(reading, file.file, key, file.sheet, encoding, decimal, routed=True)
    if isinstance(table, JsonFile):
        return read_router(table, file.column, names, network["hub_allowed"].values, reading, key)
    columns = spec.columns if isinstance(spec, TablesSpec) else {}
    mapped = {role: title for role, title in columns.items() if role in ("from", "to")}
    mapped |= {key: file.column} if file.column else {}
    layout = long_layout(table, key, mapped, names, reading.notices)
    if file.column and not (layout and layout.header):
        table.refuse(None, f"`column` names '{file.column}', but these are no rows under a header.")
    reading.understood.append(f"{table.label}: {layout_in_words(layout, key)}.")
    if layout:
        return read_long_rows(table, layout, key, names, decimal_marks)
    return read_matrix(table, key, names, decimal_marks)
