"""What goes into a method, and what comes out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from chc_dsl.language import ModelFiles
from chc_dsl.results import Design, Objective, RuleEffect, Status

if TYPE_CHECKING:
    import xarray as xr

# By name, a digest of what each part that carries an edit evaluated to.
Digests = Mapping[str, str]


@dataclass(frozen=True)
class Job:
    """One method on one instance of one model. It pickles, so it can travel to a worker."""

    network: xr.Dataset
    alpha: float
    beta: float
    method: str
    files: ModelFiles
    options: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    time_limit: float = float("inf")
    memory_limit_mib: float = float("inf")
    # Whether a check found the stock model, which can be rehearsed without running a user's code.
    is_unedited: bool = False
    # A window, and the digests at it. The solve is an error if the parts no longer give those.
    held_to: tuple[float, Digests] | None = None
    # A given design: by position, each node's hubs. If it has hubs alone, it has only those nodes.
    design: Mapping[int, tuple[int, ...]] | None = None
    # To learn why there is no design: constraints to do without, and one to break least.
    left_out: tuple[str, ...] = ()
    loosened: str | None = None


@dataclass(frozen=True)
class Outcome:
    """All that a method knows. It emits one whenever a bound improves, and returns the last.

    An emitted outcome is what holds if the run is stopped there. Its status is `time_limit`, or
    `optimal` while alternatives are sought.
    """

    status: Status
    seconds: float
    # In the objective's own sense: where that is maximised, the dual is an upper bound.
    primal: float | None = None
    dual: float | None = None
    design: Design | None = None
    # Why the status is what it is: the cause of an infeasibility, a refusal or an error.
    message: str | None = None
    # How the method went about it: fall-backs, dualised rules, cuts that were left out.
    notes: tuple[str, ...] = ()
    # Counts by label, such as "variables", "constraints", "iterations", "routes removed".
    sizes: Mapping[str, int] = field(default_factory=dict)
    # The memory that a run was judged to need, where it was refused before anything was built.
    estimated_memory_mib: float | None = None
    # Files that the user's model code opened, by absolute path, with their SHA-256.
    files_read: Mapping[str, str] = field(default_factory=dict)
    # Of the parts that were evaluated on the way to this outcome.
    digests: Digests = field(default_factory=dict)
    objective: Objective | None = None
    # The next best designs, in order. One is proven if its status is `optimal`.
    alternatives: tuple[Outcome, ...] = ()


@dataclass(frozen=True)
class Inspection:
    """What is learnt about a job by loading and checking its model, without solving."""

    # With `texts` filled: every file that the model includes or imports from the user's folders.
    files: ModelFiles
    # Parts that are added to, changed in or removed from the stock model; empty if unedited.
    edits: tuple[str, ...]
    # Equal where two jobs' models and parameters state the same problem, whatever the formulation.
    problem: str
    # Every argument that a scenario's `parameters` could fill.
    parameter_names: frozenset[str]
    # Whether any part has an argument that the flow matrix could fill.
    takes_flows: bool
    # Whether beta means the stock window and nothing else, as a frontier needs.
    window_is_stock: bool
    # Why this method cannot honour this model, if it cannot.
    unsupported: str | None = None
    # Data files that the user's model code opened, by absolute path, with their SHA-256.
    files_read: Mapping[str, str] = field(default_factory=dict)
    # Two jobs that differ in nothing else state the same model if these are equal.
    digests: Digests = field(default_factory=dict)
    # The parts that `digests` lacks, since they are too large to evaluate beforehand.
    untried: tuple[str, ...] = ()
    # The digests that may be others at another beta, as they are where z has another mask.
    following_beta: frozenset[str] = frozenset()
    # Whether the objective has costs on allocations, for which a method may have more to compile.
    has_transport_costs: bool = False
    objective: Objective | None = None
    # The edited constraints, less any that are too large to build beforehand.
    rules: tuple[RuleEffect, ...] = ()
    # By path, for each stock file that is edited in place, the lines that differ.
    changes: Mapping[str, list[str]] = field(default_factory=dict)
    # The constraints that limit the designs, and do not say what a design is.
    limiting_parts: tuple[str, ...] = ()
