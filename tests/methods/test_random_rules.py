"""Every method on random rule files. `CHC_DSL_SEEDS=0:2000` runs it at length."""

import os
import re

import pytest

from chc_dsl.errors import InputError
from chc_dsl.methods import solving
from tests.jobs import EXACT, INEXACT, assert_honours, make_job, write_rule
from tests.random_rules import random_rule

SEEDS = range(*map(int, os.environ.get("CHC_DSL_SEEDS", "0:6").split(":")))
# Only a rule with a gap in it, or with a big M, may be refused.
REFUSABLE = r"\.(shift|reindex)\([^)]*\)(?!\.fillna)|[+-] \d+e-?\d+ \* "


@pytest.mark.parametrize("seed", SEEDS)
def test_every_method_solves_what_the_rule_means_or_it_is_refused_by_name(tmp_path, seed):
    rule = random_rule(seed)
    path = write_rule(tmp_path, rule.text)
    print(rule.text, rule.optimum)
    try:
        solving.inspect(make_job(rule.data, "radius", path))
    except InputError as refusal:
        assert re.match(rf"{re.escape(path)}:\d+: in '(rule_\d|highest|total)'", str(refusal))
        assert re.search(REFUSABLE, rule.text)
        assert re.search("is missing|big M|can cancel", str(refusal))
        print("refused:", refusal)
        return
    for method in (*EXACT, *INEXACT):
        print(method)
        options = {"iterations": 8} if method.startswith("lagrangean") else {}
        assert_honours(make_job(rule.data, method, path, **options), rule.optimum)
