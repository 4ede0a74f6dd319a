"""Reports as a reader meets them: in Chromium, on a laptop and on a phone."""

import json
import math
import re
import shutil
from collections import Counter

import pytest
from playwright.sync_api import sync_playwright

from chc_dsl.report.writing import write_report
from tests import studies
from tests.conftest import require
from tests.report import made_up
from tests.report.made_up import AWKWARD, awkward_results, network, results, timed_design

SCENARIO = """
title: Every section, from real runs
instances:
  - {network: {generate: {nodes: 5, seed: 1}}, alpha: 0.8, beta: 60000}
  - {network: {generate: {nodes: 6, seed: 2}}, alpha: 0.4, beta: [60000, 10]}
methods:
  - radius
  - hprimal
  - {name: short run, method: lagrangean, iterations: 5}
variants:
  base: {}
  small hubs: {rules: [../small.py]}
limits: {time: 60}
"""
FRONTIER = """
instances:
  - {network: {generate: {nodes: 7, seed: 1}}, alpha: 0.4, beta: {frontier: [10, 70000]}}
methods: [search]
limits: {time: 60}
"""
RULE = """
from chc_dsl import constraint

@constraint
def small(z, is_hub):
    return z.sum("i") <= 3 * is_hub
"""
LARGE, HUBS = network(1000), ([1, 2, 3], [3, 4, 5, 6])
UNITS = {"ms": 0.001, "s": 1, "MiB": 1, "GiB": 1024}


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    require(chromium, "needs chromium on the PATH")
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def reports(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    (folder / "small.py").write_text(RULE)
    for name, scenario in (("study", SCENARIO), ("frontier", FRONTIER)):
        (path := folder / name / "study.yaml").parent.mkdir()
        path.write_text(scenario)
        write_report(studies.run(path).results, folder / name)
    write_report(
        results(
            *(
                made_up.run(primal=len(hubs), variant=str(hubs), **timed_design(LARGE, hubs, 60))
                for hubs in HUBS
            ),
            networks={"net": LARGE},
        ),
        folder / "large",
    )
    write_report(awkward_results(), folder / "awkward")
    return folder


def opened(browser, folder, width, scripts=True):
    """The page with every fold open, once it has shown that it needs nothing from outside."""
    page = browser.new_page(viewport={"width": width, "height": 800}, java_script_enabled=scripts)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url))
    address = (folder / "index.html").as_uri()
    page.goto(address)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert (complaints, requests) == ([], [address])
    page.complaints = complaints
    return page


def texts(page, rows, cells):
    script = (
        "(rows, cells) => rows.map(row => [...row.querySelectorAll(cells)].map(c => c.innerText))"
    )
    return page.eval_on_selector_all(rows, script, cells)


def assert_shows(text, stored):
    """The text is the stored figure, to within half of its last digit."""
    if text == "–" or stored is None:
        assert (text, stored) == ("–", None)
    elif text == "<0.01%":
        assert stored < 0.01
    elif text == "<0.1 ms":
        assert stored < 0.0001
    else:
        digits, _, unit = text.rstrip("%").replace(",", "").partition(" ")
        error = abs(float(digits) - stored / UNITS.get(unit, 1))
        assert error <= 0.501 * 10 ** -len(digits.partition(".")[2]), (text, stored)


def stored_runs(folder):
    return json.loads((folder / "out" / "results.json").read_text(encoding="utf-8"))["runs"]


def check_comparison(page, runs):
    rows = texts(page, ".comparison tr.run", ".method, .ending, .number")
    assert len(rows) == len(runs) == 18
    assert {"optimal", "infeasible", "feasible"} <= {run["status"] for run in runs}
    for (method, ending, *figures), run in zip(rows, runs, strict=True):
        assert method == run["method"]
        assert (ending == "proven optimal") == (run["status"] == "optimal")
        keys = ("primal", "dual", "gap", "seconds", "peak_memory_mib")
        for text, key in zip(figures, keys, strict=True):
            assert_shows(text, run[key])
    proofs = [run for run in runs if run["method"] == "radius"]
    for (cost, badge), run in zip(
        texts(page, ".answers tbody tr", ".cost, .badge"), proofs, strict=True
    ):
        assert_shows(cost, run["primal"])
        assert badge == ("Proven optimal" if run["hubs"] else "No design exists")


def check_frontier(page, runs):
    steps = [run for run in runs if run["hubs"]]
    assert len(steps) > 1
    for (window, cost), run in zip(texts(page, ".steps tbody tr", "th, .cost"), steps, strict=True):
        assert -1e-6 < float(window.replace(",", "")) - run["beta"] < 0.01
        assert_shows(cost, run["primal"])
    assert "No tighter window has a design" in page.inner_text(".frontier .verdict")


