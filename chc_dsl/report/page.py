"""The page: one HTML file that needs nothing from outside, and is complete without its script."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.resources import files

from jinja2 import BytecodeCache, Environment, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup, escape

from chc_dsl.report import formatting
from chc_dsl.report.explorer import Explorer
from chc_dsl.report.figures import maps
from chc_dsl.report.figures.gallery import Gallery, Picture
from chc_dsl.report.findings import answers, edited_models, published, variants, wording
from chc_dsl.report.findings.cases import Case, grouped
from chc_dsl.report.findings.frontiers import distinct_windows
from chc_dsl.report.findings.notices import notices
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.questions import exhibits, given_designs, slack
from chc_dsl.results import RunRecord

# Notes on a method's inner workings, which bear on no answer.
_WORKINGS = re.compile(r"Blocks: |The search held |HiGHS tried |\w+ links the blocks")


def _workings(runs: Sequence[RunRecord]) -> list[str]:
    notes = (f"{run.method}: {note}" for run in runs for note in run.notes if _WORKINGS.match(note))
    return [
        note.replace("Blocks: ", "Its relaxation was solved in parts: ")
        .replace("L_z", "the choice of hubs")
        .replace("L_x", "the choice of routes")
        .replace("by its kernel", "by a routine made for it")
        for note in dict.fromkeys(notes)
    ]


class Footnotes:
    """The runs' messages and notes, numbered. Runs that say the same share a number."""

    def __init__(self, runs: Sequence[RunRecord]) -> None:
        remarks = [(text, run.method) for run in runs for text in self._texts(run)]
        self.methods = {
            text: list(dict.fromkeys(method for _, method in entries))
            for text, entries in grouped(remarks, lambda entry: entry[0]).items()
        }
        self._numbers = {text: number for number, text in enumerate(self.methods, start=1)}

    @staticmethod
    def _texts(run: RunRecord) -> list[str]:
        notes = (note for note in run.notes if not _WORKINGS.match(note))
        return [formatting.sentence(text) for text in (run.message, *notes) if text]

    def numbers(self, *runs: RunRecord) -> list[int]:
        return sorted({self._numbers[text] for run in runs for text in self._texts(run)})


def _inline(picture: Picture, description: str, is_copy: bool = False) -> Markup:
    svg = picture.svg.removeprefix("<svg")
    if is_copy:
        # No id may stand twice in a page. A label cannot pass for a tag.
        svg = re.sub("<[^>]+>", lambda tag: re.sub(r'( id="|"#|url\(#)', r"\1c", tag[0]), svg)
    return Markup('<svg role="img" aria-label="{}"').format(description) + Markup(svg)


def _with_commands(text: str) -> Markup:
    return Markup(re.sub(r"`(chc-dsl [^`]*)`", r"<code>\1</code>", escape(text)))


def _date(written: str) -> str:
    try:
        moment = datetime.fromisoformat(written)
    except ValueError:
        return written
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return f"{moment.day} {moment:%B %Y, %H:%M} UTC"


def _method_settings(runs: Sequence[RunRecord]) -> list[list[RunRecord]]:
    """The runs that share a method, its options, its limits and its model files."""

    def settings(run: RunRecord) -> str:
        return repr((run.method, run.options, run.time_limit, run.memory_limit_mib, run.models))

    return list(grouped(runs, settings).values())


def _edited_cases(findings: Findings, gallery: Gallery) -> list[Case]:
    """Of a frontier's steps, only those that are drawn."""
    cases = dict.fromkeys([*findings.cases, *(exhibit.case for exhibit in gallery.designs)])
    return list(filter(edited_models.has_more_to_show, cases))


class _CompiledTemplates(BytecodeCache):
    """Compiling takes most of a small report's time, and a command may write several."""

    def __init__(self) -> None:
        self._code: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(self._code.get(bucket.key, b""))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key] = bucket.bytecode_to_string()


_COMPILED = _CompiledTemplates()


def make_environment() -> Environment:
    """For our templates, in which all text is escaped."""
    environment = Environment(
        loader=PackageLoader("chc_dsl.report"),
        bytecode_cache=_COMPILED,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.filters.update(
        amount=formatting.format_amount,
        cost=formatting.format_cost,
        counted=formatting.counted,
        date=_date,
        inline=_inline,
        listed=formatting.listed,
        memory=formatting.format_memory,
        number=formatting.format_number,
        rows=formatting.format_rows,
        seconds=formatting.format_seconds,
        sentence=formatting.sentence,
        separator=formatting.separator,
        status=formatting.format_status,
        time=formatting.format_time,
        value=formatting.format_value,
        window=formatting.format_window,
        with_unit=formatting.with_unit,
        with_commands=_with_commands,
    )
    environment.tests.update(given=formatting.is_given)
    environment.globals.update(answers=answers)
    return environment


def render_page(
    findings: Findings,
    gallery: Gallery,
    allocations: Mapping[int, str],
    values: Mapping[tuple[int, str], str],
    geojson: Mapping[exhibits.Exhibit, str],
) -> str:
    """The mappings hold the paths of the exports that the page links to."""
    environment, results = make_environment(), findings.results
    script = (files("chc_dsl.report") / "templates" / "explorer.js").read_text("utf-8")
    environment.globals.update(
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        explorer=Explorer(findings, gallery),
        exhibits=exhibits,
        given_designs=given_designs,
        slack=slack,
        maps=maps,
        workings=_workings(results.runs),
        geojson_file=geojson.get,
        edits=edited_models,
        wording=wording.Wording.of,
        about_the_problem=wording.about_the_problem,
        edited_cases=_edited_cases(findings, gallery),
        paper=published,
        variants=variants,
        distinct_windows=distinct_windows,
        findings=findings,
        results=results,
        gallery=gallery,
        notices=list(notices(findings)),
        footnotes=Footnotes(results.runs),
        method_settings=_method_settings(results.runs),
        allocation_file=lambda run: allocations.get(id(run)),
        value_file=lambda run, name: values[id(run), name],
    )
    return environment.get_template("page.html").render()
