"""Splitting a branch on a hub's radius, where its relaxation has trips that are late.

Either the hub serves no node that is so far away, or it is open and does. Then no node can be at a
hub by which the trip from that far would be late.
"""

import numpy as np

from chc_dsl.methods.search.transport.branch import Branch
from chc_dsl.programs import Flags, Floats

# Only arcs with this usage are looked at, and at most this many, since all their pairs are.
_IN_USE, _MOST_ARCS = 0.02, 1500
# The product of what the two sides take from the relaxation, each counted up to one node.
_WORTH_A_SPLIT = 0.05


def radius_split(branch: Branch, usage: Floats) -> tuple[Flags, Flags] | None:
    """The arcs of the two sides that both take most from the relaxation, if any take enough."""
    links, node, hub = branch.network.links, branch.node, branch.choices.hub
    if not len(links.window):
        return None
    window = links.window.max()
    # For trips out of a hub's nodes, and into them: [node, hub] near legs, hub legs, and far legs.
    ways = (
        (links.first_leg, links.hub_leg, links.last_leg.T),
        (links.last_leg.T, links.hub_leg.T, links.first_leg),
    )
    used = np.flatnonzero(usage > _IN_USE)
    used = used[np.argsort(-usage[used], kind="stable")[:_MOST_ARCS]]
    i, k, mass = node[used], hub[used], usage[used]
    best, choice = _WORTH_A_SPLIT, None
    for near, between, far in ways:
        reach = near[i, k]
        beyond = ((k[:, None] == k) & (reach >= reach[:, None])) @ mass
        late = (reach[:, None] + between[k[:, None], k] + far[i, k] > window) @ mass
        score = np.minimum(beyond, 1) * np.minimum(late, 1)
        if len(score) and score.max() > best:
            best, choice = score.max(), (near, used[score.argmax()])
    if choice is None:
        return None
    near, arc = choice
    centre = hub[arc]
    outside = (hub == centre) & (near[node, hub] >= near[node[arc], centre])
    opened = (node != centre) | branch.is_own
    there = links.first_leg[node[outside], centre].min() + links.hub_leg[centre, hub]
    opened &= there + links.last_leg[hub, node] <= window
    back = links.first_leg[node, hub] + links.hub_leg[hub, centre]
    opened &= back + links.last_leg[centre, node[outside]].min() <= window
    return None if opened.all() else (opened, ~outside)
