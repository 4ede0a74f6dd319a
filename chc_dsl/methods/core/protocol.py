"""What a method is: its hooks, and what it can take from a model beyond CHC."""

from collections.abc import Collection
from typing import Literal, Protocol, get_args

from chc_dsl.language import seeks_the_least_window
from chc_dsl.methods.core.problem import Problem, Unsupported
from chc_dsl.methods.core.run import Run

# Every method takes changed data, further rules, and any cost from 0 up on each hub. Transport
# costs are any on allocations and pairs of them. Other costs include those, and any variable's.
Feature = Literal["own window", "route variables", "transport costs", "other costs"]
EVERY_FEATURE: tuple[Feature, ...] = get_args(Feature)


class Method(Protocol):
    """A way to solve a model. A class that inherits from this needs only `solve`."""

    # `solve` gets no model that has any other feature.
    takes: Collection[Feature] = EVERY_FEATURE
    # Whether rules that were built at a wider window serve it as well, without that window's masks.
    keeps_rules: bool = False

    def warm_up(self) -> None:
        """Import and compile what `solve` needs. It is not timed, and must start no solver."""
        return

    def warm_up_for_edits(self) -> None:
        """The same for what only an edited model needs, so that the stock one need not wait."""
        return

    def warm_up_for_transport(self) -> None:
        """The same for what only a model with transport costs needs."""
        return

    def check(self, problem: Problem) -> None:
        """Raise `InputError` or `Unsupported` now, before anything is solved, if `solve` would."""
        return

    def sizes(self, problem: Problem) -> dict[str, int]:
        """Counts by label of what `solve` would build, for `chc-dsl check`."""
        return {}

    def solve(self, run: Run) -> None:
        """Offer the run designs and bounds, until it is closed or out of time."""

    def solve_instead(self, run: Run, reason: str) -> None:
        """Deal with a model that it does not take. The reason reads on from "because"."""
        raise Unsupported(f"This method cannot solve this model, because {reason}.")


def reason_not_to_take(method: Method, run: Run) -> str | None:
    """In words, a feature of the run's model that the method does not take."""
    model, recognised = run.problem.model, run.problem.recognised
    if "own window" not in method.takes and not recognised.window:
        changes = " and ".join(model.changes_to(["time_window", "only_to_hubs"]))
        return f"the constraints of the window or of the allocation are changed, in {changes}"
    if "route variables" not in method.takes and recognised.window and not recognised.compact:
        routing = recognised.routing_variables
        parts = [*model.named(recognised.rules), model.objective]
        users = [p.name for p in parts if any(used.name in routing for used in model.reach([p]))]
        return f"an edit uses {' or '.join(sorted(routing))}, in {' and '.join(users or ['z'])}"
    if "other costs" not in method.takes and not run.arrays.has_cost:
        name = model.objective.name
        if "transport costs" not in method.takes:
            return f"the objective is more than a cost, from 0 up, for each open hub, in {name}"
        if run.arrays.costs is None:
            return _why_more_than_transport(run)
    return None


def _why_more_than_transport(run: Run) -> str:
    model, program = run.problem.model, run.rule_program
    name, unread = model.objective.name, sorted({*run.arrays.unread} - {"no_trip_is_longer"})
    if unread and seeks_the_least_window(model):
        return f"its bisection for {name} cannot hold {' and '.join(unread)}"
    own = program.columns.keys() - {"z", *program.pair_costs}
    priced = sorted(variable for variable in own if program.values_of(variable, program.cost).any())
    return (
        f"the objective is more than costs of hubs, allocations and transport, in {name}, which "
        f"counts {' and '.join(priced)}"
    )
