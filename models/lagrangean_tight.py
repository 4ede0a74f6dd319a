"""The same relaxation with a stronger L_z, which keeps some of what (4) and (5) implied."""

import numpy as np
import xarray as xr

from chc_dsl import cut, exists, fits, include, over, parameter

include("first_and_last_legs.py")
include("lagrangean.py")


@cut(rests_on=["one_route", "first_hub"])
def every_node_allocated(z):
    """Every node has one hub."""
    return z.sum("k") == 1


@parameter
def rim_nodes(time, remote_nodes=12):
    """The nodes on the rim of the network: each in turn is the farthest from those before it."""
    if remote_nodes < 1:
        raise ValueError("remote_nodes must be 1 or more.")
    apart = time + over(time, "k", "i")
    distance = apart.mean("k")
    chosen = []
    while len(chosen) < min(remote_nodes, len(distance)):
        others = distance.drop_sel(i=chosen)
        chosen.append(others.i[others.argmax("i")].item())
        distance = apart.sel(k=chosen).min("k")
    return chosen


@parameter
def hardest_to_reach(z, first_leg, hub_leg, last_leg, beta, rim_nodes):
    """For i at hub k, the node j of the rim that has the fewest hubs left within the window."""
    last_leg, widest = last_leg.where(over(exists(z), "j", "m")), float(np.max(beta))
    hubs_left = [fits(first_leg + hub_leg + last_leg.sel(j=j), widest).sum("m") for j in rim_nodes]
    return last_leg.j.sel(j=rim_nodes).isel(j=xr.concat(hubs_left, "j").argmin("j"))


@cut(rests_on="time_window")
def no_conflicts_with_rim(z, first_leg, hub_leg, last_leg, beta, rim_nodes, hardest_to_reach):
    """If i uses k, then j uses no hub m that makes the trip from i to j too long."""
    for i, j in ((rim_nodes, rim_nodes), (first_leg.i, hardest_to_reach)):
        too_long = ~fits(first_leg.sel(i=i) + hub_leg + last_leg.sel(j=j), float(np.max(beta)))
        yield z.sel(i=i) + (too_long * over(z, "j", "m").sel(j=j)).sum("m") <= 1
