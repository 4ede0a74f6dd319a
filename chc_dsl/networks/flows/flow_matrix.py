"""A network's flow matrix: where it is held, and what model files get of it.

The matrix that a network's outflows were summed from bears a mark. That tells it from a user's own
variable called `flow`, which is a column like any other.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from chc_dsl.errors import InputError

# The arguments that the flow matrix fills, where nothing else does.
FLOW_DIMS: Mapping[str, tuple[str, ...]] = {"flow": ("i", "j"), "inflow": ("i",)}
# The attribute of a variable that names the network key which it stands for.
NETWORK_KEY = "network_key"
# Its name where the user has taken `flow`. No column or argument has a space in its name.
_SPARE_NAME = "flow matrix"
# The attribute of a network that says why its matrix had to be left out.
LOST_FLOWS = "lost_flows"


def with_flows(network: xr.Dataset, flow: Any) -> xr.Dataset:
    """The network with the n × n matrix that its outflows are the sums of. Nothing is copied."""
    name = _SPARE_NAME if "flow" in network else "flow"
    matrix = xr.Variable(FLOW_DIMS["flow"], flow, {NETWORK_KEY: "flows"})
    return network.assign({name: matrix}).assign_coords(j=network["i"].values)


def flows_name(network: xr.Dataset) -> str | None:
    """The variable that holds the marked matrix, if one does."""
    for name in (_SPARE_NAME, "flow"):
        found = network.variables.get(name)
        is_marked = found is not None and found.attrs.get(NETWORK_KEY) == "flows"
        if is_marked and set(network.variables[name].dims) == {"i", "j"}:
            return name
    return None


def without_flows(network: xr.Dataset) -> xr.Dataset:
    """The network less its marked matrix, for a run that has no use for it."""
    return network.drop_vars(name) if (name := flows_name(network)) else network


def have_same_flows(one: xr.Dataset, other: xr.Dataset) -> bool:
    """Whether two networks' marked matrices are equal, which their checksums do not say."""
    # Flows that are read through a slice are not kept in a generated network.
    first, second = (
        network.variables[name][:, :].values if (name := flows_name(network)) else np.empty(0)
        for network in (one, other)
    )
    return np.array_equal(first, second)


def first_disagreement(outflow: NDArray[np.float64], sums: NDArray[np.float64]) -> int | None:
    """The first node whose outflow is not the sum of its flows, to the digits that people save."""
    differing = np.flatnonzero(~np.isclose(outflow, sums, rtol=1e-6, atol=0))
    return int(differing[0]) if differing.size else None


def flow_data(network: xr.Dataset, name: str) -> xr.DataArray:
    """One of FLOW_DIMS. An InputError says what the network lacks, but not who asked."""
    if held := flows_name(network):
        matrix = network.variables[held].values
        _check_against_outflow(network, held, matrix)
    elif has_own_flows(network):
        matrix = network.variables["flow"].values
    else:
        remedy = network.attrs.get(LOST_FLOWS) or (
            "Add a table under the network's key `flows`, or give its Dataset a variable `flow` "
            "over (i, j)."
        )
        raise InputError(f"the network {network.attrs.get('name')} has no flow matrix. {remedy}")
    labels = dict.fromkeys(FLOW_DIMS[name], network["i"].values)
    values = matrix if name == "flow" else matrix.sum(axis=0, dtype=float)
    return xr.DataArray(values, labels, FLOW_DIMS[name], name)


def has_own_flows(network: xr.Dataset) -> bool:
    """Whether a user's own variable `flow` is a number for each pair of nodes."""
    flow = network.variables.get("flow")
    if flow is None or flow.dims != FLOW_DIMS["flow"] or flows_name(network) == "flow":
        return False
    return flow.dtype.kind in "iuf" and flow.shape[0] == flow.shape[1]


def _check_against_outflow(network: xr.Dataset, held: str, matrix: NDArray[np.float64]) -> None:
    """An edit in Python, to either of them or to the choice of nodes, can part the two."""
    subject, nodes = f"in the network {network.attrs.get('name')}", network["i"].values
    if matrix.shape != (len(nodes), len(nodes)):
        raise InputError(f"{subject} the flows' j is not its nodes. Select the same for i and j.")
    if not matrix.min() >= 0:
        i, j = np.argwhere(~(matrix >= 0))[0]
        raise InputError(
            f"{subject} the flow from '{nodes[i]}' to '{nodes[j]}' is {matrix[i, j]:g}. It must be "
            "a number from 0 up."
        )
    outflow, sums = network["outflow"].values, matrix.sum(axis=1)
    if (node := first_disagreement(outflow, sums)) is not None:
        raise InputError(
            f"{subject} the outflow of '{nodes[node]}' is {outflow[node]:.10g}, but its flows add "
            f"up to {sums[node]:.10g}. After changing one, or selecting nodes, make them agree: "
            "`network = load_network(network)`, then "
            f'`network["outflow"] = network["{held}"].sum("j")`, or scale the flows.'
        )
