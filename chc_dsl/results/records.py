"""The format of results.json. Unknown figures are null, and numbers are unrounded."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict

from chc_dsl.results.design import (
    Node,
    Objective,
    Quantity,
    RuleEffect,
    Status,
    Trip,
    ValueEntry,
    Violation,
)
from chc_dsl.results.trip_times import TripTimes

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1


class Stored(BaseModel):
    # Later releases may add keys within a format; those are kept, not dropped.
    model_config = ConfigDict(extra="allow")


class Machine(Stored):
    host: str
    system: str
    processor: str
    cores: int
    memory_mib: float
    # Of Python, chc-dsl and the libraries that solve.
    versions: dict[str, str]


class Units(Stored):
    """What a network calls its units. They are labels, and convert nothing."""

    time: str = ""
    cost: str = ""
    flow: str = ""


class NetworkRecord(Stored):
    nodes: list[Node]
    # Where to draw each node: given x and y, lon and lat, or a layout made from the times.
    x: list[float]
    y: list[float]
    layout: Literal["plane", "geographic", "times"]
    # "ap" only for the authors' own files, verified by checksum.
    source: Literal["ap", "generated", "demo", "file"]
    # The AP network that this generated one replaces, where the real data could not be had.
    stands_in_for: str | None = None
    checksum: str
    file_checksums: dict[str, str] = {}
    notices: list[str] = []
    units: Units = Units()


class ModelText(Stored):
    path: str
    text: str
    # Of a stock file that was edited in place: the lines taken out (-) and put in (+).
    changes: list[str] = []


class Alternative(Stored):
    """The best design whose hubs do not include all those of an earlier one. Keys as in a run."""

    primal: float
    # Whether no such design is better. If that is not proven, `dual` bounds them.
    proven: bool
    dual: float | None = None
    seconds: float | None = None
    hubs: list[Node]
    allocation: dict[str, Node]
    loads: list[float] | None = None
    capacities: list[float | None] | None = None
    longest_trip: Trip | None = None
    trips: TripTimes | None = None
    hub_flows: list[list[float]] | None = None
    allocations: dict[str, list[Node]] | None = None
    objective: Objective | None = None


class RunRecord(Stored):
    network: str
    alpha: float
    beta: float
    variant: str = "base"
    # The scenario entry's name; `algorithm` is the registered method behind it.
    method: str
    status: Status
    primal: float | None = None
    dual: float | None = None
    # 100 |primal - dual| / |dual|. A maximised objective has its dual above its primal.
    gap: float | None = None
    seconds: float | None = None
    peak_memory_mib: float | None = None
    hubs: list[Node] | None = None
    allocation: dict[str, Node] | None = None

    algorithm: str = ""
    options: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    time_limit: float | None = None
    memory_limit_mib: float | None = None
    # In the order of `hubs`.
    loads: list[float] | None = None
    capacities: list[float | None] | None = None
    longest_trip: Trip | None = None
    # The time that every trip must fit, if the model has one such limit.
    window: float | None = None
    # Every node's hubs, where some node has several or none.
    allocations: dict[str, list[Node]] | None = None
    # None in results from before it was stored, which are all minimised.
    objective: Objective | None = None
    # By added variable or expression: its entries that are not 0, and what it is.
    values: dict[str, list[ValueEntry]] = {}
    quantities: dict[str, Quantity] = {}
    rules: list[RuleEffect] = []
    trips: TripTimes | None = None
    hub_flows: list[list[float]] | None = None
    # Of a given design that breaks the model. It has no primal, so its objective's value is here.
    violations: list[Violation] = []
    cost_as_given: float | None = None
    alternatives: list[Alternative] = []
    # On an infeasible run: parts of the model that cannot hold together.
    conflict: list[str] = []
    # (seconds, primal, dual) whenever a bound improved.
    history: list[tuple[float, float | None, float | None]] = []
    message: str | None = None
    notes: list[str] = []
    sizes: dict[str, int] = {}
    estimated_memory_mib: float | None = None
    # The least window that has a design, where it is proven: on an infeasible run, and on a
    # frontier's last step if no tighter window has one.
    least_window: float | None = None
    # The range of the frontier that this run is a step of. A step is proven if it is `optimal`.
    frontier: tuple[float, float] | None = None
    # Keys of `Results.models`: the model file first, then the other files that it was made of.
    models: list[str] = []
    # Parts that differ from the stock model; empty if it is unedited.
    edits: list[str] = []
    # Runs of one instance with the same `problem` must agree with each other.
    problem: str = ""
    # A key of `Results.machines`.
    machine: str = ""

    # The rest is for resuming. A digest of the instance, the model's files and the method's entry.
    inputs: str = ""
    # A digest of `inputs`, `digests`, the limits and our code; empty if the run was cut short.
    key: str = ""
    # By name, a digest of what each part that carries an edit evaluated to.
    digests: dict[str, str] = {}
    # The same at other windows: those of a frontier's solves, on its last step, and the widest
    # one, where a least window was sought. None where the parts could not be evaluated there.
    digests_at: list[tuple[float, dict[str, str] | None]] = []
    # Kept from an earlier command, which may have had other data for its parts.
    unconfirmed: bool = False
    # The SHA-256 of each file that the model's code opened.
    files_read: dict[str, str] = {}
    # Where a frontier that has come as far as this step goes on.
    next_window: float | None = None
    least_window_pending: bool = False

    @property
    def sign(self) -> int:
        """The factor that turns the primal and the dual into those of a minimisation."""
        return -1 if self.objective and self.objective.sense == "max" else 1

    @property
    def objective_is_cost(self) -> bool:
        """Whether the objective is known by no other name than the cost."""
        return not self.objective or (
            self.objective.name == "opening_cost" and "opening_cost (changed)" not in self.edits
        )

    def with_design(self, alternative: Alternative) -> "RunRecord":
        """The run as if it had found this design."""
        design: dict[str, Any] = dict(alternative) | {
            "status": "feasible",
            "gap": None,
            "alternatives": [],
        }
        del design["proven"]
        return self.model_copy(update=design | {"values": {}, "quantities": {}, "rules": []})

    @property
    def hubs_by_node(self) -> dict[str, list[Node]]:
        """Each node's hubs, be that one, several or none."""
        return self.allocations or {node: [hub] for node, hub in (self.allocation or {}).items()}

    @property
    def arrays(self) -> "dict[str, xr.DataArray]":
        """`values` as labelled arrays, by name."""
        from chc_dsl.results.labelled import as_array

        return {
            name: as_array(name, quantity, self.values[name])
            for name, quantity in self.quantities.items()
        }


class Results(Stored):
    format: int = FORMAT
    title: str = ""
    scenario_file: str = ""
    scenario_text: str = ""
    # ISO 8601, in UTC.
    written: str = ""
    # How many of the scenario's runs are unfinished: in mid-study, or cut short.
    pending: int = 0
    # Where one method's proof conflicts with another's design, in words.
    contradictions: list[str] = []
    runs: list[RunRecord] = []
    networks: dict[str, NetworkRecord] = {}
    models: dict[str, ModelText] = {}
    machines: dict[str, Machine] = {}
