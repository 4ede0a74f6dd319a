"""How much memory a process has used, and how much the machine can give."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

MIB = 2**20
# Left for the command itself and for the rest of the machine.
HEADROOM = 0.1
# The files of a control group that hold its limit and its use, and the name of its file cache.
CGROUP_V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")
CGROUP_V2 = ("memory.max", "memory.current", "inactive_file")


def peak_mib(pid: int) -> float:
    """The most that a process has held; only its present size where the system keeps no peak."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{pid}/status").read_bytes()
        return int(status.split(b"VmHWM:")[1].split()[0]) / 1024
    try:
        usage = psutil.Process(pid).memory_info()
    except psutil.Error:
        return 0.0
    return float(getattr(usage, "peak_wset", usage.rss)) / MIB


def own_peak_mib() -> float:
    """The most memory that this process has held at once."""
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MIB
    return peak_mib(psutil.Process().pid)


def forget_own_peak() -> None:
    """Only Linux can. Elsewhere, the peak of a frontier's step covers the steps before it."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def descendants_mib(pid: int) -> float:
    """What the processes that `pid` started hold, without the pages that they share with it."""
    try:
        descendants = psutil.Process(pid).children(recursive=True)
        return sum(process.memory_full_info().uss for process in descendants) / MIB
    except psutil.Error:
        return 0.0


def available_mib() -> float:
    """What runs may take now, within the limits of a container or a batch job too."""
    return (1 - HEADROOM) * min([psutil.virtual_memory().available, *cgroup_room()]) / MIB


def cgroup_room(root: Path = Path("/")) -> Iterator[int]:
    """The bytes left in each control group that holds this process."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        limit, usage, cache = CGROUP_V1 if controllers else CGROUP_V2
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            # A group that is not mounted has no files, and one without a limit says "max".
            with suppress(OSError, ValueError):
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                yield room + int(counts.get(cache, 0))
