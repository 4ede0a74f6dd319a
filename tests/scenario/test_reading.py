"""What a scenario's keys mean, and how typed values are read."""

import math
from pathlib import Path

import pytest

from chc_dsl.bundled import stock_folder
from chc_dsl.errors import InputError
from chc_dsl.networks.dataset import describe
from chc_dsl.scenario.planning import read_study

BLOCK = "instances:\n  - network: demo\n    alpha: {alpha}\n    beta: {beta}\nmethods: [search]\n"
FLOW = "instances: [{{network: demo, alpha: {alpha}, beta: {beta}}}]\nmethods: [search]\n"
MINIMAL = BLOCK.format(alpha=0.4, beta=300)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "study.yaml").write_bytes(text.encode(encoding))
        return read_study(tmp_path / "study.yaml", **options)

    return read


def test_defaults(read):
    study = read(MINIMAL)
    (run,) = study.runs
    assert (study.title, run.name, run.variant, run.frontier) == ("study", "search", "base", None)
    assert (run.job.time_limit, run.job.memory_limit_mib) == (300, 8192)
    assert run.job.files.model == str(stock_folder("models") / "radius.py")
    assert run.place.endswith("study.yaml:5") and not run.job.files.texts


def test_sweeps_multiply_in_order_and_share_a_network(read):
    runs = read("""
        instances:
          - {network: demo, alpha: [0.4, 0.6], beta: [300, {frontier: [200, 250]}]}
          - {network: DEMO, alpha: 1, beta: 300}
        methods: [search, radius]
        variants: {base: , cap: {rules: max_nodes, parameters: {most: [4, 8]}}}
    """).runs
    assert [(r.job.alpha, r.job.beta, r.frontier, r.variant, r.name) for r in runs] == [
        (*instance, variant, method)
        for instance in [
            (0.4, 300, None),
            (0.4, 250, (200, 250)),
            (0.6, 300, None),
            (0.6, 250, (200, 250)),
            (1, 300, None),
        ]
        for variant in ("base", "cap (most=4)", "cap (most=8)")
        for method in ("search", "radius")
    ]
    assert len({id(run.job.network) for run in runs}) == 1
    assert runs[2].job.parameters == {"most": 4} and runs[2].parameter_places["most"][-2:] == ":6"


def test_networks_and_options_sweep_too(read):
    runs = read("""
        instances: {network: [demo, {generate: {nodes: [5, 6], seed: 2}}], alpha: 1, beta: 1}
        methods: {name: L, method: lagrangean, iterations: [80, 1k], blocks: {L_z: highs}}
    """).runs
    assert [describe(run.job.network).name for run in runs[::2]] == [
        "demo",
        "generated5LL-seed2",
        "generated6LL-seed2",
    ]
    assert [run.name for run in runs[:2]] == ["L (iterations=80)", "L (iterations=1k)"]
    assert runs[1].job.options["iterations"] == 1000
    assert runs[1].job.options["blocks"] == {"L_z": "highs"}


def test_rules_add_up_and_a_variant_overrides_a_parameter(read, tmp_path):
    (tmp_path / "max_hubs.py").touch()
    (tmp_path / "mine.py").touch()
    (run,) = read("""
        instances: {network: demo, alpha: 1, beta: 300}
        rules: [max_hubs.py]
        parameters: {p: [2, 3], forced: [[Elm, Birch]]}
        variants: {mine: {rules: [max_nodes, max_hubs], parameters: {p: 4}}}
        methods: [{method: mip, model: mine.py, rules: min_load, parameters: {least: 1}}]
    """).runs
    files = run.job.files
    assert [Path(rule).stem for rule in files.rules] == ["max_hubs", "max_nodes", "min_load"]
    assert Path(files.rules[0]).parent == Path(files.model).parent == tmp_path.resolve()
    assert run.job.parameters == {"p": 4, "forced": ["Elm", "Birch"], "least": 1}


