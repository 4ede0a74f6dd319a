from . import ap, loading
from .dataset import checksum, describe, make_network
from .layout import positions
from .loading import load_network
from .spec import COLUMN_KEYS, GeneratedSpec, NetworkSpec, parse_spec
from .understanding import what_was_read, window_remarks

__all__ = [
    "COLUMN_KEYS",
    "GeneratedSpec",
    "NetworkSpec",
    "ap",
    "checksum",
    "describe",
    "load_network",
    "loading",
    "make_network",
    "parse_spec",
    "positions",
    "what_was_read",
    "window_remarks",
]
