import ast
from pathlib import Path

import chc_dsl

PACKAGE = Path(chc_dsl.__file__).parent
LAYERS = ["networks", "language", "methods", "running", "report", "api", "cli", "__main__"]


def imports():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            else:
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in names:
                yield path.relative_to(PACKAGE).with_suffix("").parts[0], name


def test_imports_point_one_way():
    rank = {layer: number for number, layer in enumerate(LAYERS)}
    between = {
        (importer, name.split(".")[1])
        for importer, name in imports()
        if name.startswith("chc_dsl.") and importer != "__init__"
    }
    assert ("methods", "language") in between
    assert not [pair for pair in between if rank.get(pair[0], -1) < rank.get(pair[1], -1)]


def test_the_report_knows_no_solver():
    used = {name for importer, name in imports() if importer == "report"}
    solvers = ("linopy", "highspy", "numba", "chc_dsl.language", "chc_dsl.methods")
    assert {n.rpartition(".")[0] for n in used if n.startswith(solvers)} <= {
        "chc_dsl.methods.interface"
    }


def test_every_public_name_exists_and_is_in_the_manual():
    docs = PACKAGE.parent / "docs"
    manual = "".join((docs / page).read_text("utf-8") for page in ("language.md", "python.md"))
    for name in chc_dsl.__all__:
        assert getattr(chc_dsl, name).__name__ == name
        assert name in manual
