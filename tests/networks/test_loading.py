import itertools

import numpy as np
import pytest
import xarray as xr

from chc_dsl.errors import InputError
from chc_dsl.networks.dataset import checksum, describe, make_network
from chc_dsl.networks.loading import load_network

SEED_7_CHECKSUM = "891957623e2a20aa457d2a4aebee7a3b5fc7cbf853fdbab7c9ba268f891fb5e3"


def generated(**options):
    return load_network({"generate": {"nodes": 30} | options})


def test_a_seed_gives_the_same_network_on_every_machine():
    assert checksum(generated(seed=7)) == SEED_7_CHECKSUM
    assert checksum(generated(seed=8)) != checksum(generated(seed=7))


def test_tight_options_change_only_their_own_values():
    loose, tight = generated(), generated(fixed_costs="tight", capacities="tight")
    assert loose["time"].equals(tight["time"]) and loose["outflow"].equals(tight["outflow"])
    assert (tight["fixed_cost"] > loose["fixed_cost"]).all()
    assert (tight["capacity"] < loose["capacity"]).all()
    assert describe(tight).name == "generated30TT-seed1"


@pytest.mark.parametrize("nodes", [1, 2, 5, 300])
def test_every_node_of_a_loose_network_can_be_a_hub(nodes):
    network = generated(nodes=nodes)
    assert (network["outflow"].values <= network["capacity"].values).all()


def test_an_ap_file_is_read_from_any_path(data_folder):
    files = {"file": "20.3", "fixed_costs": "FcostT.20", "capacities": "CapL.20"}
    network = load_network(files, data_folder / "ap")
    assert checksum(network) == checksum(load_network("ap20TL"))
    assert (describe(network).name, describe(network).source) == ("20.3", "file")


def test_cab_has_the_published_two_hub_centre(data_folder):
    network = load_network(data_folder / "cab" / "CAB25.txt")
    assert set(network["fixed_cost"].values) == {1} and np.isinf(network["capacity"]).all()
    time, windows = network["time"].values, []
    # Given the first hub's radius, every node beyond it goes to the second.
    for first, second in itertools.permutations(range(25), 2):
        for radius in time[first]:
            other = time[second][time[first] > radius].max(initial=0)
            windows.append(max(2 * radius, 2 * other, radius + 0.4 * time[first, second] + other))
    assert min(windows) == pytest.approx(2402.55, abs=0.005)


@pytest.mark.parametrize(
    ("text", "time", "outflow"),
    [
        ("2\n0 0\n3 4\n1 2\n3 4\n", [[0, 5], [5, 0]], [3, 7]),
        ("2\r\n\r\n1\t2\r\n3\t4\r\n\r\n0 6\r\n7 0\r\n", [[0, 6], [7, 0]], [3, 7]),
    ],
    ids=["AP", "CAB"],
)
def test_the_two_formats_are_told_apart(tmp_path, text, time, outflow):
    (tmp_path / "net.txt").write_bytes(text.encode("utf-16"))
    network = load_network({"file": "net.txt"}, tmp_path)
    assert (network["time"].values.tolist(), network["outflow"].values.tolist()) == (time, outflow)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2\n0 0\n3 4\n1 2\n3\n", "net.txt: for 2 nodes, an AP file has 9 numbers"),
        ("2\n0 0\n3 4\n1 2\n3 -4\n", "net.txt:5: a flow cannot be -4"),
        ("2\n0 0\n3 nan\n1 2\n3 4\n", "net.txt:3: 'nan' is not a number"),
        ("name,x,y\n", "Tables go under `nodes`"),
        ("999999\n", "net.txt:1: there are more than 5,000 nodes"),
        ("CDF\x01 and no more", "net.txt: this is not a whole NetCDF file"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, text, expected):
    (tmp_path / "net.txt").write_text(text)
    with pytest.raises(InputError, match=expected):
        load_network(tmp_path / "net.txt")


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("names", [None, ["São Paulo", "007"]])
def test_a_network_survives_netcdf(tmp_path, names, format):
    network = make_network(
        [[0, np.inf], [2, 1]], hub_allowed=[1, 0], names=names, columns={"region": ["NA", "é"]}
    ).assign(toll=(("i", "k"), [[0.0, 1], [2, 3]]), peak=("day", [1.5, 2]), day=["Mo", "Tu"])
    network.to_netcdf(tmp_path / "saved.nc", format=format)
    loaded = load_network({"file": "saved.nc"}, tmp_path)
    assert loaded.equals(network) and checksum(loaded) == checksum(network)
    assert describe(loaded).notices == describe(network).notices
    assert describe(loaded).name == "saved" and "saved.nc" in describe(loaded).file_checksums


def test_a_notice_ends_with_what_it_was_about():
    network = make_network(np.eye(2), outflow=[1, 2], capacity=[3, 3])
    assert len(describe(network).notices) == 1
    assert not describe(network.assign(fixed_cost=("k", [4, 5]))).notices


def test_a_users_dataset_is_aligned_by_name():
    given = xr.Dataset(
        {
            "time": (("k", "i"), [[1, 0], [0, 2]]),
            "capacity": ("k", [5, 6]),
            "outflow": ("i", [1, 2]),
        },
        {"i": ["a", "b"], "k": ["b", "a"]},
    )
    network = load_network(given)
    assert network["time"].values.tolist() == [[0, 1], [2, 0]]
    assert network["capacity"].values.tolist() == [6, 5]
    assert network["outflow"].values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda n: n.drop_vars("time"), "needs a variable 'time'"),
        (lambda n: n.isel(k=slice(1, None)), "'Alder' is in one"),
        (lambda n: n.assign(time=n.time.where(n.time < 100)), "'Alder' to 'Elm' is nan"),
        (lambda n: n.assign(outflow=-n.outflow), "outflow of 'Alder' is -35"),
        (lambda n: n.assign(fixed_cost=n.fixed_cost * np.inf), "fixed_cost of 'Alder' is inf"),
        (lambda n: n.assign(capacity=n.time), "'capacity' cannot have the dimensions"),
        (lambda n: n.assign(x=n.position_x), "use the name 'x' already"),
        (lambda n: n.assign_coords(i=["a"] * 9, k=["a"] * 9), "two nodes are named 'a'"),
    ],
)
def test_a_bad_dataset_is_refused(edit, expected):
    with pytest.raises(InputError, match=expected):
        load_network(edit(load_network("demo")))


def test_the_checksum_covers_all_that_a_model_can_read():
    network = load_network("demo").assign(region=("i", list("aaabbbccc")))
    edited = [network.assign({key: network[key].roll(i=1)}) for key in ("time", "region")]
    edited += [network.assign(hub_allowed=~network["hub_allowed"]), network.rename(region="zone")]
    edited += [network.assign_coords(i=list("abcdefghi"))]
    assert len({checksum(network), *map(checksum, edited)}) == len(edited) + 1
    assert checksum(network.assign_attrs(name="other")[list(network)[::-1]]) == checksum(network)
