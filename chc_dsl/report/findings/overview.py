"""Results, arranged once for the page, the figures and the LaTeX table."""

from collections.abc import Iterable
from functools import cached_property

from chc_dsl.report.findings.cases import Case, cases_of
from chc_dsl.report.findings.comparison import (
    Cell,
    RunRow,
    Summary,
    rows_of,
    summaries,
    sweep_cells,
)
from chc_dsl.report.findings.frontiers import Frontier, Sweep, frontiers_of
from chc_dsl.report.findings.published import PublishedRun, published_runs
from chc_dsl.report.findings.questions.exhibits import Exhibit, exhibits_of
from chc_dsl.report.findings.variants import (
    Change,
    FrontierFamily,
    frontier_families,
    variant_changes,
)
from chc_dsl.report.findings.wording import Wording
from chc_dsl.report.formatting import is_given
from chc_dsl.results import Results, RunRecord


class Findings:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.methods = list(dict.fromkeys(run.method for run in results.runs))
        self.variants = list(dict.fromkeys(run.variant for run in results.runs))
        self.rivals = list(dict.fromkeys(run.method for run in results.runs if not is_given(run)))
        units = {name: network.units for name, network in results.networks.items()}
        cost_units = {each.cost for each in units.values()}
        self.wording = Wording.of(results.runs, cost_units.pop() if len(cost_units) == 1 else "")
        self.cases: list[Case] = cases_of(results.runs, units)
        self.frontiers: list[Frontier] = frontiers_of(results.runs, units)
        self.exhibits: list[Exhibit] = exhibits_of(self.cases, self.frontiers)
        self._exhibit_of = {id(exhibit.run): exhibit for exhibit in self.exhibits}
        self.summaries: list[Summary] = summaries(self.cases)
        first = self.variants[0] if self.variants else ""
        self.changes: list[list[Change]] = variant_changes(self.cases, first)
        self.frontier_families: list[FrontierFamily] = frontier_families(self.frontiers, first)

    @cached_property
    def rows(self) -> dict[Case, list[RunRow]]:
        return {case: rows_of(case, len(self.computers(case.runs)) < 2) for case in self.cases}

    @cached_property
    def published(self) -> dict[Case, tuple[PublishedRun, ...]]:
        networks = self.results.networks
        return {case: runs for case in self.cases if (runs := published_runs(case, networks))}

    def best_of(self, case: Case) -> Exhibit | None:
        """A case's best design, as it is shown."""
        return self._exhibit_of.get(id(case.best))

    def sweep_cells(self, frontier: Frontier, sweep: Sweep) -> list[Cell]:
        return sweep_cells(frontier, sweep, len(self.computers(frontier.runs)) < 2)

    def computers(self, runs: Iterable[RunRecord]) -> list[str]:
        """The different computers behind some runs. Other versions on one computer do not count."""
        machines = (self.results.machines.get(run.machine) for run in runs)
        return list(
            dict.fromkeys(
                f"{machine.host} ({machine.processor}, {machine.cores} cores)"
                for machine in machines
                if machine
            )
        )

    def size(self, network: str) -> int | None:
        record = self.results.networks.get(network)
        return len(record.nodes) if record else None