def check_awkward_names(page):
    assert page.title() == page.inner_text("h1") == AWKWARD[16]
    # Our own script, and its data.
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    methods = {row[0] for row in texts(page, ".comparison tr.run", ".method")}
    assert {name for name in AWKWARD if name.isprintable()} <= methods
    if page.is_visible("#explorer"):
        page.fill("#explorer .from", AWKWARD[16])
        page.fill("#explorer .to", AWKWARD[20])
        route = page.inner_text(".route")
        assert route.startswith(f"{AWKWARD[16]} → ") and f" → {AWKWARD[20]} takes" in route
        assert page.locator("img").count() == 0


def check_layout(page, folder):
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    ids = Counter(page.eval_on_selector_all("[id]", "all => all.map(each => each.id)"))
    assert max(ids.values()) == 1
    assert not page.complaints
    for link in page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))"):
        assert link[1:] in ids if link.startswith("#") else (folder / link).is_file()
    assert page.locator("figure svg").count() == len(list(folder.glob("figures/*.svg"))) > 0


def check_trips_on_the_map(page):
    place = dict(zip(LARGE.nodes, zip(LARGE.x, LARGE.y, strict=True), strict=True))
    page.fill("#explorer .from", "700")
    page.fill("#explorer .to", "999")
    for number, hubs in enumerate(HUBS):
        page.select_option(".choice", index=number)
        k, m = (min(hubs, key=lambda hub: math.dist(place[i], place[hub])) for i in (700, 999))
        legs = [math.dist(place[one], place[other]) for one, other in ((700, k), (k, m), (m, 999))]
        time = legs[0] + legs[1] / 2 + 2 * legs[2]
        route = page.inner_text(".route")
        assert route.startswith(" → ".join(map(str, dict.fromkeys((700, k, m, 999)))))
        assert_shows(re.search(r"takes ([\d.]+)\b", route)[1], time)
        assert ("late" in route) == (time > 60)


def check_pointer_and_keys(page):
    def hubs():
        page.evaluate("new Promise(done => requestAnimationFrame(() => done()))")
        boxes = [hub.bounding_box() for hub in page.locator(".stage rect.hub").all()]
        return [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]

    page.focus(".stage svg")
    before = hubs()
    page.mouse.move(*before[0])
    assert page.inner_text(".tip b") == "3"
    page.mouse.wheel(0, -300)
    page.wait_for_selector(".stage.zoomed")
    zoomed = hubs()
    assert math.dist(zoomed[0], before[0]) < 2
    assert math.dist(*zoomed[:2]) > 2 * math.dist(*before[:2])
    page.mouse.down()
    page.mouse.move(before[0][0] + 20, before[0][1])
    page.mouse.up()
    page.keyboard.press("ArrowLeft")
    assert hubs()[0][0] == pytest.approx(zoomed[0][0] + 80, abs=1)
    for key in ("0", "Escape", "n", "n", "Enter", "p", "p", "Enter"):
        page.keyboard.press(key)
    assert hubs() == before
    assert re.match("2 → .* → 1000 takes", page.inner_text(".route"))


def check_sorting(page):
    table = page.locator("table.nodes").first
    for way in (1, -1):
        table.get_by_role("button", name="To its hub").press("Enter")
        times = [way * float(text) for text in table.locator("td:nth-child(3)").all_inner_texts()]
        assert times == sorted(times) and len(set(times)) > 100


# One test, so that parallel workers do not each solve the scenarios and start a browser.
def test_reports_show_the_stored_figures_offline_without_sideways_scroll(browser, reports):
    checks = {
        "study": lambda page: check_comparison(page, stored_runs(reports / "study")),
        "frontier": lambda page: check_frontier(page, stored_runs(reports / "frontier")),
        "awkward": check_awkward_names,
    }
    for name, check in checks.items():
        for width, scripts in ((1280, True), (390, True), (390, False)):
            page = opened(browser, reports / name, width, scripts)
            check(page)
            check_layout(page, reports / name)
            assert page.is_visible("#explorer") == scripts
            # The map leads where there are one or two instances.
            assert page.is_visible(".overview svg") == (not scripts and name != "study")
            page.close()
    page = opened(browser, reports / "large", 1280)
    assert page.locator(".stage").bounding_box()["y"] < 500
    for check in (check_trips_on_the_map, check_pointer_and_keys, check_sorting):
        check(page)
    page.emulate_media(media="print")
    assert (page.is_visible("#explorer"), page.is_visible(".overview svg")) == (False, True)
    assert not page.complaints
