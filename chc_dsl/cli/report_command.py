"""`chc-dsl report`."""

from collections.abc import Sequence
from pathlib import Path

from chc_dsl.cli.screen import Screen
from chc_dsl.errors import InputError
from chc_dsl.report import FigureFormat, merge, write_report
from chc_dsl.results import RESULTS, locked, read_results


def report_folders(given: Sequence[Path], out: Path | None, figures: FigureFormat) -> Path:
    """Draw one report from the results stored in some folders, and return its page."""
    folders = [path.parent if path.name == RESULTS else path for path in given]
    folders = list({folder.resolve(): folder for folder in folders}.values())
    out = out or (folders[0] if len(folders) == 1 else Path("reports", "comparison"))
    stored = [read_results(folder) for folder in folders]
    in_place = [out.resolve()] == [folder.resolve() for folder in folders]
    if not in_place and (out / RESULTS).exists():
        raise InputError(
            f"{out}: this folder has results of its own, which its report must go on showing. "
            "Choose another with --out."
        )
    with locked(out, Screen().say):
        if in_place:
            # A command that we waited for has added to them.
            stored = [read_results(out)]
        results = merge(dict(zip(_short_names(folders), stored, strict=True)))
        return write_report(results, out, figures)


def _short_names(folders: Sequence[Path]) -> list[str]:
    """As few of the last parts of each path as tell them all apart."""
    paths = [folder.resolve().parts for folder in folders]
    length = 1
    while len({parts[-length:] for parts in paths}) < len(paths):
        length += 1
    return ["/".join(parts[-length:]) for parts in paths]
