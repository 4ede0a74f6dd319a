"""A design of the user's own, held against the loaded model. It gives no bound."""

from contextlib import suppress

import numpy as np

from chc_dsl.errors import InputError
from chc_dsl.methods.core.problem import Infeasible, load_the_builder
from chc_dsl.methods.core.protocol import Method
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.mip.completion import open_exactly, take_exactly
from chc_dsl.methods.mip.given_hubs import allocations_to
from chc_dsl.methods.questions.nearest import nearest_among
from chc_dsl.methods.questions.violations import with_violations
from chc_dsl.programs import Flags

BEST = "The table has hubs alone, so the nodes got the best allocation to them."
UNPROVEN = "The table has hubs alone. The allocation to them is not proven to be the best."
NEAREST = (
    "The table has hubs alone, and no allocation to them meets the model. This is the nearest that "
    "was found; another may break other parts."
)


class GivenDesign(Method):
    """Takes the job's design if it is sound, and otherwise says what it breaks."""

    def warm_up(self) -> None:
        load_the_builder()

    def solve(self, run: Run) -> None:
        given, size = run.problem.job.design, run.problem.instance.size
        if given is None:
            raise InputError("this method needs a `design`: a table of nodes and their hubs.")
        if len(given) < size:
            return _allocate(run, list(given))
        z = np.zeros((size, size), bool)
        for node, hubs in given.items():
            z[node, list(hubs)] = True
        # That the model has no design at all is for the other methods to say.
        with suppress(Infeasible):
            take_exactly(run, z)
        run.keeps_allocation = True
        if run.allocation is None:
            _show_broken(run, z)


def _allocate(run: Run, hubs: list[int]) -> None:
    ending = "infeasible"
    with suppress(Infeasible):
        ending = open_exactly(run, hubs, run.share_of_time(0.8)).ending
    if run.allocation is not None:
        run.note(BEST if ending == "optimal" else UNPROVEN)
    elif ending == "infeasible":
        usable = allocations_to(hubs, run.problem.instance.size)
        if (z := nearest_among(run.problem, usable, run.share_of_time(0.5, 30))) is not None:
            run.note(NEAREST)
            _show_broken(run, z)
        else:
            run.message = "No allocation to these hubs meets the model."


def _show_broken(run: Run, z: Flags) -> None:
    design = with_violations(run.problem, z, run.deadline)
    if names := [violation.name for violation in design.violations]:
        run.message = f"The design breaks {', '.join(names)}."
        run.show_broken(design)
    elif not run.out_of_time:
        run.message = "The design meets the model only to within rounding, so it is not verified."
