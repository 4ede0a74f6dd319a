"""How closely the 4-index model is held to its limits, and its memory against the estimate."""

from benchmarks.common import print_table
from chc_dsl import solve
from chc_dsl.results.records import RunRecord

CASES = (("ap20LL", 45000), ("ap25LL", 50000), ("ap40LL", 55000), ("ap50LL", 60000))
SECONDS = 10


def row(network: str, beta: float) -> list[object]:
    def run(memory: str) -> RunRecord:
        return solve(network, 0.4, beta, "four_index", time_limit=SECONDS, memory_limit=memory)

    free, tight = run("16GiB"), run("800MiB")
    estimated = tight.estimated_memory_mib
    return [
        network,
        f"{free.sizes.get('variables', 0):,}",
        f"{free.status} at {free.seconds:.2f} s, {free.peak_memory_mib:,.0f} MiB",
        f"{tight.status} at {tight.seconds:.2f} s, "
        + (f"estimate {estimated:,.0f} MiB" if estimated else f"{tight.peak_memory_mib:,.0f} MiB"),
    ]


def main() -> None:
    header = ["network", "variables", f"limit {SECONDS} s", f"limits {SECONDS} s and 800 MiB"]
    print_table(header, (row(*case) for case in CASES))
