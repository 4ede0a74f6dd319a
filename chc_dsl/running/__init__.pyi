from .listener import Listener
from .model_check import CheckedRun, check_runs, measure_runs
from .runner import Settings, run_study, run_unstored
from .supervision.messages import Progress
from .supervision.supervisor import fork_hosts

__all__ = [
    "CheckedRun",
    "Listener",
    "Progress",
    "Settings",
    "check_runs",
    "fork_hosts",
    "measure_runs",
    "run_study",
    "run_unstored",
]
