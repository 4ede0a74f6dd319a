"""The search with transport costs on a loaded model: what it reads, and what it has checked."""

import math

import numpy as np

from chc_dsl.methods.core.instance import Allocation, DesignCosts, Instance
from chc_dsl.methods.core.run import Run
from chc_dsl.methods.mip.completion import complete
from chc_dsl.methods.search.any_design import any_design
from chc_dsl.methods.search.transport.branch import Branch
from chc_dsl.methods.search.transport.cost_tree import CostTree
from chc_dsl.methods.search.transport.incumbent import Incumbent
from chc_dsl.methods.search.transport.priced_network import priced_network
from chc_dsl.methods.search.transport.tightening import Tightener
from chc_dsl.programs import PairCost, Rows


class _Stop(Exception):
    """Ends the search early: with a reason to give up, or without one if there is no design."""


def search_with_transport(run: Run, most_rejections: int) -> str | None:
    """Solve a model whose `arrays` have `costs`. Returns why it gave up, if it did."""
    arrays, rejections = run.arrays, 0
    assert arrays.costs
    run.refuse_if_plainly_infeasible()
    rows, unseen = _rows_on_allocations(run)
    kinds = "each allocation" + " and on pairs of them" * bool(arrays.costs.of_pairs)
    run.note(f"The search read {run.problem.model.objective.name} as a cost on {kinds}.")
    if priced := [name for name in arrays.unread if name not in unseen]:
        run.note(f"The search priced the rows of {' and '.join(priced)} in its bound.")
    if run.problem.job.options.get("threads", 1) > 1:
        run.note("With transport costs, the search has one thread.")
    if unseen:
        run.note(f"Each design was tried against {' and '.join(unseen)}.")

    def verify(allocation: Allocation) -> float:
        nonlocal rejections
        is_sound = complete(run, allocation)
        rejections += not is_sound
        # Out of time, HiGHS has decided nothing.
        if not is_sound and (rejections > most_rejections or run.out_of_time):
            rules = " and ".join(unseen) or "rounding"
            raise _Stop(f"{rules} turned down over {most_rejections} designs")
        return run.primal

    def first_design() -> Allocation | None:
        found, is_certain = any_design(arrays.instance, arrays.hub_rows, run.share_of_time(0.5))
        if found is None and is_certain:
            raise _Stop
        return found

    whole = Branch.of_all_designs(
        priced_network(arrays.instance, arrays.costs, arrays.offset, rows)
    )
    best = Incumbent(whole, verify, first_design, run.deadline)
    tree = CostTree(whole, best, run.raise_bound, run.deadline)
    try:
        if tree.search():
            run.raise_bound(run.primal)
    except _Stop as stop:
        if stop.args:
            return str(stop)
        run.raise_bound(math.inf)
    finally:
        run.sizes["search nodes"] = tree.nodes
    return None


def _rows_on_allocations(run: Run) -> tuple[Rows, list[str]]:
    """The rules' rows that the instance lacks, with z_ik in column i n + k.

    Also the rules that have rows on other variables, which are left out.
    """
    arrays, program, size = run.arrays, run.rule_program, run.arrays.instance.size
    groups, unseen = [], []

    def add(rows: Rows, places: np.ndarray) -> None:
        row, terms = rows.row_of_each_term(), rows.matrix.data
        groups.append(Rows.of_terms(row, places, terms, size**2, rows.lower, rows.upper))

    if arrays.hub_rows:
        add(arrays.hub_rows, arrays.hub_rows.matrix.indices.astype(np.int64) * (size + 1))
    for name in arrays.unread:
        rows = program.rows[program.rows_of[name]]
        elsewhere = program.allocations_of(rows.matrix.indices)[0] < 0
        if elsewhere.any():
            unseen.append(name)
        rows = rows[np.setdiff1d(np.arange(len(rows)), rows.row_of_each_term()[elsewhere])]
        node, hub = program.allocations_of(rows.matrix.indices)
        add(rows, node * size + hub)
    return Rows.stacked(groups, size**2), unseen


def warm_up() -> None:
    """Load or compile every kernel, on two nodes."""
    ones, apart = np.ones(2), 1 - np.eye(2)
    instance = Instance.stock(apart, ones, 2 * ones, ones, np.ones((2, 2), bool), 1.0, 2.0)
    costs = DesignCosts(np.ones((2, 2)), (PairCost(apart, apart),))
    whole = Branch.of_all_designs(priced_network(instance, costs, 0.0, Rows.stacked([], 4)))
    best = Incumbent(whole, lambda allocation: 3.0, lambda: None, math.inf)
    CostTree(whole, best, lambda bound: None, math.inf).search()
    Tightener(best, math.inf).reshare(whole.with_shares(np.zeros((2, 4))), np.zeros(4))
