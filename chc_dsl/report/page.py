"""The page: one HTML file with no script, which needs nothing from outside."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from chc_dsl.report import formatting
from chc_dsl.report.figures.gallery import Gallery, Picture
from chc_dsl.report.findings import answers, edited_models, published, variants, wording
from chc_dsl.report.findings.cases import Case, grouped
from chc_dsl.report.findings.frontiers import distinct_windows
from chc_dsl.report.findings.notices import notices
from chc_dsl.report.findings.overview import Findings
from chc_dsl.results import RunRecord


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
        return [formatting.sentence(text) for text in (run.message, *run.notes) if text]

    def numbers(self, *runs: RunRecord) -> list[int]:
        return sorted({self._numbers[text] for run in runs for text in self._texts(run)})


def _inline(picture: Picture, description: str) -> Markup:
    opening = Markup('<svg role="img" aria-label="{}"').format(description)
    return opening + Markup(picture.svg.removeprefix("<svg"))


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
    cases = dict.fromkeys([*findings.cases, *gallery.designs])
    return list(filter(edited_models.has_more_to_show, cases))


def render_page(
    findings: Findings,
    gallery: Gallery,
    allocations: Mapping[int, str],
    values: Mapping[tuple[int, str], str],
) -> str:
    environment = Environment(
        loader=PackageLoader("chc_dsl.report"),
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
        status=formatting.format_status,
        value=formatting.format_value,
        window=formatting.format_window,
        with_commands=_with_commands,
    )
    results = findings.results
    environment.globals.update(
        answers=answers,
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
