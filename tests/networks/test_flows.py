import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.networks import ap
from chc_dsl.networks.dataset import checksum, describe
from chc_dsl.networks.flows.flow_matrix import flow_data
from chc_dsl.networks.loading import load_network

FLOWS = np.array([[1.0, 2, 3], [0, 5, 6], [7, 0, 9]])
TOWNS = ["Elm", "Alder", "Cedar"]


def generated(nodes=12):
    return load_network({"generate": {"nodes": nodes, "seed": 3}})


def from_tables(folder, nodes="name,x,y\nA,0,0\nB,3,4\nC,6,8\n"):
    (folder / "n.csv").write_text(nodes)
    (folder / "f.csv").write_text(",C,A,B\nB,6,0,5\nA,3,1,2\nC,9,7,0\n")
    return load_network({"nodes": "n.csv", "flows": "f.csv"}, folder)


def assert_has(network, expected):
    flow, inflow = flow_data(network, "flow"), flow_data(network, "inflow")
    assert (flow.dims, inflow.dims) == (("i", "j"), ("i",))
    assert flow["j"].values.tolist() == inflow["i"].values.tolist() == network["i"].values.tolist()
    assert np.array_equal(flow, expected) and np.allclose(inflow, np.sum(expected, axis=0))


@pytest.mark.parametrize(("file", "skipped"), [("ap/20.3", 2), ("cab/CAB25.txt", 0)])
def test_a_published_file_gives_its_flows(data_folder, file, skipped):
    size, *numbers = map(float, (data_folder / file).read_text().split())
    size = int(size)
    expected = np.reshape(numbers[skipped * size :][: size**2], (size, size))
    assert_has(load_network({"file": file}, data_folder), expected)


def test_flows_leave_an_ap_network_the_published_one(data_folder):
    network = load_network(load_network("ap20LL"))
    assert describe(network).source == describe(network.drop_dims("j")).source == "ap"
    assert checksum(network) == checksum(network.drop_dims("j"))


def test_a_table_gives_its_flows_in_the_order_of_the_nodes(tmp_path):
    assert_has(from_tables(tmp_path), FLOWS)


@pytest.mark.parametrize(
    "make", [lambda: load_network("demo"), generated, lambda: ap.stand_in("ap20TT")]
)
def test_invented_flows_add_up_to_the_outflows_and_not_to_the_inflows(make):
    network = make()
    flow = flow_data(network, "flow").values
    assert flow.min() >= 0 and np.array_equal(flow, make()["flow"])
    assert np.allclose(flow.sum(axis=1), network["outflow"], rtol=1e-12, atol=0)
    assert np.abs(flow.sum(axis=0) / network["outflow"].values - 1).max() > 0.2


def test_a_generated_network_makes_its_flows_only_when_they_are_read():
    network, matrix_bytes = load_network(generated(400)), 8 * 400**2
    # The first use imports modules, which would count.
    repr(generated())
    tracemalloc.start()
    checksum(network), describe(network), repr(network)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix_bytes / 2
    shipped = pickle.dumps(network)
    assert len(shipped) < 1.2 * matrix_bytes
    assert_has(pickle.loads(shipped), network["flow"].values)


def test_unread_flows_are_indexed_and_edited_like_any_array():
    whole = generated()["flow"].values
    for key in [(3, 5), (slice(2, 9, 3), 4), ([7, 1], slice(None, None, -1)), (-1, [4, 0])]:
        assert np.array_equal(generated()["flow"][key], whole[key])
    network = generated()
    network["flow"][0, 1] = 7
    network["flow"].values[1, 0] = 8
    assert network["flow"].values[[0, 1, 2], [1, 0, 2]].tolist() == [7, 8, whole[2, 2]]


@pytest.mark.parametrize("own_column", [False, True])
def test_flows_survive_netcdf(tmp_path, own_column):
    nodes = "name,x,y,flow\nA,0,0,1\nB,3,4,2\nC,6,8,3\n"
    network = from_tables(tmp_path, nodes) if own_column else generated()
    network.to_netcdf(tmp_path / "saved.nc")
    loaded = load_network(tmp_path / "saved.nc")
    assert loaded.equals(network) and checksum(loaded) == checksum(network)
    assert_has(loaded, FLOWS if own_column else network["flow"].values)


@pytest.mark.parametrize("labels", [{}, {"j": [3, 1, 2]}])
def test_a_users_own_flow_is_aligned_and_sets_no_outflow(labels):
    flow = FLOWS[:, [2, 0, 1]] if labels else FLOWS
    given = xr.Dataset({"time": (("i", "k"), 1 - np.eye(3)), "flow": (("j", "i"), flow.T)}, labels)
    network = load_network(given)
    assert_has(network, FLOWS)
    assert network["outflow"].values.tolist() == [1, 1, 1]
    assert checksum(network) != checksum(network.drop_dims("j"))
    assert "does not set the outflows" in str(describe(network).notices)
    summed = load_network(network.assign(outflow=network["flow"].sum("j")))
    assert "outflow" not in str(describe(summed).notices)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda n: n.assign(outflow=2 * n.outflow), "'Alder' is 70, but its flows add up to 35"),
        (lambda n: n.sel(i=TOWNS, k=TOWNS), "'Elm' is 30, but its flows add up to 17"),
        (lambda n: n.sel(i=TOWNS, j=TOWNS, k=TOWNS), "'Elm' is 30, but its flows add up to 17"),
        (lambda n: n.sel(i=TOWNS, k=TOWNS).drop_vars("j"), "j is not its nodes"),
        (lambda n: n.assign_coords(i=range(9), k=range(9)), "left out, as j must name every node"),
        (lambda n: n.assign(flow=n.flow.copy(data=-n.flow.values)), "'Alder' to 'Alder' is -2"),
    ],
)
def test_an_edit_that_outdates_the_flows_is_refused_only_when_they_are_asked_for(edit, expected):
    network = load_network(load_network(edit(load_network("demo"))))
    for name in ("flow", "inflow"):
        with pytest.raises(InputError, match=expected):
            flow_data(network, name)


def test_selected_nodes_keep_the_flows_between_them():
    network = load_network(load_network("demo").sel(i=TOWNS, k=TOWNS))
    network["outflow"] = network["flow"].sum("j")
    assert_has(load_network(network), [[2, 3, 12], [4, 2, 12], [10, 11, 8]])
