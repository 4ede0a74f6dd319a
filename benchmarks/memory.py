"""Memory against n for both forms of the 4-index model, as in the paper's Figure 2."""

from benchmarks.common import print_table
from chc_dsl import solve

CASES = (
    *(("ap10LL", 35000), ("ap20LL", 45000), ("ap25LL", 50000)),
    *(("ap40LL", 55000), ("ap50LL", 60000), ("ap100LL", 62000)),
)
METHODS = ("four_index", "four_index_lazy")
SECONDS = 10


def cell(network: str, beta: float, method: str) -> str:
    run = solve(network, 0.4, beta, method, time_limit=SECONDS)
    if run.estimated_memory_mib:
        return f"not built: at least {run.estimated_memory_mib:,.0f} MiB"
    return f"{run.peak_memory_mib:,.0f} MiB, {run.status} at {run.seconds:.1f} s"


def main() -> None:
    rows = ([case[0], *(cell(*case, method) for method in METHODS)] for case in CASES)
    print_table(["network", *METHODS], rows)
