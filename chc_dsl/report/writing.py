"""Writing a report's files, and removing those that an earlier report left behind."""

import contextlib
import re
from pathlib import Path
from typing import Literal, get_args

from chc_dsl.atomic import write_atomically
from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.running.results import Results

FigureFormat = Literal["svg", "pdf", "png"]
# Lists the exports, so that the user's own files in the same folders are never taken for stale.
_MANIFEST = ".exports"
_EXPORT = re.compile(r"(figures|allocations)/[\w.-]+\.(svg|pdf|png|csv)")


def write_report(results: Results, folder: Path, figures: FigureFormat = "svg") -> Path:
    """Write index.html and the exports. Figures are always SVG, and also `figures`."""
    if figures not in (formats := get_args(FigureFormat)):
        raise InputError(f"'{figures}' is no figure format. {did_you_mean(figures, formats)}")
    # These bring in matplotlib and Jinja, which a command needs only once it has results.
    from chc_dsl.report.figures.gallery import Gallery
    from chc_dsl.report.findings import Findings
    from chc_dsl.report.latex import latex_tables
    from chc_dsl.report.page import render_page
    from chc_dsl.report.spreadsheets import allocation_csv, allocation_files, results_csv

    allocations = allocation_files(results.runs)
    findings = Findings(results)
    gallery = Gallery(findings, figures)
    exports = gallery.files | {
        allocations[id(run)]: allocation_csv(run) for run in results.runs if id(run) in allocations
    }
    _remove_stale(folder, set(exports))
    files = {
        _MANIFEST: "".join(f"{path}\n" for path in exports).encode(),
        **exports,
        "results.csv": results_csv(results, allocations),
        "tables.tex": latex_tables(findings).encode("ascii"),
        "index.html": render_page(findings, gallery, allocations).encode(errors="replace"),
    }
    for name, content in files.items():
        path = folder / name
        if not (path.is_file() and path.read_bytes() == content):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, content)
    return folder / "index.html"


def _remove_stale(folder: Path, current: set[str]) -> None:
    manifest = folder / _MANIFEST
    earlier = manifest.read_text("ascii", "replace").split() if manifest.is_file() else []
    for name in filter(_EXPORT.fullmatch, set(earlier) - current):
        (folder / name).unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # the folder still holds files
            (folder / name).parent.rmdir()
