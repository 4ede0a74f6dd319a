from .as_xarray import as_dataset
from .contradictions import find_contradictions
from .design import Design, Node, Status, Trip, gap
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
    "Results",
    "RunRecord",
    "Status",
    "Trip",
    "as_dataset",
    "find_contradictions",
    "gap",
    "locked",
    "read_results",
    "read_stored",
    "write_stored",
]
