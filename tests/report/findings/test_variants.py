from chc_dsl.report.findings.overview import Findings
from tests.report.made_up import results, run, step


def changes(*runs):
    return [change for family in Findings(results(*runs)).changes for change in family]


def test_a_variant_has_a_price_and_hubs_that_open_close_or_change():
    (change,) = changes(
        run(primal=200, variant="today", hubs=[1, 2, 3], loads=[5, 6, 7]),
        run(primal=250, variant="capped", hubs=[2, 3, 4], loads=[6, 2, 10]),
    )
    assert (change.price, change.price_range) == ("+50.00 (+25.00%)", "")
    assert (change.opened, change.closed, change.reloaded) == ([4], [1], [(3, 7, 2)])


def test_the_price_of_unproven_designs_is_a_range():
    (change,) = changes(
        run("a", "time_limit", 200, 190), run("a", "time_limit", 250, 195, variant="capped")
    )
    assert change.price_range == "not proven: between −5.00 and 60.00"


def test_a_variant_is_measured_from_the_same_instance_and_the_same_methods_model():
    found = changes(
        run("search", primal=100, problem="stock"),
        run("mine", primal=50, problem="own"),
        run("search", primal=110, problem="stock, capped", variant="capped"),
        run("mine", primal=45, problem="own, capped", variant="capped"),
        run("search", primal=999, beta=7, problem="stock, capped", variant="capped"),
    )
    assert [change.price for change in found] == ["+10.00 (+10.00%)", "−5.00 (−10.00%)"]


def test_many_variants_frontiers_are_compared_a_few_at_a_time():
    runs = [step(90 - most, 10 + most, variant=f"most={most}") for most in range(7)]
    families = Findings(results(*runs)).frontier_families
    assert [[each.variant[-1] for each in family.frontiers] for family in families] == [
        list("01234"),
        list("056"),
    ]


def test_frontiers_of_variants_are_compared_wherever_either_steps():
    made = results(step(90, 10), step(60, 20), step(80, 15, variant="capped"))
    (family,) = Findings(made).frontier_families
    assert [(window, [each and each.cost for each in at]) for window, _, at in family.rows] == [
        (90, [10, 15]),
        (80, [20, 15]),
        (60, [20, None]),
    ]
