"""The words for an objective, which is a cost to be minimised only until an edit says otherwise."""

from collections.abc import Iterable
from dataclasses import dataclass

from chc_dsl.programs import ANY_TRIP
from chc_dsl.report.formatting import format_cost, listed, sentence, with_unit
from chc_dsl.results import RunRecord


def _name(run: RunRecord) -> str:
    return run.objective.name if run.objective else "opening_cost"


@dataclass(frozen=True)
class Wording:
    """What can be said of all of some runs' objectives."""

    is_cost: bool
    # None where the runs differ in it.
    name: str | None
    sign: int | None
    # The network's unit of cost, where the objective is known to be in it.
    unit: str = ""
    # Whether it is spoken of as a cost, as a total_cost is, although it has a name of its own.
    is_price: bool = False

    @classmethod
    def of(cls, runs: Iterable[RunRecord], cost_unit: str = "") -> "Wording":
        """A run that failed before its objective was known has no say."""
        known = [run for run in runs if run.objective or run.primal is not None]
        names = set(map(_name, known))
        signs = {run.sign for run in known} or {1}
        is_money = signs == {1} and all(name.endswith("cost") for name in names)
        return cls(
            all(run.objective_is_cost for run in known),
            names.pop() if len(names) == 1 else None,
            signs.pop() if len(signs) == 1 else None,
            cost_unit if is_money else "",
            # A changed opening_cost may count anything.
            is_money and all(r.objective_is_cost or _name(r) != "opening_cost" for r in known),
        )

    @property
    def heading(self) -> str:
        """For a column."""
        return "Cost" if self.is_cost else self.name or "Objective"

    @property
    def column(self) -> str:
        """The heading with its unit."""
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    @property
    def axis(self) -> str:
        """Within a sentence."""
        return "cost" if self.is_cost else self.name or "objective"

    @property
    def axis_title(self) -> str:
        return f"{self.axis} ({self.unit})" if self.unit else self.axis

    def priced(self, figure: str) -> str:
        """A figure of it, with its unit."""
        return with_unit(figure, self.unit)

    @property
    def noun(self) -> str:
        """What one figure of it is."""
        return "cost" if self.is_price else "value"

    @property
    def better(self) -> str:
        return "cheaper" if self.is_price else "better"

    @property
    def best(self) -> str:
        return "cheapest" if self.is_price else "best"

    def has(self, value: float | None) -> str:
        """What a design does, as in "costs 300.00"."""
        verb = "costs" if self.is_price else f"has {self.axis} ="
        return f"{verb} {self.priced(format_cost(value))}"

    def none_beyond(self, bound: float) -> str:
        """What a bound proves."""
        if self.is_price:
            return f"No design costs less than {self.priced(format_cost(bound))}"
        beyond = "above" if self.sign == -1 else "below"
        return f"No design has {self.axis} {beyond} {self.priced(format_cost(bound))}"


def about_the_problem(runs: list[RunRecord]) -> str:
    """What a design is and what it is judged by, as far as that holds for all the runs."""
    # Results from before objectives were stored do not say what became of the window.
    edited = [run for run in runs if run.objective and run.edits]
    designs = [run for run in edited if run.primal is not None]
    keeps_window = all(run.window is not None for run in designs)
    changed = {edit.split()[0] for run in edited for edit in run.edits}
    words = []
    if not edited and all(run.beta == ANY_TRIP for run in runs):
        words.append(
            "A design opens some nodes as hubs and gives every node one hub. There is no window, "
            "so a trip may take any time."
        )
    elif not edited or (designs and keeps_window and "beta" not in changed):
        alpha = "; α multiplies the time between the two hubs"
        words.append(
            "A design opens some nodes as hubs and gives every node one hub. Every trip, from a "
            "node through its hub and the destination's hub, must fit the window β"
            f"{'' if changed & {'hub_leg', 'trip_time', 'alpha'} else alpha}."
        )
    else:
        words.append("A design opens some nodes as hubs and allocates nodes to them.")
    if Wording.of(runs).is_cost:
        stock = not any("opening_cost" in edit for run in runs for edit in run.edits)
        exception = "" if stock else ", except where an edit changes opening_cost"
        return " ".join([*words, f"The cost is that of opening the hubs{exception}."])
    variants: dict[tuple[str, str, str], dict[str, None]] = {}
    for run in runs:
        if objective := run.objective:
            about = (
                "The cost of opening the hubs" if run.objective_is_cost else objective.description
            )
            variants.setdefault((objective.name, objective.sense, about), {})[run.variant] = None
    everywhere = len({name for names in variants.values() for name in names}) == 1
    for (name, sense, description), names in variants.items():
        where = "The" if everywhere or len(variants) == 1 else f"In {listed(names, most=4)}, the"
        about = " ".join(description.split("\n\n")[0].split())
        words.append(
            f"{where} objective is to {'maximise' if sense == 'max' else 'minimise'} {name}"
            + (f": {sentence(about)}" if about else ".")
        )
    return " ".join(words)
