"""A maximised objective leaves the program with its own sign."""

import highspy
import pytest

from chc_dsl.language.output.export import export_model
from chc_dsl.language.output.printing import show_model
from tests import brute_force
from tests.jobs import make_job, roomy_data, write_rule


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_it_is_printed_and_exported_as_written(tmp_path, suffix):
    data, rule = roomy_data(), "@maximize\ndef left(opening_cost):\n    return 900 - opening_cost"
    job = make_job(data, "radius", write_rule(tmp_path, rule))
    instance = job.files, job.network, job.alpha, job.beta, {}
    shown = show_model(*instance)
    assert "Maximise" in shown and f"- {data['fixed_cost'][0]} z[1, 1]" in shown
    export_model(*instance, tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.readModel(str(tmp_path / f"model.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(900 - brute_force.optimum(data))
