import hashlib
import http.server
import io
import shutil
import socket
import threading
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.common import reference_rows
from chc_dsl.errors import InputError
from chc_dsl.methods.core.infeasibility import simple_cause
from chc_dsl.methods.core.instance import Instance
from chc_dsl.networks import ap, download
from chc_dsl.networks.dataset import describe
from chc_dsl.networks.loading import load_network
from tests import brute_force


@pytest.fixture
def no_data(monkeypatch, tmp_path):
    monkeypatch.delenv("CHC_DSL_DATA", raising=False)
    monkeypatch.setenv("CHC_DSL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "ap"


@pytest.fixture(scope="module")
def archive(data_folder):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
        for path in (data_folder / "ap").iterdir():
            zipped.write(path, f"AP/{path.name}")
        zipped.writestr("other/10.3", "another file of the same name")
    return file.getvalue()


@pytest.fixture
def download_from(monkeypatch, no_data):
    def point_at(port):
        monkeypatch.setattr(ap, "ARCHIVE_URL", f"http://127.0.0.1:{port}/APdata.zip")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("CHC_DSL_OFFLINE")

    return point_at


@pytest.fixture
def server(monkeypatch, download_from, archive):
    state = SimpleNamespace(status=200, body=archive, requests=0)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests += 1
            self.send_response(state.status)
            self.end_headers()
            self.wfile.write(state.body)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        download_from(running.server_port)
        monkeypatch.setattr(ap, "ARCHIVE_SHA256", hashlib.sha256(archive).hexdigest())
        yield state
        running.shutdown()


@pytest.mark.parametrize("name", ap.NAMES)
def test_each_name_gives_the_authors_network(data_folder, name):
    network, size = load_network(name), int(name[2:-2])
    assert describe(network).source == "ap" and not describe(network).notices
    assert network["i"].values.tolist() == list(range(1, size + 1))
    assert network["outflow"].sum() == pytest.approx(3978.91525)
    for key, file in (("fixed_cost", f"Fcost{name[-2]}"), ("capacity", f"Cap{name[-1]}")):
        assert (network[key] == np.loadtxt(data_folder / "ap" / f"{file}.{size}")).all()


def test_the_reference_hubs_cost_and_cover_what_they_should(data_folder):
    for row in reference_rows():
        if row["network"].startswith("ap25"):
            network, hubs = load_network(row["network"]), list(map(int, row["hubs"].split()))
            assert network["fixed_cost"].sel(k=hubs).sum() == pytest.approx(row["cost"], abs=0.01)
            assert 2 * network["time"].sel(k=hubs).min("k").max() <= row["beta"]


def test_altered_files_are_used_but_are_not_the_published_network(
    data_folder, monkeypatch, tmp_path
):
    shutil.copytree(data_folder / "ap", tmp_path / "ap", copy_function=shutil.copyfile)
    (tmp_path / "ap" / "CapL.10").write_text("7\n" * 10)
    monkeypatch.setenv("CHC_DSL_DATA", str(tmp_path))
    network = load_network("ap10LL")
    assert set(network["capacity"].values) == {7}
    assert describe(network).source == "file" and "CapL.10" in describe(network).notices[0]
    assert describe(load_network("ap10LT")).source == "ap"
    assert [row.verified for row in ap.listing()] == [False] + [True] * 6
    with pytest.raises(InputError, match=r"CapL\.10 does not have the authors' checksum"):
        ap.import_from(tmp_path)


def test_an_edited_dataset_is_not_the_published_network(data_folder):
    network = load_network("ap10LL")
    assert describe(load_network(network)).source == "ap"
    assert describe(network.assign_attrs(name="ap10TT")).source == "file"
    network["capacity"] *= 2
    assert describe(network).source == describe(load_network(network)).source == "file"


def test_the_data_is_downloaded_once(server, no_data):
    assert describe(load_network("ap10LL")).source == "ap"
    assert describe(load_network("ap200TT")).source == "ap"
    assert ap.fetch() == no_data and server.requests == 1
    (no_data / "10.3").write_text("damaged")
    assert ap.fetch() == no_data and server.requests == 2
    assert all(row.verified and row.folder == no_data for row in ap.listing())


@pytest.mark.parametrize(
    ("answer", "cause"), [({"status": 404}, "answered 404"), ({"body": b"<html>"}, "checksum")]
)
def test_a_bad_download_is_not_kept_or_repeated(server, no_data, answer, cause):
    vars(server).update(answer)
    for name in ("ap10LL", "ap20LL"):
        with pytest.raises(ap.DataUnavailable, match=f"{cause}.*chc-dsl data import"):
            load_network(name)
    assert server.requests == 1 and not no_data.exists()


def test_a_silent_server_is_given_up_on(download_from, monkeypatch):
    monkeypatch.setattr(download, "PATIENCE_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        download_from(silent.getsockname()[1])
        with pytest.raises(ap.DataUnavailable, match="did not answer"):
            ap.fetch()


def test_offline_forbids_the_download(server, monkeypatch):
    monkeypatch.setenv("CHC_DSL_OFFLINE", "1")
    with pytest.raises(ap.DataUnavailable, match="CHC_DSL_OFFLINE"):
        load_network("ap10LL")
    assert server.requests == 0 and not any(row.folder for row in ap.listing())


@pytest.mark.parametrize("kind", ["zip", "folder"])
def test_import(data_folder, archive, no_data, tmp_path, kind):
    (tmp_path / "APdata.zip").write_bytes(archive)
    assert ap.import_from(tmp_path / "APdata.zip" if kind == "zip" else data_folder) == no_data
    assert describe(load_network("ap50TL")).source == "ap"


def test_import_of_something_else(no_data, tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    with pytest.raises(InputError, match="no AP network is here"):
        ap.import_from(tmp_path)
    with pytest.raises(InputError, match="not a folder or a whole zip"):
        ap.import_from(tmp_path / "notes.txt")


@pytest.mark.parametrize("name", ap.NAMES[::5])
def test_a_stand_in_has_the_scale_of_the_real_network(data_folder, name):
    real, stand_in = load_network(name), ap.stand_in(name)
    about = describe(stand_in)
    assert (about.source, about.stands_in_for) == ("generated", name)
    assert about.name != name and name in about.notices[0]
    assert stand_in.sizes == real.sizes
    assert stand_in["time"].max().item() == pytest.approx(real["time"].max().item(), rel=0.02)
    assert stand_in["outflow"].values.sum() == pytest.approx(real["outflow"].values.sum(), rel=0.01)
    for key in ("capacity", "fixed_cost"):
        assert 0.5 < stand_in[key].median() / real[key].median() < 2.5


@pytest.mark.parametrize(
    ("size", "beta"), [(10, 35000), (20, 45000), (25, 50000), (40, 55000), (50, 60000)]
)
def test_the_papers_windows_bind_on_a_stand_in_and_can_be_met(size, beta):
    network = ap.stand_in(f"ap{size}LL")
    data = {key: network[key].values for key in ("time", "outflow", "capacity")}
    assert brute_force.is_feasible(data | {"alpha": 0.8, "beta": beta}, np.arange(size))
    everywhere = np.ones((size, size), bool)
    instance = Instance.stock(
        **data, fixed_cost=np.ones(size), allowed=everywhere, alpha=0.8, beta=beta
    )
    assert simple_cause(instance, network["i"].values, capacity=True) is None
    assert 2 * data["time"].max(axis=0).min() > beta, "one hub would be enough"
