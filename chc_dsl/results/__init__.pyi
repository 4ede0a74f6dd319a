from .as_xarray import as_dataset
from .contradictions import find_contradictions
from .design import Design, Node, Objective, Quantity, RuleEffect, Status, Trip, ValueEntry, gap
from .records import Machine, ModelText, NetworkRecord, Results, RunRecord
from .store import RESULTS, SET_ASIDE, locked, read_results, read_stored, write_stored

__all__ = [
    "RESULTS",
    "SET_ASIDE",
    "Design",
    "Machine",
    "ModelText",
    "NetworkRecord",
    "Node",
    "Objective",
    "Quantity",
    "Results",
    "RuleEffect",
    "RunRecord",
    "Status",
    "Trip",
    "ValueEntry",
    "as_dataset",
    "find_contradictions",
    "gap",
    "locked",
    "read_results",
    "read_stored",
    "write_stored",
]
