"""Finding model files, and carrying their text to wherever a run happens."""

import tokenize
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from chc_dsl.bundled import stock_folder
from chc_dsl.errors import InputError, did_you_mean


@dataclass(frozen=True)
class ModelFiles:
    """A model and the rules added to it, by absolute path.

    `folders` is where includes are looked up. Once `texts` is filled (path to text), it stands in
    for the disk, so a run solves exactly what was checked, on any machine.
    """

    model: str
    rules: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    texts: Mapping[str, str] = field(default_factory=dict)


def lookup_folders(scenario_folder: Path) -> tuple[str, ...]:
    """Beside the scenario, then the models/ next to its folder, then the installed package.

    A scenario at the top of a working folder, or deep in its scenarios/, uses its models/ too.
    """
    folder = scenario_folder.resolve()
    tops = [folder, *(above.parent for above in folder.parents if above.name == "scenarios")]
    further = [top / "models" for top in tops if (top / "models").is_dir()]
    folders = (folder, folder.parent / "models", *further, stock_folder("models"))
    return tuple(dict.fromkeys(map(str, folders)))


def candidate_paths(name: str, folders: Sequence[str]) -> Iterator[Path]:
    """Every place where `name` may be, in order. The `.py` and the `rules/` may be left out."""
    file = name if name.lower().endswith(".py") else f"{name}.py"
    return (Path(folder, inner, file).resolve() for folder in folders for inner in ("", "rules"))


def find_model_file(name: str, folders: Sequence[str]) -> str:
    """The first file of that name in `folders`, or an error that suggests a near name."""
    for path in candidate_paths(name, folders):
        if path.is_file():
            return str(path)
    raise InputError(missing_model_file(name, folders))


def missing_model_file(name: str, folders: Sequence[str]) -> str:
    """The words for a file that is in none of `folders`."""
    known = [
        path.name for folder in folders for inner in ("", "rules")
        for path in sorted(Path(folder, inner).glob("*.py"))
    ]  # fmt: skip
    return f"there is no model file '{name}' in {', '.join(folders)}. {did_you_mean(name, known)}"


def read_model_file(path: Path) -> str:
    """The text as Python reads it, but UTF-16, which Windows tools write, is understood too."""
    try:
        content = path.read_bytes()
        if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
            return path.read_text(encoding="utf-16")
        with tokenize.open(path) as file:
            return file.read()
    except (UnicodeDecodeError, SyntaxError) as error:
        raise InputError(f"{path}: the file is not UTF-8 text. Save it as UTF-8.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
