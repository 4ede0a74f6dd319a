"""What a network is: how one is made, checked, identified and described."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from chc_dsl.errors import InputError
from chc_dsl.inputs import check_node_count
from chc_dsl.networks.flows.flow_matrix import (
    LOST_FLOWS,
    NETWORK_KEY,
    flows_name,
    has_own_flows,
    with_flows,
    without_flows,
)

Source = Literal["ap", "generated", "demo", "file"]
Floats = NDArray[np.float64]

# The dimension of each array over nodes, its value when it is not given, and the notice for that.
_DEFAULTS: dict[str, tuple[str, float, str | None]] = {
    "outflow": ("i", 1.0, "No outflows were given, so each node counts as 1."),
    "fixed_cost": ("k", 1.0, "No fixed costs were given, so each hub costs 1."),
    "capacity": ("k", np.inf, "No capacities were given, so hubs are unlimited."),
    "hub_allowed": ("k", 1.0, None),
}
# Names that model files already use for something else.
RESERVED = frozenset({*_DEFAULTS, "time", "alpha", "beta", "is_hub", *"ijkmxz"})
_UNSUMMED = (
    'The variable `flow` does not set the outflows. For that, add `outflow = flow.sum("j")`.'
)


@dataclass(frozen=True)
class Description:
    """Where a network came from, and what was assumed in reading it."""

    name: str
    source: Source
    stands_in_for: str | None
    notices: list[str]
    file_checksums: dict[str, str]
    # What it calls its units of "time", "cost" and "flow", as far as it does.
    units: dict[str, str]


def make_network(
    time: ArrayLike,
    *,
    outflow: ArrayLike | None = None,
    flow: Any = None,
    capacity: ArrayLike | None = None,
    fixed_cost: ArrayLike | None = None,
    hub_allowed: ArrayLike | None = None,
    names: Sequence[int] | Sequence[str] | None = None,
    columns: Mapping[str, ArrayLike] | None = None,
    name: str = "network",
    source: Source = "file",
    stands_in_for: str | None = None,
    notices: Sequence[str] = (),
    file_checksums: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """A checked network. `columns` holds positions and any other values, one for each node.

    `flow` is the matrix that `outflow` was summed from. It is kept as it is, and not read.
    """
    matrix = _numbers(time, "time", name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name}: time must be a square matrix, but its shape is {matrix.shape}.")
    check_node_count(len(matrix), name)
    labels = _labels(names, len(matrix), name)
    _check_amounts(matrix, "time", labels, name)

    variables: dict[str, Any] = {"time": (("i", "k"), matrix)}
    notices = list(notices)
    given = (outflow, fixed_cost, capacity, hub_allowed)
    for values, (key, (dimension, default, notice)) in zip(given, _DEFAULTS.items(), strict=True):
        if values is None:
            values = np.full(len(labels), default)
            notices += [notice] if notice else []
        amounts = _one_for_each(_numbers(values, key, name), key, labels, name)
        _check_amounts(amounts, key, labels, name)
        variables[key] = (dimension, amounts.astype(bool) if key == "hub_allowed" else amounts)
    for key, values in (columns or {}).items():
        if key in RESERVED:
            raise InputError(f"{name}: model files use the name '{key}' already. Rename it.")
        variables[key] = ("i", _one_for_each(_plain(values), key, labels, name))

    network = xr.Dataset(variables, coords={"i": labels, "k": labels})
    # Only text, so that the attributes survive NetCDF.
    network.attrs = {
        "name": name,
        "source": source,
        "stands_in_for": stands_in_for or "",
        "notices": json.dumps(list(dict.fromkeys(notices))),
        "file_checksums": json.dumps(dict(file_checksums or {})),
    }
    if units:
        network.attrs["units"] = json.dumps(dict(units))
    if source == "ap":
        network.attrs["original"] = _identity(network)
    return network if flow is None else with_flows(network, flow)


def with_matrix(network: xr.Dataset, key: str, values: Floats) -> xr.Dataset:
    """The network with one of its `matrices`."""
    matrix = xr.Variable(("i", "j"), values, {NETWORK_KEY: "matrices"})
    return network.assign({key: matrix}).assign_coords(j=network["i"].values)


def matrix_keys(network: xr.Dataset) -> list[str]:
    """The variables that came from the key `matrices`."""
    variables = network.variables.items()
    return [str(key) for key, array in variables if array.attrs.get(NETWORK_KEY) == "matrices"]


def validated(network: xr.Dataset, name: str | None = None) -> xr.Dataset:
    """A Dataset from a user or a NetCDF file, checked, with `j` and `k` in the order of `i`."""
    about = describe(network)
    name = name or about.name
    if "time" not in network.data_vars or set(network["time"].dims) != {"i", "k"}:
        raise InputError(f"{name}: a network needs a variable 'time' over dimensions i and k.")
    names = None
    if labelled := [dimension for dimension in "ik" if dimension in network.coords]:
        names = _labels(network[labelled[0]].values, network.sizes[labelled[0]], name).tolist()
    if names and len(labelled) == 2:
        hubs = _labels(network["k"].values, network.sizes["k"], name).tolist()
        if odd := sorted(set(names) ^ set(hubs), key=str):
            raise InputError(f"{name}: i and k must name the same nodes; '{odd[0]}' is in one.")
        position = {node: index for index, node in enumerate(hubs)}
        network = network.isel(k=[position[node] for node in names])

    network = _with_destinations(network, names, name).reset_coords().transpose("i", "k", ...)
    by_node: dict[str, Any] = {}
    others: dict[Any, Any] = {}
    flows = flows_name(network)
    for key, array in network.drop_vars(["time", *"ijk"], errors="ignore").variables.items():
        if key == flows:
            others[key] = array
        elif array.dims in (("i",), ("k",)) and (key in _DEFAULTS or array.dims == ("i",)):
            by_node[str(key)] = array.values
        elif key in RESERVED:
            raise InputError(f"{name}: '{key}' cannot have the dimensions {array.dims}.")
        else:
            mark = {NETWORK_KEY: "matrices"} if key in matrix_keys(network) else {}
            others[key] = (array.dims, _plain(array.values), mark)
    stock = {key: by_node.pop(key, None) for key in _DEFAULTS}
    rest: dict[str, Any] = stock | vars(about) | {"name": name}
    if stock["outflow"] is None and has_own_flows(network):
        rest["notices"] = [*about.notices, _UNSUMMED]
    checked = make_network(network["time"].values, names=names, columns=by_node, **rest)
    checked = checked.assign(others)
    if LOST_FLOWS in network.attrs:
        checked.attrs[LOST_FLOWS] = network.attrs[LOST_FLOWS]
    is_square = checked.sizes.get("j") == checked.sizes["i"]
    return checked.assign_coords(j=checked["i"].values) if is_square else checked


def _with_destinations(network: xr.Dataset, names: list[Any] | None, name: str) -> xr.Dataset:
    """With `j` cut down to the nodes of `i`, which may have been selected without it."""
    if "j" not in network.variables:
        return network
    if network["j"].dims != ("j",):
        raise InputError(f"{name}: model files use the name 'j' already. Rename it.")
    ends = _labels(network["j"].values, network.sizes["j"], name).tolist()
    nodes = names or list(range(1, network.sizes["i"] + 1))
    position = {node: index for index, node in enumerate(ends)}
    if not (absent := [node for node in nodes if node not in position]):
        return network if nodes == ends else network.isel(j=[position[node] for node in nodes])
    cause = f"j must name every node of i, but '{absent[0]}' is not among its labels."
    # Whoever renames the nodes may have no use for the flows, and need not know of j.
    if any("j" in array.dims for array in without_flows(network).data_vars.values()):
        raise InputError(f"{name}: {cause}")
    return network.drop_dims("j").assign_attrs({LOST_FLOWS: f"It was left out, as {cause}"})


def describe(network: xr.Dataset) -> Description:
    """What the attributes say, less what later edits to the arrays have made untrue."""
    attrs = network.attrs
    source = attrs.get("source")
    # Attributes outlive edits to the arrays, and an edited network is not the published one.
    edited = source == "ap" and attrs.get("original") != _identity(network)
    outdated = [
        notice
        for key, (_, default, notice) in _DEFAULTS.items()
        if key in network and np.any(network.variables[key].values != default)
    ]
    if _DEFAULTS["outflow"][2] in outdated:
        outdated.append(_UNSUMMED)
    return Description(
        name=str(attrs.get("name", "network")),
        source=source if source in ("ap", "generated", "demo") and not edited else "file",
        stands_in_for=attrs.get("stands_in_for") or None,
        notices=[text for text in _stored(attrs.get("notices"), list) if text not in outdated],
        file_checksums=_stored(attrs.get("file_checksums"), dict),
        units={key: str(unit) for key, unit in _stored(attrs.get("units"), dict).items()},
    )


def checksum(network: xr.Dataset) -> str:
    """SHA-256 of every label and array, whatever their order, storage and attributes.

    The flows that the outflows were summed from are left out, so that they need not be read. A run
    that uses them is known by what its parts evaluate to.
    """
    digest = hashlib.sha256()
    for key in sorted(network.variables.keys() - {"j", flows_name(network)}, key=str):
        variable = network.variables[key]
        values = _plain(variable.values)
        numeric = values.dtype.kind in "biuf"
        digest.update(json.dumps([key, variable.dims, values.shape, numeric]).encode())
        if numeric:
            digest.update(np.ascontiguousarray(values, "<f8").data)
        else:
            digest.update(json.dumps(values.astype(str).tolist()).encode())
    return digest.hexdigest()


def _identity(network: xr.Dataset) -> str:
    return f"{network.attrs.get('name')} {checksum(network)}"


def _stored(text: Any, kind: type) -> Any:
    try:
        value = json.loads(text)
    except (TypeError, ValueError):
        return kind()
    return value if isinstance(value, kind) else kind()


def _plain(values: ArrayLike) -> NDArray[Any]:
    """Text as a fixed-width array, however pandas or NetCDF held it."""
    array = np.asarray(values)
    if array.dtype.kind in "OT":
        array = np.array(array.tolist())
    return array.astype(str) if array.dtype.kind in "OS" else array


def _numbers(values: ArrayLike, key: str, name: str) -> Floats:
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError("dates, durations and complex numbers have no one value")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {key} must hold plain numbers: {error}.") from error


def _labels(names: Any, size: int, name: str) -> NDArray[Any]:
    if names is None:
        return np.arange(1, size + 1)
    labels = _plain(names)
    labels = labels.astype(np.int64 if labels.dtype.kind in "iu" else str)
    if labels.shape != (size,):
        raise InputError(f"{name}: there are {size} nodes and {labels.size} names.")
    if repeated := [node for node, count in Counter(labels.tolist()).items() if count > 1]:
        raise InputError(f"{name}: two nodes are named '{repeated[0]}'.")
    return labels


def _one_for_each(values: NDArray[Any], key: str, labels: NDArray[Any], name: str) -> NDArray[Any]:
    if values.shape != labels.shape:
        raise InputError(
            f"{name}: {key} needs one value for each of the {len(labels)} nodes, "
            f"but its shape is {values.shape}."
        )
    return values


def _check_amounts(values: Floats, key: str, labels: NDArray[Any], name: str) -> None:
    may_be_infinite = key in ("time", "capacity")
    good = values >= 0 if may_be_infinite else (values >= 0) & np.isfinite(values)
    if not good.all():
        at = np.unravel_index(np.argmin(good), good.shape)
        nodes = " to ".join(f"'{labels[index]}'" for index in at)
        raise InputError(
            f"{name}: the {key} of {nodes} is {values[at]:g}. "
            f"It must be a number from 0 up{', or inf' if may_be_infinite else ''}."
        )
