"""The time and memory of `search` from 100 to 1,000 nodes, and how tight a window it proves."""

from collections.abc import Iterator

from benchmarks.common import print_table
from benchmarks.solving import command_runs
from chc_dsl.networks.loading import load_network

SIZES = (100, 200, 500, 1000)
SECONDS = 10
# For each alpha, windows as shares of the greatest time. No window below alpha has a design.
WINDOWS = {0.2: (0.9, 0.7, 0.6, 0.5, 0.4, 0.3), 0.75: (1.0, 0.9, 0.8, 0.76)}


def _tighten(tightest: dict[tuple[int, float], str]) -> Iterator[list[object]]:
    """Ever tighter windows, down to the first that is not proven."""
    for size in SIZES:
        network = {"generate": {"nodes": size, "seed": 1}}
        diameter = float(load_network(network)["time"].max())
        for alpha, shares in WINDOWS.items():
            for share in shares:
                instance = {"network": network, "alpha": alpha, "beta": round(share * diameter)}
                [run] = command_runs([instance], SECONDS)
                hubs = len(run["hubs"] or ())
                yield [
                    *(size, alpha, share, run["status"], hubs),
                    "" if run["gap"] is None else f"{run['gap']:.1f}",
                    f"{run['seconds']:.3f}",
                    f"{run['peak_memory_mib']:.0f}",
                ]
                if run["status"] != "optimal":
                    break
                tightest[size, alpha] = f"{share} ({hubs} hubs)"


def main() -> None:
    tightest: dict[tuple[int, float], str] = {}
    print_table(
        ["nodes", "α", "β / greatest time", "status", "hubs", "gap (%)", "seconds", "MiB"],
        _tighten(tightest),
    )
    print_table(
        ["nodes", *(f"tightest window proven in {SECONDS} s, α {alpha}" for alpha in WINDOWS)],
        [[size, *(tightest.get((size, alpha), "none") for alpha in WINDOWS)] for size in SIZES],
    )
