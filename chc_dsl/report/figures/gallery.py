"""Which figures a report gets. Each is rendered once, for both the page and its file."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from chc_dsl.report.figures import charts, designs
from chc_dsl.report.figures.sheet import Sheet, report_look, series_style
from chc_dsl.report.file_names import FileNames, instance_parts
from chc_dsl.report.findings.cases import Case, Item
from chc_dsl.report.findings.overview import Findings

# Of each kind: designs, bounds over time, frontiers. The paper has 20 instances.
MOST_DRAWN = 24
# Maps of very large networks stop sooner, so that the page can be mailed.
_MOST_MAP_BYTES = 1_800_000
_MOST_STEPS_DRAWN = 12


@dataclass(frozen=True)
class Picture:
    path: str
    svg: str

    @property
    def anchor(self) -> str:
        return self.path.removeprefix("figures/").removesuffix(".svg")


def _spread(items: Sequence[Item], most: int) -> Sequence[Item]:
    """At most so many items, evenly spaced, the first and the last among them."""
    if len(items) <= most:
        return items
    return [items[round(at * (len(items) - 1) / max(most - 1, 1))] for at in range(most)]


class Gallery:
    def __init__(self, findings: Findings, file_format: str) -> None:
        self._findings = findings
        self._formats = dict.fromkeys(("svg", file_format))
        self._names = FileNames()
        self._styles = {method: series_style(at) for at, method in enumerate(findings.methods)}
        self._pictures: dict[tuple[str, Hashable], Picture] = {}
        self.files: dict[str, bytes] = {}
        # The cases whose design is drawn, and those whose bounds over time are.
        self.designs: list[Case] = []
        self.courses: list[Case] = []
        self.undrawn_designs = self.undrawn_courses = 0
        self.most_load_bars = designs.MOST_LOAD_BARS
        with report_look():
            self._draw_frontiers()
            self._draw_designs()
            self._draw_performance()

    def picture(self, kind: str, subject: Hashable = None) -> Picture | None:
        return self._pictures.get((kind, subject))

    @property
    def overviews(self) -> dict[str, Picture]:
        """The figures of the whole study, by kind."""
        return {kind: each for (kind, subject), each in self._pictures.items() if subject is None}

    def _add(
        self, sheet: Sheet | None, kind: str, subject: Hashable = None, parts: Sequence[str] = ()
    ) -> None:
        if sheet is None:
            return
        stem = f"figures/{self._names.stem(kind, *parts)}"
        for file_format in self._formats:
            self.files[f"{stem}.{file_format}"] = sheet.render(file_format, stem)
        self._pictures[kind, subject] = Picture(f"{stem}.svg", self.files[f"{stem}.svg"].decode())

    def _draw_frontiers(self) -> None:
        for frontier in _spread(self._findings.frontiers, MOST_DRAWN):
            parts = instance_parts(frontier.runs[0], window=False)
            self._add(charts.frontier_steps([frontier]), "frontier", frontier, parts)
        for family in _spread(self._findings.frontier_families, MOST_DRAWN):
            parts = instance_parts(family.frontiers[0].runs[0], window=False)[:2]
            self._add(charts.frontier_steps(family.frontiers), "variant-frontiers", family, parts)

    def _draw_designs(self) -> None:
        findings, networks = self._findings, self._findings.results.networks
        cases = [case for case in findings.cases if case.best]
        total = len(cases) + sum(len(frontier.steps) for frontier in findings.frontiers)
        for frontier in findings.frontiers:
            cases += _spread(frontier.steps, max(2, _MOST_STEPS_DRAWN // len(findings.frontiers)))
        map_bytes = 0
        for case in _spread(cases, MOST_DRAWN):
            run, network = case.best, networks.get(case.network)
            if not (run and network) or run.allocation is None or map_bytes > _MOST_MAP_BYTES:
                continue
            colours = designs.hub_colours(run, network)
            self._add(designs.network_map(run, network, colours), "map", case, instance_parts(run))
            map_bytes += len(self._pictures["map", case].svg)
            if run.loads and any(run.loads):
                self._add(designs.load_bars(run, colours), "loads", case, instance_parts(run))
            self.designs.append(case)
        self.undrawn_designs = total - len(self.designs)

    def _draw_performance(self) -> None:
        cases, styles = self._findings.cases, self._styles
        watchable = [case for case in cases if charts.has_course(case)]
        self.courses = list(_spread(watchable, MOST_DRAWN))
        self.undrawn_courses = len(watchable) - len(self.courses)
        for case in self.courses:
            self._add(
                charts.bounds_over_time(case, styles), "bounds", case, instance_parts(case.runs[0])
            )
        sized = [
            (size, run) for case in cases for run in case.runs
            if (size := self._findings.size(run.network))
        ]  # fmt: skip
        self._add(charts.time_against_size(sized, styles), "time-against-size")
        self._add(charts.memory_against_size(sized, styles), "memory-against-size")
        self._add(charts.proof_profile(cases, styles), "profile-of-proofs")
        self._add(charts.cost_profile(cases, styles), "profile-of-costs")
