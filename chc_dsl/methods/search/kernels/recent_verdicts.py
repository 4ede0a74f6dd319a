"""Recent verdicts on hub sets, since the tree meets a set again with other radii."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.methods.search.kernels.structures.bitsets import Bits, Integers, add
from chc_dsl.methods.search.kernels.structures.references import by_reference

UNKNOWN = 0
_HASH_BITS = 12


@by_reference
class RecentVerdicts(NamedTuple):
    """One set for each hash value. A set that is pushed out is only decided again."""

    hubs: Bits
    verdict: NDArray[np.int8]
    wanted: Bits


def make_recent_verdicts(words: int) -> RecentVerdicts:
    entries = 1 << _HASH_BITS
    hubs = np.empty((entries + 1, words), np.int64)
    return RecentVerdicts(hubs[1:], np.zeros(entries, np.int8), hubs[0])


@subroutine
def look_up(verdicts: RecentVerdicts, hubs: Integers) -> int:
    """The entry of these hubs. Its verdict is UNKNOWN if they are new."""
    verdicts.wanted[:] = 0
    for hub in hubs:
        add(verdicts.wanted, hub)
    mixed = np.uint64(0)
    for word in verdicts.wanted:
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ np.uint64(word)) * np.uint64(0x9E3779B97F4A7C15)
    entry = int(mixed >> np.uint64(64 - _HASH_BITS))
    for w in range(len(verdicts.wanted)):
        if verdicts.hubs[entry, w] != verdicts.wanted[w]:
            verdicts.hubs[entry, w], verdicts.verdict[entry] = verdicts.wanted[w], UNKNOWN
    return entry
