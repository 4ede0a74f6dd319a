from chc_dsl.report.findings.merging import merge
from chc_dsl.report.findings.overview import Findings
from chc_dsl.results.records import ModelText
from tests.report.made_up import machine, network, results, run


def methods(merged):
    return [each.method for each in merged.runs]


def test_one_method_from_two_folders_is_compared_with_itself():
    old, new = results(run(primal=5), run("hprimal", "feasible", 6)), results(run(primal=5))
    merged = merge({"old": old, "new": new})
    assert methods(merged) == ["search (old)", "hprimal", "search (new)"]
    assert len(Findings(merged).cases) == 1
    assert methods(old) == ["search", "hprimal"]


def test_folders_that_extend_each_other_keep_a_methods_name_if_it_means_the_same():
    first = results(run(primal=5), pending=1)
    merged = merge({"a": first, "b": results(run(primal=7, beta=50), pending=2)})
    assert (methods(merged), merged.pending) == (["search", "search"], 3)
    other = results(run(primal=7, beta=50, options={"iterations": 5}))
    assert methods(merge({"a": first, "b": other})) == ["search (a)", "search (b)"]


def test_different_things_with_one_name_stay_apart():
    def folder(cost, text):
        return results(
            run(primal=cost, models=["m.py"], machine="m"),
            networks={"net": network(checksum=text)},
            models={"m.py": ModelText(path="m.py", text=text)},
            machines={"m": machine(text)},
        )

    merged = merge({"a": folder(5, "one"), "b": folder(9, "two"), "c": folder(9, "two")})
    assert not merged.contradictions
    assert [case.verdict for case in Findings(merged).cases] == ["optimal", "optimal"]
    for each, text in zip(merged.runs, ["one", "two", "two"], strict=True):
        assert merged.networks[each.network].checksum == text
        assert merged.models[each.models[0]].text == text
        assert merged.machines[each.machine].host == text


def test_a_contradiction_between_folders_is_found():
    merged = merge({"a": results(run(primal=5)), "b": results(run(primal=4))})
    (words,) = merged.contradictions
    assert "search (a) says" in words


def test_other_rules_in_another_folder_are_no_contradiction():
    stock, capped = run(primal=5, problem="stock"), run(primal=9, problem="capped", edits=["cap"])
    assert not merge({"a": results(stock), "b": results(capped)}).contradictions