@pytest.mark.parametrize("template", [BLOCK, FLOW], ids=["block", "flow"])
@pytest.mark.parametrize(
    ("typed", "values"),
    [
        *((text, [0.4]) for text in ("0,4", ".4", "4e-1", "'0,4'", "0,400")),
        *((text, [60000]) for text in ("60k", "60 K", "6e4", "6E+4", "60 000", "60_000")),
        *((text, [60000.5]) for text in ("60,000.5", "60.000,5", "60000,5")),
        ("1,200,000", [1_200_000]),
        ("1.1k", [1100]),
        ("060", [60]),
        ("245.375", [245.375]),
        ("[0.4,0.6]", [0.4, 0.6]),
        ("[0,0.5,1]", [0, 0.5, 1]),
        ("[300,480]", [300, 480]),
        ("[0, 4]", [0, 4]),
    ],
)
def test_numbers_as_people_type_them(read, template, typed, values):
    assert [r.job.alpha for r in read(template.format(alpha=typed, beta=1)).runs] == values
    assert [r.job.beta for r in read(template.format(alpha=1, beta=typed)).runs] == values


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_tabs_and_line_ends(read, encoding):
    text = "title:\tSão Paulo\t# a comment\n\t\n" + MINIMAL.replace("beta: ", "beta:\u00a0")
    study = read(text.replace("\n", "\r\n"), encoding)
    assert (study.title, study.runs[0].job.beta) == ("São Paulo", 300)


@pytest.mark.parametrize(
    ("time", "seconds", "memory", "mib"),
    [
        ("30", 30, "8GiB", 8192),
        ("30s", 30, "800 MiB", 800),
        ("3h", 10800, "2 GB", 2e9 / 2**20),
        ("1h 30min", 5400, "1,5g", 1536),
        ("1:30:00", 5400, "512M", 512),
        ("none", math.inf, "none", math.inf),
    ],
)
def test_limits(read, time, seconds, memory, mib):
    text = f"{MINIMAL}limits: {{time: {time}, memory: '{memory}'}}"
    job = read(text).runs[0].job
    assert (job.time_limit, job.memory_limit_mib) == (seconds, mib)
    assert read(text, time_limit=7).runs[0].job.time_limit == 7


def test_names_are_text_whatever_they_look_like(read):
    study = read(f"title: 1:30\n{MINIMAL}variants: {{no: {{}}, 007: {{}}}}")
    assert (study.title, [run.variant for run in study.runs]) == ("1:30", ["no", "007"])


def test_parameters_keep_the_names_of_each_networks_nodes(read, tmp_path):
    names = ["007", "7", "no", "NA", "1.50", "6e4", "Köln"]
    rows = "".join(f"{name},{index},0\n" for index, name in enumerate(names))
    (tmp_path / "odd.csv").write_text(f"name,x,y\n{rows}", encoding="utf-8")
    own, demo = read("""
        instances: {network: [{nodes: odd.csv}, demo], alpha: 1, beta: 300}
        methods: search
        parameters:
          hubs: [[007, 7, no, NA, 1.50, 6e4, Ko\u0308ln]]
          most: 7
          quoted: '8'
          weights: {007: 0,5}
    """).runs
    assert list(map(str, own.job.parameters["hubs"])) == names
    assert repr(demo.job.parameters["hubs"][:6]) == "[7, 7, False, 'NA', 1.5, 60000]"
    assert (own.job.parameters["most"], own.job.parameters["quoted"]) == (7, "8")
    assert (own.job.parameters["weights"], demo.job.parameters["weights"]) == (
        {"007": 0.5},
        {7: 0.5},
    )


def test_anchors_and_merges(read):
    runs = read("""
        instances:
          - &first {network: demo, alpha: 0.4, beta: 300}
          - {beta: 250, <<: *first}
        methods: search
    """).runs
    assert [(run.job.alpha, run.job.beta) for run in runs] == [(0.4, 300), (0.4, 250)]


def test_a_stand_in_is_used_only_where_the_scenario_allows(read, monkeypatch, tmp_path):
    monkeypatch.delenv("CHC_DSL_DATA", raising=False)
    monkeypatch.setenv("CHC_DSL_CACHE", str(tmp_path))
    text = MINIMAL.replace("demo", "ap50LL")
    with pytest.raises(InputError, match=r"study\.yaml:2: the AP data.*offline: generated"):
        read(text)
    network = read(text.replace("beta", "offline: generated\n    beta")).runs[0].job.network
    assert describe(network).stands_in_for == "ap50LL"


def test_the_real_data_is_preferred_to_a_stand_in(data_folder):
    study = read_study(stock_folder("scenarios") / "ap50.yaml")
    assert {describe(run.job.network).source for run in study.runs} == {"ap"}
