from . import ap, loading
from .dataset import checksum, describe, make_network, matrix_keys
from .flows.flow_matrix import FLOW_DIMS, flow_data, flows_name, have_same_flows, without_flows
from .layout import positions
from .loading import load_network
from .spec import COLUMN_KEYS, GeneratedSpec, NetworkSpec, parse_spec
from .tables.design_table import read_design
from .understanding import what_was_read, window_remarks

__all__ = [
    "COLUMN_KEYS",
    "FLOW_DIMS",
    "GeneratedSpec",
    "NetworkSpec",
    "ap",
    "checksum",
    "describe",
    "flow_data",
    "flows_name",
    "have_same_flows",
    "load_network",
    "loading",
    "make_network",
    "matrix_keys",
    "parse_spec",
    "positions",
    "read_design",
    "what_was_read",
    "window_remarks",
    "without_flows",
]
