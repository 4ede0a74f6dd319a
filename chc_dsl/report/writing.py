"""Writing a report's files, and removing those that an earlier report left behind."""

import contextlib
import re
from pathlib import Path
from typing import Literal, get_args

from chc_dsl.atomic import PARTIAL_SUFFIX, write_atomically
from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.results import Results

FigureFormat = Literal["svg", "pdf", "png"]
# Lists the exports, so that the user's own files in the same folders are never taken for stale.
_MANIFEST = ".exports"
_FOLDERS = ("figures", "allocations", "values", "geojson")
_EXPORT = re.compile(rf"({'|'.join(_FOLDERS)})/[\w.-]+\.(svg|pdf|png|csv|geojson)")


def write_report(results: Results, folder: Path, figures: FigureFormat = "svg") -> Path:
    """Write index.html and the exports. Figures are always SVG, and also `figures`."""
    if figures not in (formats := get_args(FigureFormat)):
        raise InputError(f"'{figures}' is no figure format. {did_you_mean(figures, formats)}")
    # These bring in matplotlib and Jinja, which a command needs only once it has results.
    from chc_dsl.report.excel import results_workbook
    from chc_dsl.report.figures.gallery import Gallery
    from chc_dsl.report.findings.overview import Findings
    from chc_dsl.report.geojson import design_geojson, geojson_files
    from chc_dsl.report.latex import latex_tables
    from chc_dsl.report.page import render_page
    from chc_dsl.report.spreadsheets import (
        allocation_csv,
        allocation_files,
        results_csv,
        value_files,
        values_csv,
    )

    findings = Findings(results)
    gallery = Gallery(findings, figures)
    designs = [(run, run.method) for run in results.runs]
    designs += [(each.run, each.name) for each in findings.exhibits if each.role == "alternative"]
    allocations, values = allocation_files(designs), value_files(results.runs)
    exports = gallery.files | {
        allocations[id(run)]: allocation_csv(run) for run, _ in designs if id(run) in allocations
    }
    for exhibit, path in (geojson := geojson_files(findings)).items():
        name = exhibit.run.network
        exports[path] = design_geojson(exhibit, results.networks[name], gallery.colours[name])
    for run in results.runs:
        exports |= {values[id(run), name]: values_csv(run, name) for name in run.quantities}
    page = render_page(findings, gallery, allocations, values, geojson)
    stale = _listed(folder) - exports.keys()
    files = {
        # Both the old and the new, so that the next report knows them all if this one is cut short.
        _MANIFEST: _manifest({*stale, *exports}),
        **exports,
        "results.csv": results_csv(results, allocations),
        "results.xlsx": results_workbook(findings, allocations),
        "tables.tex": latex_tables(findings).encode("ascii"),
        "index.html": page.encode(errors="replace"),
    }
    for name, content in files.items():
        _write(folder / name, content)
    _remove(folder, stale, set(exports))
    _write(folder / _MANIFEST, _manifest(set(exports)))
    return folder / "index.html"


def _write(path: Path, content: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == content):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)


def _manifest(names: set[str]) -> bytes:
    return "".join(f"{name}\n" for name in sorted(names)).encode()


def _listed(folder: Path) -> set[str]:
    manifest = folder / _MANIFEST
    names = manifest.read_text("ascii", "replace").split() if manifest.is_file() else []
    return set(filter(_EXPORT.fullmatch, names))


def _remove(folder: Path, stale: set[str], current: set[str]) -> None:
    paths = [folder / name for name in stale]
    for inner in _FOLDERS:
        # Left by a kill.
        paths += (folder / inner).glob(f".{'?' * 16}{PARTIAL_SUFFIX}")
    # Where names ignore case, an old name can be that of a new file.
    namesakes = {(folder / name).as_posix().lower(): folder / name for name in current}
    for path in filter(Path.exists, paths):
        if not ((new := namesakes.get(path.as_posix().lower())) and new.samefile(path)):
            path.unlink()
        with contextlib.suppress(OSError):  # the folder still holds files
            path.parent.rmdir()
