"""Which figures a report gets. Each is rendered once, for both the page and its file."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from chc_dsl.report.figures import charts, designs, maps
from chc_dsl.report.figures.sheet import Sheet, report_look, series_style
from chc_dsl.report.file_names import FileNames, instance_parts
from chc_dsl.report.findings.cases import Case, Item, grouped
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.findings.questions.exhibits import Exhibit

# Of each kind: designs, bounds over time, frontiers. The paper has 20 instances.
MOST_DRAWN = 24
# Maps of very large networks stop sooner, so that the page can be mailed.
_MOST_MAP_BYTES = 1_000_000
_MOST_STEPS_DRAWN = 12
# Of given designs, and of alternatives.
_MOST_OTHERS_DRAWN = 8
# In all the tables of nodes together.
_MOST_NODE_ROWS = 2000


@dataclass(frozen=True)
class Picture:
    path: str
    svg: str

    @property
    def anchor(self) -> str:
        return self.path.removeprefix("figures/").removesuffix(".svg")


def spread_over(items: Sequence[Item], most: int) -> Sequence[Item]:
    """At most so many items, evenly spaced, the first and the last among them."""
    if len(items) <= most:
        return items
    return [items[round(at * (len(items) - 1) / max(most - 1, 1))] for at in range(most)]


class Gallery:
    def __init__(
        self, findings: Findings, file_format: str, first_design_only: bool = False
    ) -> None:
        self._findings = findings
        self._formats = dict.fromkeys(("svg", file_format))
        self._names = FileNames()
        self._styles = {method: series_style(at) for at, method in enumerate(findings.methods)}
        self._pictures: dict[tuple[str, Hashable], Picture] = {}
        self.files: dict[str, bytes] = {}
        networks = findings.results.networks
        # By network and hub, so that a hub has one colour throughout.
        self.colours = {
            name: maps.hub_colours((exhibit.run for exhibit in own), networks[name])
            for name, own in grouped(findings.exhibits, lambda each: each.run.network).items()
            if name in networks
        }
        # The designs that are drawn, and the cases whose bounds over time are.
        self.designs: list[Exhibit] = []
        self.courses: list[Case] = []
        self.undrawn_courses = 0
        self.most_load_bars = designs.MOST_LOAD_BARS
        with report_look():
            self._draw_designs(self._chosen_designs()[: 1 if first_design_only else None])
            if not first_design_only:
                self._draw_frontiers()
                self._draw_performance()
        self.most_node_rows = _MOST_NODE_ROWS // max(len(self.designs), 4)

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
        for frontier in spread_over(self._findings.frontiers, MOST_DRAWN):
            parts = instance_parts(frontier.runs[0], window=False)
            self._add(charts.frontier_steps([frontier]), "frontier", frontier, parts)
        for family in spread_over(self._findings.frontier_families, MOST_DRAWN):
            parts = instance_parts(family.frontiers[0].runs[0], window=False)[:2]
            self._add(charts.frontier_steps(family.frontiers), "variant-frontiers", family, parts)

    def _chosen_designs(self) -> list[Exhibit]:
        """In the order in which they get the room that there is."""
        findings = self._findings
        cases = list(findings.cases)
        for frontier in findings.frontiers:
            most = max(2, _MOST_STEPS_DRAWN // len(findings.frontiers))
            cases += spread_over(frontier.steps, most)
        roles = grouped(findings.exhibits, lambda exhibit: exhibit.role)
        wanted = set(cases)
        best = spread_over(
            [each for each in roles.get("best", ()) if each.case in wanted], MOST_DRAWN
        )
        given = roles.get("as given", [])[:_MOST_OTHERS_DRAWN]
        return [*best[:1], *given, *best[1:], *roles.get("alternative", [])[:_MOST_OTHERS_DRAWN]]

    def _draw_designs(self, chosen: list[Exhibit]) -> None:
        map_bytes = 0
        for exhibit in chosen:
            run, parts = exhibit.run, exhibit.file_parts
            network = self._findings.results.networks.get(run.network)
            if not network or run.allocation is None or map_bytes > _MOST_MAP_BYTES:
                continue
            colours, units = self.colours[run.network], network.units
            self._add(maps.network_map(run, network, colours), "map", exhibit, parts)
            map_bytes += len(self._pictures["map", exhibit].svg)
            if run.loads and any(run.loads):
                self._add(designs.load_bars(run, colours, units.flow), "loads", exhibit, parts)
            if run.trips and (spread := run.trips.spread):
                self._add(designs.trip_histogram(spread, units.time), "trips", exhibit, parts)
            self.designs.append(exhibit)

    def _draw_performance(self) -> None:
        cases, styles = self._findings.cases, self._styles
        watchable = [case for case in cases if charts.has_course(case)]
        self.courses = list(spread_over(watchable, MOST_DRAWN))
        self.undrawn_courses = len(watchable) - len(self.courses)
        for case in self.courses:
            self._add(
                charts.bounds_over_time(case, styles), "bounds", case, instance_parts(case.runs[0])
            )
        sized = [
            (size, run) for case in cases for run in case.rivals
            if (size := self._findings.size(run.network))
        ]  # fmt: skip
        self._add(charts.time_against_size(sized, styles), "time-against-size")
        self._add(charts.memory_against_size(sized, styles), "memory-against-size")
        self._add(charts.proof_profile(cases, styles), "profile-of-proofs")
        self._add(charts.cost_profile(cases, styles), "profile-of-costs")
