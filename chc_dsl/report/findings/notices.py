"""What a reader must know before trusting any figure."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from chc_dsl.report.findings.cases import Case, contradictions, grouped
from chc_dsl.report.findings.frontiers import Frontier
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.variants import definition
from chc_dsl.report.formatting import counted, listed, sentence
from chc_dsl.results import Results, RunRecord


@dataclass(frozen=True)
class Notice:
    level: Literal["alarm", "warning", "note"]
    heading: str
    lines: list[str]
    # Lines of a file, to be shown as they are.
    code: list[str] = field(default_factory=list)


def notices(findings: Findings) -> Iterator[Notice]:
    results = findings.results
    if disputes := results.contradictions or contradictions(results.runs):
        yield Notice(
            "alarm",
            "The methods contradict each other, so at least one of these results is wrong.",
            [sentence(dispute) for dispute in disputes],
        )
    if failed := [run for run in results.runs if run.status == "error"]:
        causes = grouped(failed, lambda run: run.message or "No cause was recorded")
        yield Notice(
            "alarm",
            f"{counted(len(failed), 'run')} ended with an error.",
            [f"{_methods(runs)}: {sentence(cause)}" for cause, runs in causes.items()],
        )
    if results.pending:
        missing = f"{counted(results.pending, 'run')} of the scenario"
        yield Notice(
            "warning",
            "This study is incomplete.",
            [
                f"Not finished: {missing}. Reload this page while the command is at work. If it "
                "has stopped, run it again to do only what is missing."
            ],
        )
    if unconfirmed := [run for run in results.runs if run.unconfirmed]:
        yield Notice(
            "warning",
            "Some results may be out of date.",
            [
                f"{_methods(unconfirmed)}: kept from an earlier command, and it is not known "
                "whether the data that the model reads have changed since. Run them again."
            ],
        )
    yield from _about_networks(results)
    if len(computers := findings.computers(results.runs)) > 1:
        yield Notice(
            "warning",
            "Times from different machines stand side by side.",
            [
                f"The runs were made on {listed(computers, most=5)}. "
                "Compare costs and bounds freely, but times and memory only within one machine."
            ],
        )
    for model in results.models.values():
        if model.changes:
            yield Notice(
                "warning",
                f"{model.path.removeprefix('chc_dsl:')} is edited in place.",
                ["Every model that uses the file has the edit. Lines are new (+) or gone (-):"],
                model.changes,
            )
    if idle := list(_idle_rules(results.runs)):
        yield Notice("note", "Check that these rules say what you mean.", idle)
    if rivals := _different_problems(findings):
        yield Notice(
            "warning",
            "The methods do not all solve the same problem.",
            [
                "Their models differ, so their costs and proofs are kept apart.",
                *(
                    f"{_methods(runs)}: {sentence(definition(runs))}"
                    for runs in grouped(rivals, lambda run: (run.variant, run.problem)).values()
                ),
            ],
        )
    elif len(findings.variants) == 1 and (edited := [run for run in results.runs if run.edits]):
        yield Notice(
            "note",
            "The model is not the stock one.",
            [
                f"{_methods(runs)}: {sentence(', '.join(edits))}"
                for edits, runs in grouped(edited, lambda run: tuple(run.edits)).items()
            ],
        )


def _idle_rules(runs: list[RunRecord]) -> Iterator[str]:
    entries = [(run, rule) for run in runs for rule in run.rules]
    for (variant, _), own in grouped(entries, lambda e: (e[0].variant, e[1].name)).items():
        instances = grouped(own, lambda e: (e[0].network, e[0].alpha, e[0].frontier or e[0].beta))
        # What one method's formulation or one step of a frontier can break is not idle.
        idle = [each[0][1].notice for each in instances.values() if all(e[1].notice for e in each)]
        for notice in dict.fromkeys(idle):
            count = idle.count(notice)
            some = f" That is so on {count:,} of {len(instances):,} instances."
            where = "" if variant == "base" else f"{variant}: "
            yield f"{where}{notice}{some if count < len(instances) else ''}"


def _different_problems(findings: Findings) -> list[RunRecord]:
    """The runs of each instance and variant whose methods were given different problems."""
    subjects: list[Case | Frontier] = [*findings.cases, *findings.frontiers]
    places = grouped(subjects, lambda subject: (subject.instance, subject.variant)).values()
    return [run for place in places if len(place) > 1 for each in place for run in each.runs]


def _methods(runs: list[RunRecord]) -> str:
    return listed(dict.fromkeys(run.method for run in runs))


def _about_networks(results: Results) -> Iterator[Notice]:
    general = []
    for name, network in results.networks.items():
        if real := network.stands_in_for:
            yield Notice(
                "warning",
                f"Not the real data: {name} is a generated stand-in for {real}.",
                network.notices or ["Its costs cannot be compared with published ones."],
            )
        else:
            general += [(sentence(notice), name) for notice in network.notices]
    if general:
        yield Notice(
            "note",
            "About the data.",
            [
                f"{listed(name for _, name in named)}: {notice}"
                for notice, named in grouped(general, lambda entry: entry[0]).items()
            ],
        )
