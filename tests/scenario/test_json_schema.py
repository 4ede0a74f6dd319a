"""The JSON Schema, held against the code that really reads a scenario."""

import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from chc_dsl.bundled import stock_folder
from chc_dsl.cli import main
from chc_dsl.errors import InputError
from chc_dsl.methods.registry import METHODS
from chc_dsl.scenario.json_schema import FILE, schema_text
from chc_dsl.scenario.planning import read_study

DOCS = Path(__file__).parents[2] / "docs"
SCHEMA = json.loads(FILE.read_text(encoding="utf-8"))
DEPOTS = stock_folder("scenarios") / "data" / "depots.csv"


def complaints(text, schema=SCHEMA):
    return [error.message for error in Draft7Validator(schema).iter_errors(yaml.safe_load(text))]


def scenario(network="demo", alpha="0.4", beta="300", methods="search", more=""):
    network = network.replace("DEPOTS", json.dumps(str(DEPOTS)))
    instance = f"  network: {network}\n  alpha: {alpha}\n  beta: {beta}"
    return f"instances:\n{instance}\nmethods: {methods}\n{more}"


def is_read(text, folder):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    try:
        read_study(folder / "study.yaml")
    except InputError:
        return False
    return True


def test_the_published_schema_is_current():
    Draft7Validator.check_schema(SCHEMA)
    is_current = FILE.read_text(encoding="utf-8") == schema_text()
    assert is_current, "Run `make schema`, or `python -m chc_dsl.scenario.json_schema`."


def test_every_scenario_that_init_writes_points_at_a_schema_that_accepts_it(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    paths = list(tmp_path.rglob("*.yaml"))
    assert len(paths) == len(list(stock_folder("scenarios").rglob("*.yaml"))) > 0
    for path in paths:
        text = path.read_text(encoding="utf-8")
        pointer = re.match(r"# yaml-language-server: \$schema=(\S+)\n", text)
        assert pointer, f"{path.name} needs the first line that the other scenarios have."
        schema = json.loads((path.parent / pointer[1]).read_text(encoding="utf-8"))
        assert not complaints(text, schema), path.name


def test_the_scenarios_in_the_manual_are_accepted():
    pages = "".join(page.read_text("utf-8") for page in [*DOCS.glob("*.md"), DOCS / "../README.md"])
    blocks = re.findall(r"```yaml\n(.*?)```", pages, re.DOTALL)
    whole = [text for text in blocks if "instances:" in text and "methods:" in text]
    assert len(whole) >= 3
    for text in [*whole, (DOCS / "sample.yaml").read_text(encoding="utf-8")]:
        assert not complaints(text), text


SOUND = [
    *({"alpha": typed} for typed in ("0", "0,4", "4e-1", ".4", "'0.4'", "[0.4, 0.6]")),
    *({"beta": typed} for typed in ("60k", "60 K", "6e4", "60 000", "60_000", "60.000,5", "060")),
    {"beta": "[300, {frontier: [200, 1k]}]"},
    {"beta": "300\n  offline: generated"},
    {"beta": "300\n  offline:"},
    {"network": "DEMO"},
    {"network": "[demo, {generate: {nodes: [5, 6], seed: 2, capacities: [loose, tight]}}]"},
    {"network": "{generate: {nodes: 5}, name: 2024, not_hubs: 3}"},
    {"network": "{nodes: DEPOTS, speed: '1,2', not_hubs: [Santos], columns: {capacity: none}}"},
    {"network": "{nodes: {file: DEPOTS, decimal: '.', encoding: utf-8}, times: , columns: }"},
    *({"methods": name} for name, known in METHODS.items() if known.model and known.seeks),
    {"methods": {"method": "search", "alternatives": 3}},
    {"methods": "[search, {method: mip, model: radius, name: 2, rules: max_nodes}]"},
    {"methods": "{method: lagrangean, iterations: [80, 1k], step: 1.5, blocks: {L_z: highs}}"},
    {"methods": "{method: lagrangean_tight, blocks: [auto, highs], parameters: {remote_nodes: 3}}"},
    {"methods": "{method: lagrangean_tight, recover: [true, 'no'], start: zero}"},
    {"more": "title: 2024\nrules: max_nodes\nparameters: {most: [4, 8], forced: [[Elm, Birch]]}"},
    {"more": "title:\nrules:\nparameters:\nvariants:\nlimits:"},
    {"more": "rules: []\nvariants: {base: , cap: {rules: [max_nodes.py], parameters: }}"},
    *(
        {"more": f"limits:\n  time: {typed}"}
        for typed in ("", "30", "0,5", "30s", "5 Min", "1h 30min", "'1:30:00'", "none", ".inf")
    ),
    *(
        {"more": f"limits:\n  memory: {typed}"}
        for typed in ("", "8GiB", "800 MiB", "2 GB", "1,5g", "None")
    ),
]

MISTAKEN = [
    *({"alpha": typed} for typed in ("", "-1", "[0.4, -1]", "40%", "high", "[]", "yes")),
    *({"beta": typed} for typed in ("8h", "-1", "{frontier: 300}", "{frontier: [1, 2, 3]}")),
    {"beta": "{fronteir: [200, 300]}"},
    {"beta": "300\n  ofline: generated"},
    {"beta": "300\n  offline: yes"},
    *({"network": typed} for typed in ("dmeo", "ap50", "ap51LL", "depots.csv", "[]")),
    {"network": "{node: DEPOTS}"},
    {"network": "{nodes: DEPOTS, speed: 0}"},
    {"network": "{nodes: DEPOTS, columns: {capcity: Room}}"},
    {"network": "{nodes: {file: DEPOTS, shet: A}}"},
    {"network": "{nodes: {file: DEPOTS, decimal: comma}}"},
    *({"network": f"{{generate: {{{keys}}}}}"} for keys in ("seed: 1", "nodes: 0", "nodes: 2.5")),
    {"network": "{generate: {nodes: 5, capacities: [loose, tihgt]}}"},
    {"network": "{generate: {nodes: 5, seed: }}"},
    *({"methods": typed} for typed in ("", "[]", "serach", "[search, raduis]", "mip")),
    {"methods": "{method: mip}"},
    {"methods": "{method: serach}"},
    {"methods": "{lagrangean: {iterations: 5}}"},
    {"methods": "{method: search, iterations: 5}"},
    {"methods": "{method: lagrangean, iteration: 5}"},
    {"methods": "{method: lagrangean, iterations: 0}"},
    {"methods": "{method: lagrangean, blocks: {L_z: gurobi}}"},
    {"methods": "{method: lagrangean_tight, recover: ture}"},
    {"more": "varaints: {}"},
    {"more": "alpha: 0.4"},
    {"more": "variants: {cap: {rule: max_nodes}}"},
    {"more": "variants: [base]"},
    *({"more": f"limits: {{{keys}}}"} for keys in ("tiem: 30", "time: 0", "time: 5 mni")),
    *({"more": f"limits: {{memory: {typed}}}"} for typed in ("8", "8 gigs")),
]


@pytest.mark.parametrize("keys", SOUND, ids=str)
def test_it_accepts_what_is_read(keys, tmp_path):
    assert is_read(scenario(**keys), tmp_path)
    assert not complaints(scenario(**keys))


@pytest.mark.parametrize("keys", MISTAKEN, ids=str)
def test_it_rejects_what_is_refused(keys, tmp_path):
    assert not is_read(scenario(**keys), tmp_path)
    assert complaints(scenario(**keys))
