"""`chc-dsl init`."""

from pathlib import Path

from chc_dsl.atomic import write_atomically
from chc_dsl.bundled import stock_folder
from chc_dsl.errors import InputError


def copy_stock_files(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files that were copied, and those of the user's that stood in the way and were kept."""
    copied, kept = [], []
    try:
        for stock in (stock_folder("models"), stock_folder("scenarios")):
            for source in sorted(stock.rglob("*")):
                inner = source.relative_to(stock.parent)
                if source.is_dir() or any(part.startswith((".", "__")) for part in inner.parts):
                    continue
                # By content, so that a read-only package gives copies that can be edited.
                target, content = folder / inner, source.read_bytes()
                if not (target.exists() or target.is_symlink()):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    write_atomically(target, content)
                    copied.append(target)
                elif not target.is_file() or target.read_bytes() != content:
                    kept.append(target)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}.") from error
    return copied, kept
