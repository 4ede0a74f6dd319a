import highspy
import pytest

from chc_dsl.errors import InputError
from chc_dsl.language.output.export import export_model
from chc_dsl.language.output.printing import show_model
from tests import brute_force
from tests.jobs import make_job, roomy_data, write_rule

DATA = roomy_data(0)
NAMES = ["São Paulo", "a b", "a_b", "1e3", "x:y"]
OFFSET_AND_RULE = """
    @variable
    def inflow():
        return integer(upper=9)

    @constraint
    def several(is_hub, inflow):
        return [is_hub.sum() == inflow, inflow >= 3]

    @minimize
    def opening_cost(opening_cost):
        return opening_cost + 11
"""


def exported(job, path):
    export_model(job.files, job.network, job.alpha, job.beta, job.parameters, path)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return highs


@pytest.mark.parametrize("method", ["four_index", "radius"])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_highs_reads_an_export_back_to_the_same_optimum(tmp_path, suffix, method):
    job = make_job(DATA | {"names": NAMES}, method, write_rule(tmp_path, OFFSET_AND_RULE))
    expected = 11 + brute_force.optimum(DATA, lambda d: len(set(d)) >= 3)
    highs = exported(job, tmp_path / f"model.{suffix}")
    assert highs.getObjectiveValue() == pytest.approx(expected)
    assert "z(a_b,a_b)" in highs.getLp().col_names_


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_row_of_masked_variables_stays_infeasible_in_an_export(tmp_path, suffix):
    data = DATA | {"hub_allowed": [0, 1, 1, 1, 1]}
    job = make_job(data, "radius", "forced_hubs", parameters={"forced": 1})
    status = exported(job, tmp_path / f"model.{suffix}").getModelStatus()
    assert status == highspy.HighsModelStatus.kInfeasible


def test_an_export_to_nowhere(tmp_path):
    for name, cause in (("model.txt", "must end in"), ("gone/model.lp", "cannot be written")):
        with pytest.raises(InputError, match=cause):
            exported(make_job(DATA, "radius"), tmp_path / name)


def test_show_gives_descriptions_dimensions_and_blocks_without_an_instance():
    text = show_model(make_job(DATA, "lagrangean", "max_hubs").files)
    assert "first_hub[i, j, k]" in text
    assert "(6) No hub takes more than its capacity." in text
    assert "L_z(z): only_to_hubs, hub_capacity, capacity_cover, max_hubs" in text
    assert "rows" not in text


def test_show_gives_sizes_and_sample_rows_on_an_instance():
    job = make_job(DATA | {"beta": 1e4, "names": NAMES}, "radius")
    text = show_model(job.files, job.network, job.alpha, job.beta)
    assert "25 of 25 exist." in text
    assert "z[São Paulo, a b] - z[a b, a b] <= 0" in text
