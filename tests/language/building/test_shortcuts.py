"""The shortcuts of a build give what linopy and the stock files give without them."""

import numpy as np
import pytest

from chc_dsl.language.building import builder
from chc_dsl.language.building.arithmetic import shortcuts
from chc_dsl.methods import solving
from chc_dsl.methods.core.problem import Problem
from tests.brute_force import random_data
from tests.jobs import make_job, write_rule

RULE = """
@constraint
def odd(z, is_hub, time, outflow):
    yield (outflow * z).sum("i").where(time.k != time.k[1]) >= 2 * is_hub - 1
    yield over(time, "k", "i") * z + over(is_hub, "m").isel(m=[2, 0]) <= 70
    yield is_hub.sum() + z.isel(i=0, k=[1, 2]).sum() == 3
"""


def plain_binaries(model, name, where, coords):
    return model.add_variables(coords=coords, name=name, mask=where, binary=True)


@pytest.mark.parametrize(("method", "kind"), [("radius", "missing_links"), ("four_index", "ties")])
def test_a_model_is_the_same_without_them(tmp_path, monkeypatch, method, kind):
    job = make_job(random_data(3, 5, kind), method, write_rule(tmp_path, RULE))

    def built():
        problem = Problem(job, solving._load(job)[0])
        program = problem.build(problem.model.constraints).program
        rows = np.column_stack(
            [program.rows.matrix.toarray(), program.rows.lower, program.rows.upper]
        )
        arrays = program.cost, program.lower, program.upper, program.columns["z"]
        return [array.tolist() for array in arrays], sorted(rows.tolist()), problem.digests.found

    quick = built()
    monkeypatch.setattr(shortcuts, "guards", list)
    monkeypatch.setattr(builder, "QUICK_PARTS", {})
    monkeypatch.setattr(builder, "add_binaries", plain_binaries)
    monkeypatch.setattr(builder, "as_expression", lambda variable: variable.fillna(0))
    assert built() == quick
    assert len(quick[1]) > 30
