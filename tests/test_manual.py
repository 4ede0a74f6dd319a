"""The manual, held against the model files, the source tree and itself."""

import re
from pathlib import Path

import pytest

from chc_dsl import methods
from chc_dsl.bundled import stock_folder
from chc_dsl.cli import main
from chc_dsl.language.analysis.formulation import Formulation
from chc_dsl.language.loading.files import ModelFiles
from chc_dsl.methods import registry
from tests.jobs import roomy_data, solve

ROOT = Path(__file__).parent.parent
MODELS = stock_folder("models")
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def sections_of_the_mathematics():
    """By model file, or by "rules/": the text under its heading."""
    pattern = r"^### `(\S+)`\n(.*?)(?=^#|\Z)"
    return dict(re.findall(pattern, text_of("docs/mathematics.md"), re.MULTILINE | re.DOTALL))


def stated_parts(section):
    """By name: the equation's number, the kind of part and its indices."""
    rows = re.findall(r"^\|(.*?)\| `(\w+)` \| (\w+) \|.+\|(.*?)\|$", section, re.MULTILINE)
    assert len(rows) == len({name for _, name, *_ in rows})
    return {
        name: (number.strip(), kind, set(re.findall(r"\w+", indices)))
        for number, name, kind, indices in rows
    }


def real_parts(path, capsys):
    """The same, for the parts that a file itself defines. `show` works out the indices."""
    is_rule = path.parent != MODELS
    # Those that only other files include are no whole models.
    is_whole = not is_rule and not path.name.endswith("legs.py") and path.stem != "allocation"
    whole = str(path if is_whole else MODELS / "radius.py")
    rules = (str(path),) if is_rule else ()
    assert main(["show", whole, *(f"--rule={rule}" for rule in rules)]) == 0
    shown = dict(re.findall(r"^  (\w+)\[(.*?)\]", capsys.readouterr().out, re.MULTILINE))
    model = Formulation(ModelFiles(whole, rules, (str(MODELS),)))
    return {
        part.name: (
            re.match(r"(\(\d+\))?", part.function.__doc__ or "")[0],
            part.kind,
            set(re.findall(r"\w+", shown.get(part.name, ""))),
        )
        for part in model.definitions.history
        if Path(part.path) == path
    }


def test_the_mathematics_has_a_section_for_each_model_file():
    files = {path.name for path in MODELS.glob("*.py")}
    assert sections_of_the_mathematics().keys() == {*files, "rules/"}


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.py")), ids=lambda path: path.name)
def test_the_mathematics_states_the_parts_of_a_model_file(path, capsys):
    section, source = sections_of_the_mathematics()[path.name], path.read_text(encoding="utf-8")
    assert stated_parts(section) == real_parts(path, capsys)
    introduction = section.partition("\n|")[0]
    for arguments in re.findall(r"^(?:include|dualize|remove)\((.*)\)", source, re.MULTILINE):
        for name in re.findall(r'"(.+?)"', arguments):
            assert f"`{name}`" in introduction


def test_the_mathematics_states_the_ready_rules(capsys):
    """Without their parameters, `show` cannot work out their indices."""
    real = {}
    for path in MODELS.glob("rules/*.py"):
        real |= {name: about[:2] for name, about in real_parts(path, capsys).items()}
    stated = stated_parts(sections_of_the_mathematics()["rules/"])
    assert {name: about[:2] for name, about in stated.items()} == real


def anchors_of(page):
    prose = re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/(\w+\.md)\)", text_of("README.md")))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md", "docs/search.md"])
def test_the_files_that_a_page_names_exist(page):
    folders = ("chc_dsl", "tests", "models", "scenarios", "benchmarks")
    paths = [path for folder in folders for path in (ROOT / folder, *(ROOT / folder).rglob("*"))]
    named = set(re.findall(r"`([\w/]+(?:\.pyi?|\.yaml|/))`", text_of(page))) - {"ap/"}
    assert len(named) > 10
    known = "".join(f"{path.as_posix()}\n" for path in paths)
    assert not [name for name in named if f"/{name.rstrip('/')}\n" not in known]


def test_the_method_in_the_guide_solves(tmp_path, monkeypatch):
    module, entry = re.findall(r"```python\n(.*?)```", text_of("CONTRIBUTING.md"), re.DOTALL)
    (tmp_path / "all_hubs.py").write_text(module, encoding="utf-8")
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(tmp_path)])
    ((name, registration),) = eval(f"{{{entry}}}", vars(registry)).items()
    monkeypatch.setitem(registry.METHODS, name, registration)
    data = roomy_data()
    outcome = solve(data, name)
    assert (outcome.status, outcome.primal) == ("feasible", pytest.approx(data["fixed_cost"].sum()))
    assert solve(data, name, "max_hubs", parameters={"p": 2}).status == "no_solution"
