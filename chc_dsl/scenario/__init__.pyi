from . import one_job
from .document import Bare
from .planning import read_study
from .schema import DEFAULT_SECONDS, Limits
from .study import PlannedRun, Study
from .values import typed

__all__ = [
    "DEFAULT_SECONDS",
    "Bare",
    "Limits",
    "PlannedRun",
    "Study",
    "one_job",
    "read_study",
    "typed",
]
