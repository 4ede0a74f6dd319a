"""Each node's part in a design: its hub, how far that is, and how near to late its trips are."""

import math
from typing import NamedTuple

from chc_dsl.report.formatting import counted, format_time, with_unit
from chc_dsl.results import Node, RunRecord


class NodeTrips(NamedTuple):
    """A time is None over a missing link, and where the model does not define it."""

    node: str
    hub: Node
    to_hub: float | None
    from_hub: float | None
    # Of the trips from and to the node, the one with the least slack.
    origin: str
    destination: str
    time: float | None
    slack: float | None

    @property
    def urgency(self) -> float:
        """Greater for a node that is nearer to late, and above 0 for one that is."""
        if self.time is None:
            return math.inf
        return -math.inf if self.slack is None else -self.slack

    @property
    def is_late(self) -> bool:
        return self.urgency > 0


def node_trips(run: RunRecord) -> list[NodeTrips]:
    """In the order of the allocation. Empty where the run has no times of trips."""
    trips, allocation = run.trips, run.allocation or {}
    if not trips or not trips.slack:
        return []
    nodes, undefined = list(allocation), [None] * len(allocation)
    columns = (
        nodes,
        allocation.values(),
        trips.to_hub or undefined,
        trips.from_hub or undefined,
        [nodes[at] for at in trips.worst_origin],
        [nodes[at] for at in trips.worst_destination],
        trips.worst_time,
        trips.slack,
    )
    return [NodeTrips(*row) for row in zip(*columns, strict=True)]


def nearest_to_late(run: RunRecord) -> list[NodeTrips]:
    """The same, the least slack first or, without a window, the longest trip."""
    return sorted(node_trips(run), key=lambda row: (-row.urgency, -(row.time or 0)))


def about_the_spread(run: RunRecord, unit: str) -> str:
    """The caption of a design's histogram."""
    assert run.trips and run.trips.spread
    spread = run.trips.spread
    trips = counted(sum(spread.counts) + spread.impossible, "trip")
    words = [f"All {trips}, with those from a node to itself."]
    if spread.median is not None and spread.is_in_per_cent:
        words.append(f"Half take at most {spread.median:.0f}% of their own window.")
    elif spread.median is not None:
        words.append(f"Half take at most {with_unit(format_time(spread.median), unit)}.")
    if spread.late:
        missing = f", {spread.impossible:,} of them over a missing link" * bool(spread.impossible)
        words.append(f"{spread.late:,} {'is' if spread.late == 1 else 'are'} late{missing}.")
    elif spread.window is not None:
        words.append("None is late.")
    return " ".join(words)
