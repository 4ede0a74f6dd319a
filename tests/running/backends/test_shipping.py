from dataclasses import replace
from pathlib import Path, PureWindowsPath
from pickle import PickleBuffer

import pytest

from chc_dsl.language.loading.files import ModelFiles
from chc_dsl.language.loading.opened_files import file_checksum
from chc_dsl.methods import solving
from chc_dsl.methods.core.job import Outcome
from chc_dsl.running.backends import shipping
from chc_dsl.running.supervision.messages import Reply
from tests import brute_force
from tests.jobs import make_job


def having_read(path):
    return Reply("answered", Outcome("optimal", 0.0, files_read={str(path): file_checksum(path)}))


def test_a_file_arrives_where_relative_paths_expect_it_and_is_named_as_at_home(tmp_path):
    (home := tmp_path / "costs.csv").write_text("1")
    with shipping.unpacked(shipping.pack({str(home): file_checksum(home)})) as replica:
        copy = replica.path(str(tmp_path / "rule.py")).with_name("costs.csv")
        assert copy != home
        assert shipping.vetted(replica.restored(having_read(copy))) == having_read(home)
    assert not Path(replica.root).exists()


def test_a_result_that_rests_on_a_different_file_is_an_error(tmp_path):
    (path := tmp_path / "costs.csv").write_text("the worker's")
    reply = having_read(path)
    path.write_text("ours")
    vetted = shipping.vetted(reply)
    assert (vetted.ending, vetted.answer) == ("crashed", None)
    assert "costs.csv" in vetted.message


WINDOWS = [
    r"C:\Users\Ana\study\rule.py",
    r"C:\Users\Ana\study\data\costs.csv",
    r"D:\Users\Ana\study\data\costs.csv",
    r"\\server\share\Users\Ana\study\data\costs.csv",
    r"\\server\other\Users\Ana\study\data\costs.csv",
]


def test_the_files_of_a_windows_client_stay_apart_and_beside_each_other():
    contents = {path: PickleBuffer(path.encode()) for path in WINDOWS}
    with shipping.unpacked(shipping.DataFiles(contents, r"c:\Users\Ana")) as replica:
        copies = [replica.path(path) for path in WINDOWS]
        assert [copy.read_text() for copy in copies] == WINDOWS
        assert all(copy.is_relative_to(replica.root) for copy in copies)
        assert copies[0].parent / "data/costs.csv" == copies[1]
        assert replica.path(r"c:\Users\Ana") / "study/rule.py" == copies[0]
        files_read = {str(copy): "sha" for copy in copies}
        outcome = Outcome("error", 0.0, message=f"{copies[0]}:3: no", files_read=files_read)
        restored = replica.restored(Reply("answered", outcome)).answer
    assert list(restored.files_read) == WINDOWS
    assert restored.message == r"C:\Users\Ana\study\rule.py:3: no"


def test_a_model_from_windows_is_solved_with_its_rule_and_its_data():
    job = make_job(brute_force.random_data(1, size=5, kind="unlimited") | {"beta": 1e6}, "radius")
    model, rule, data = r"C:\models\radius.py", r"C:\study\rule.py", r"C:\study\hubs.txt"
    texts = {
        rf"C:\models\{p.name}": p.read_text("utf-8")
        for p in Path(job.files.model).parent.glob("*.py")
    }
    texts[rule] = (
        "from pathlib import Path\nfrom chc_dsl import constraint\n@constraint\ndef hubs(is_hub):\n"
        "    return is_hub.sum() == int(Path(__file__).with_name('hubs.txt').read_text())\n"
    )
    job = replace(job, files=ModelFiles(model, (rule,), (r"C:\study", r"C:\models"), texts))
    with shipping.unpacked(shipping.DataFiles({data: PickleBuffer(b"4")}, "C:\\")) as replica:
        outcome = solving.solve(replica.job(job), lambda outcome: None)
    assert (outcome.status, len(outcome.design.hubs)) == ("optimal", 4)


@pytest.mark.parametrize(
    ("original", "below_the_root"),
    [
        ("/home/ana/study/costs.csv", r"home\ana\study\costs.csv"),
        ("/home/ana/study/../costs.csv", r"home\ana\study\..\costs.csv"),
        ("/mnt/C:/12:30?/costs.csv", r"mnt\C%3A\12%3A30%3F\costs.csv"),
        ("/a\\b/etc./aux/auxiliary.csv", r"a%5Cb\etc%2E\%61ux\auxiliary.csv"),
    ],
)
def test_a_windows_worker_has_a_place_for_each_file_of_a_linux_client(original, below_the_root):
    root = PureWindowsPath(r"C:\Temp\chc-dsl-1")
    replica = shipping.Replica(root, shipping.DataFiles({original: PickleBuffer(b"")}, "/home"))
    copy = str(replica.path(original))
    assert copy == rf"{root}\{below_the_root}"
    reply = replica.restored(Reply("answered", Outcome("error", 0, files_read={copy: ""}), copy))
    assert (list(reply.answer.files_read), reply.message) == ([original], original)


def test_nothing_is_unpacked_outside_the_workers_folder(tmp_path):
    original = f"/a{'/..' * 20}{tmp_path}/costs.csv"
    with shipping.unpacked(shipping.DataFiles({original: PickleBuffer(b"1")}, "/a")):
        assert not list(tmp_path.iterdir())
