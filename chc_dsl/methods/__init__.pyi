from . import solving
from .core.job import Digests, Inspection, Job, Outcome
from .registry import DEFAULT_METHOD, METHODS, Registration

__all__ = [
    "DEFAULT_METHOD",
    "METHODS",
    "Digests",
    "Inspection",
    "Job",
    "Outcome",
    "Registration",
    "solving",
]
