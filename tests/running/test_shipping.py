from pathlib import Path

from chc_dsl.language.watching import file_checksum
from chc_dsl.methods.interface import Outcome
from chc_dsl.running import shipping
from chc_dsl.running.supervision.messages import Reply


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
