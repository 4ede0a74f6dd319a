from .as_xarray import as_dataset
from .contradictions import find_contradictions
from .design import (
    BrokenRow,
    Design,
    Node,
    Objective,
    Quantity,
    RuleEffect,
    Status,
    Trip,
    ValueEntry,
    Violation,
    gap,
)
from .records import Alternative, Machine, ModelText, NetworkRecord, Results, RunRecord, Units
from .store import RESULTS, SET_ASIDE, locked, read_results, read_stored, write_stored
from .trip_times import PairValues, Spread, TripTimes, storable

__all__ = [
    "RESULTS",
    "SET_ASIDE",
    "Alternative",
    "BrokenRow",
    "Design",
    "Machine",
    "ModelText",
    "NetworkRecord",
    "Node",
    "Objective",
    "PairValues",
    "Quantity",
    "Results",
    "RuleEffect",
    "RunRecord",
    "Spread",
    "Status",
    "Trip",
    "TripTimes",
    "Units",
    "ValueEntry",
    "Violation",
    "as_dataset",
    "find_contradictions",
    "gap",
    "locked",
    "read_results",
    "read_stored",
    "storable",
    "write_stored",
]
