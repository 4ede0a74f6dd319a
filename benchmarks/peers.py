"""`search` beside HiGHS and CP-SAT on the reference rows with 50 and 100 nodes, one thread each.

The two peers run side by side, so this needs two idle cores. Only the faster one enters the ratio,
so the other is stopped once it has lost. `python -m benchmarks.peers --to-the-cap` lets it go on.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median
from typing import Any

from benchmarks.common import geometric_mean, print_table, reference_rows
from benchmarks.peer_models import PEERS, Answer
from benchmarks.race import OVERRUN_SECONDS, disagreements, faster_seconds, race

SIZES = (50, 100)
REPEATS = 5
CAP_SECONDS = 60


@dataclass(frozen=True)
class Comparison:
    size: int
    search_seconds: float
    # In the command's own results, where each run is the first in a new process.
    command_seconds: float
    answers: dict[str, Answer]
    disagreements: list[str]

    @property
    def peer_seconds(self) -> float:
        return faster_seconds(self.answers, CAP_SECONDS)


def _ending(answer: Answer) -> str:
    if answer.proven:
        return "proven"
    return "at the cap" if answer.seconds > CAP_SECONDS - OVERRUN_SECONDS else "stopped"


def _compare(
    rows: list[dict[str, Any]], to_the_cap: bool, comparisons: list[Comparison]
) -> Iterator[list[str]]:
    # Here, so that the peers' processes do not load the product's solvers.
    from benchmarks.solving import arrays_of, command_runs, cost_of, job_of, network, outcome_of

    rows = [row for row in rows if network(row["network"]).sizes["i"] in SIZES]
    instances = [{key: row[key] for key in ("network", "alpha", "beta")} for row in rows]
    runs = {(r["network"], r["alpha"], r["beta"]): r for r in command_runs(instances, CAP_SECONDS)}
    for row in rows:
        data, case = network(row["network"]), (row["network"], row["alpha"], row["beta"])
        size = data.sizes["i"]
        outcomes = [outcome_of("search", *case, CAP_SECONDS) for _ in range(REPEATS)]
        if {runs[case]["status"], *(outcome.status for outcome in outcomes)} != {"optimal"}:
            raise SystemExit(f"{case}: the search did not prove an optimum")
        answers = race(arrays_of(job_of("search", *case, CAP_SECONDS)), CAP_SECONDS, to_the_cap)
        optimum = cost_of(outcomes[0])
        faults = [f"{case}: {fault}" for fault in disagreements(answers, optimum, optimum)]
        seconds = median(outcome.seconds for outcome in outcomes)
        comparisons.append(Comparison(size, seconds, runs[case]["seconds"], answers, faults))
        yield [
            *(case[0], f"{case[1]:g}", f"{case[2]:,.0f}", f"{1000 * seconds:.2f}"),
            *(
                f"{a.seconds:.2f}"
                if a.proven
                else f"{_ending(a)} ({min(a.seconds, CAP_SECONDS):.0f})"
                for a in answers.values()
            ),
            f"{comparisons[-1].peer_seconds / seconds:,.0f}",
        ]


def _summary(label: str, comparisons: list[Comparison]) -> list[object]:
    ours = geometric_mean(comparison.search_seconds for comparison in comparisons)
    theirs = geometric_mean(comparison.peer_seconds for comparison in comparisons)
    fresh = geometric_mean(comparison.command_seconds for comparison in comparisons)
    tallies = []
    for peer in PEERS:
        endings = [_ending(comparison.answers[peer]) for comparison in comparisons]
        tallies.append(
            " / ".join(str(endings.count(e)) for e in ("proven", "stopped", "at the cap"))
        )
    return [
        label,
        len(comparisons),
        f"{1000 * ours:.2f}",
        f"{theirs:.2f}",
        f"{theirs / ours:,.0f}",
        f"{1000 * fresh:.2f}",
        f"{theirs / fresh:,.0f}",
        *tallies,
    ]


def main(to_the_cap: bool = False) -> None:
    comparisons: list[Comparison] = []
    print_table(
        [
            "network",
            "α",
            "β",
            f"search (ms), median of {REPEATS}",
            *(f"{p} (s)" for p in PEERS),
            "ratio",
        ],
        _compare(reference_rows(), to_the_cap, comparisons),
    )
    groups = {str(size): [c for c in comparisons if c.size == size] for size in SIZES}
    print_table(
        [
            *("nodes", "rows", "search (ms)", "faster peer (s)", "ratio"),
            *("search in `chc-dsl run` (ms)", "its ratio"),
            *(f"{peer}: proven / stopped / at the cap" for peer in PEERS),
        ],
        [_summary(label, group) for label, group in (groups | {"all": comparisons}).items()],
    )
    if faults := [fault for comparison in comparisons for fault in comparison.disagreements]:
        raise SystemExit("\n".join(faults))
    print(
        f"Geometric means. A row where both peers hit the cap counts as {CAP_SECONDS} s. A peer is "
        "stopped only after the other has ended. Every cost that a peer proved is the search's."
    )


if __name__ == "__main__":
    main(to_the_cap="--to-the-cap" in sys.argv[1:])
