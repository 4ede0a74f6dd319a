"""`python -m benchmarks [NAME...]` runs the benchmarks, all of them by default."""

import subprocess
import sys
import time

from chc_dsl.errors import did_you_mean
from chc_dsl.running.provenance import this_machine

NAMES = (
    "paper",
    "improved",
    "memory",
    "lagrangean",
    "limits",
    "optima",
    "peers",
    "edits",
    "scaling",
    "many_hubs",
    "large_edits",
    "frontier",
    "transport",
    "startup",
    "loading",
    "drawing",
)


def main(names: list[str]) -> int:
    for name in set(names) - set(NAMES):
        print(f"There is no benchmark '{name}'. {did_you_mean(name, NAMES)}", file=sys.stderr)
        return 2
    machine = this_machine()
    print(f"{machine.processor}, {machine.cores} cores, {machine.system}")
    print(", ".join(f"{name} {version}" for name, version in machine.versions.items()))
    failed = 0
    for name in names or NAMES:
        print(f"\n## {name}", flush=True)
        started = time.perf_counter()
        # A process each, so that none starts with another's memory or loaded libraries.
        code = f"from benchmarks.{name} import main; main()"
        failed |= subprocess.run([sys.executable, "-c", code], check=False).returncode != 0
        print(f"({time.perf_counter() - started:.0f} s)", flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
