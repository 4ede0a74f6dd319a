"""Which blocks a compiled kernel may solve: only those that are exactly its own problem."""

from dataclasses import dataclass
from typing import Any

from chc_dsl.errors import InputError, did_you_mean
from chc_dsl.language import Block, Decomposition, decompose
from chc_dsl.methods.core.instance import HubLimit
from chc_dsl.methods.core.problem import Problem, Unsupported
from chc_dsl.methods.core.read_back import load_limit
from chc_dsl.methods.options import ImprovedOptions
from chc_dsl.methods.registry import METHODS

ROUTE_CONSTRAINTS = frozenset({"one_route", "time_window"})
ROUTE_LINKS = frozenset({"first_hub", "second_hub"})
HUB_CONSTRAINTS = frozenset({"only_to_hubs", "hub_capacity"})
# For a method that does not have these options.
_AS_PRINTED: dict[str, Any] = {"start": "zero", "recover": False, "fix_hubs": False}


@dataclass(frozen=True)
class Plan:
    """How a model is to be relaxed. `kernels` names the blocks that HiGHS does not solve."""

    decomposition: Decomposition
    kernels: frozenset[str]
    options: ImprovedOptions


def make_plan(problem: Problem) -> Plan:
    """Raises `InputError` or `Unsupported` if the model or the options ask the impossible."""
    model, job = problem.model, problem.job
    given = METHODS[job.method].options(**job.options).model_dump()
    options = ImprovedOptions(**_AS_PRINTED | given)
    if not model.definitions.dualized:
        raise InputError(
            f"{model.files.model}: a Lagrangean method needs the model to name what it relaxes, as "
            'in dualize("first_hub", "second_hub").'
        )
    decomposition = decompose(model)
    names = [block.name for block in decomposition.blocks]
    asked = (
        options.blocks if isinstance(options.blocks, dict) else dict.fromkeys(names, options.blocks)
    )
    for name in asked.keys() - names:
        raise InputError(
            f"{model.files.model}: `blocks` names '{name}', but the blocks of this model are "
            f"{', '.join(names)}. {did_you_mean(name, names)}"
        )
    kernels = set()
    for block in decomposition.blocks:
        choice = asked.get(block.name, "auto")
        if choice != "highs" and _has_kernel(problem, decomposition, block):
            kernels.add(block.name)
        elif choice == "kernel":
            raise Unsupported(
                f"No kernel solves {block.name} as this model has it, with "
                f"{', '.join(block.constraints) or 'no constraints'}. Use `blocks: auto`."
            )
    return Plan(decomposition, frozenset(kernels), options)


def check_carriage(problem: Problem, constraints: list[str]) -> bool:
    """Whether a `carried` puts costs on the routes. Refuses one that would join blocks unseen."""
    model, built = problem.model, problem.build(constraints)
    left = built.carriers.keys() & built.program.columns
    if not (carriers := [part for name in sorted(left) for part in built.carriers[name]]):
        return False
    rules = [p for p in model.named(constraints) if set(carriers) & set(model.reach([p]))]
    if rules or "x" not in built.program.columns:
        names = " and ".join(dict.fromkeys(part.name for part in rules or carriers))
        raise Unsupported(
            "A Lagrangean method takes flows between hubs only in the objective of a model with "
            f"routes x, and so cannot honour carried() in {names}."
        )
    return True


def extends_the_hub_kernel(problem: Problem, block: Block) -> bool:
    """Whether a block is the paper's L_z with further rows, so that the kernel bounds it."""
    return (
        block.variables == ("z",)
        and set(block.constraints) - {"capacity_cover"} > HUB_CONSTRAINTS
        and all(map(problem.model.is_intact, HUB_CONSTRAINTS))
    )


def hub_limit(problem: Problem) -> HubLimit | None:
    """What `hub_capacity` asks of each hub, if that is a knapsack."""
    return problem.instance.capacity_limit if problem.recognised.capacity else load_limit(problem)


def _has_kernel(problem: Problem, decomposition: Decomposition, block: Block) -> bool:
    model, constraints = problem.model, set(block.constraints)
    if not all(model.is_intact(name, but_for=["hub_load"]) for name in constraints):
        return False
    if block.variables == ("z",):
        return constraints - {"capacity_cover"} == HUB_CONSTRAINTS and bool(hub_limit(problem))
    # This kernel keeps no x, so nothing but the stock (4) and (5) may price it.
    return (
        block.variables == ("x",)
        and constraints == ROUTE_CONSTRAINTS
        and problem.recognised.compact
        and ROUTE_LINKS.issubset(decomposition.dualized)
        and (problem.recognised.cost or not problem.build([]).program.pair_costs)
    )
