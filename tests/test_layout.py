"""The shape of the package: which way imports point, and what a newcomer can find."""

import ast
import subprocess
import sys
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import chc_dsl
from chc_dsl.methods.registry import METHODS

PACKAGE = Path(chc_dsl.__file__).parent
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}
LAYERS = "inputs networks programs language results methods scenario running report".split()  # noqa: SIM905
# By folder, its entries in order: each may import those before it, and none after it.
ORDERS = {
    (): [*LAYERS, "api", "cli", "__main__"],
    ("language",): ["parts", "indexing", "carriage", "loading", "analysis", "building", "output"],
    ("methods",): [
        "options",
        "registry",
        "core",
        "mip",
        "hprimal",
        "lazy_routes",
        "lagrangean",
        "search",
        "questions",
        "solving",
    ],
    ("methods", "search"): ["kernels", "local", "walk", "engine", "transport", "driver"],
    ("running",): ["supervision", "model_check", "backends", "execution", "runner"],
    ("report",): ["formatting", "findings", "figures", "page", "writing"],
}


def imports():
    """Each importing module with the module and the name that it imports, as paths."""
    for importer, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("chc_dsl."):
                module = tuple(node.module.split(".")[1:])
                yield from ((importer, module, alias.name) for alias in node.names)


def neighbours():
    """By folder: for each of its entries, the other entries that it imports."""
    graphs = defaultdict(lambda: defaultdict(set))
    for importer, module, name in imports():
        for depth, (own, other) in enumerate(zip(importer, (*module, name), strict=False)):
            if own != other:
                graphs[importer[:depth]][own].add(other)
                break
    return graphs


def test_imports_point_one_way():
    graphs = neighbours()
    assert "language" in graphs[()]["methods"]
    for folder, order in ORDERS.items():
        rank = {entry: number for number, entry in enumerate(order)}
        pairs = [(own, other) for own, used in graphs[folder].items() for other in used]
        ranked = [pair for pair in pairs if not folder or set(pair) <= rank.keys()]
        assert ranked
        assert not [pair for pair in ranked if rank.get(pair[0], -1) < rank.get(pair[1], -1)]
    for graph in graphs.values():
        TopologicalSorter(graph).prepare()


def test_a_layer_uses_another_only_through_what_that_one_names():
    between = [found for found in imports() if found[1][0] in set(LAYERS) - {found[0][0]}]
    assert not [found for found in between if len(found[1]) > 1]
    named = {
        (layer, name) for layer in LAYERS for name in import_module(f"chc_dsl.{layer}").__all__
    }
    used = {(module[0], name) for _, module, name in between}
    assert used <= named
    assert {name for _, name in named - used} <= set(chc_dsl.__all__)


def test_the_report_knows_no_solver():
    code = "import sys, chc_dsl.report.page, chc_dsl.report.latex; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True)
    solvers = ("linopy", "highspy", "numba", "chc_dsl.language", "chc_dsl.methods.core")
    assert "chc_dsl.results.records" in loaded.split()
    assert not [name for name in loaded.split() if name.startswith(solvers)]


def test_a_folder_can_be_taken_in_at_a_glance():
    sizes = Counter(path[:-1] for path in TREES if not path[-1].startswith("__"))
    assert not [folder for folder, size in sizes.items() if size > 13]


def test_no_two_classes_or_modules_share_a_name():
    classes = [n.name for tree in TREES.values() for n in tree.body if isinstance(n, ast.ClassDef)]
    for names in (classes, [path[-1] for path in TREES if path[-1] != "__init__"]):
        assert not [name for name, count in Counter(names).items() if count > 1]


def test_a_method_is_named_in_its_registration_alone():
    naming = {
        path
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value in METHODS
    }
    assert naming == {("methods", "registry")}


def test_every_public_name_exists_and_is_in_the_manual():
    docs = PACKAGE.parent / "docs"
    manual = "".join((docs / page).read_text("utf-8") for page in ("language.md", "python.md"))
    for name in chc_dsl.__all__:
        assert getattr(chc_dsl, name).__name__ == name
        assert name in manual
