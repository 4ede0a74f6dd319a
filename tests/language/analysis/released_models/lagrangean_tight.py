"""The same relaxation with a stronger L_z, which keeps some of what (4) and (5) implied."""

import xarray as xr

from chc_dsl import cut, exists, fits, include, over, parameter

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
def hardest_to_reach(z, time, hub_leg, beta, rim_nodes):
    """For i at hub k, the node j of the rim that has the fewest hubs left within the window."""
    last_leg = over(time, "m", "j").where(over(exists(z), "j", "m"))
    hubs_left = [fits(time + hub_leg + last_leg.sel(j=j), beta).sum("m") for j in rim_nodes]
    return last_leg.j.sel(j=rim_nodes).isel(j=xr.concat(hubs_left, "j").argmin("j"))


@cut(rests_on="time_window")
def no_conflicts_with_rim(z, time, hub_leg, beta, rim_nodes, hardest_to_reach):
    """If i uses k, then j uses no hub m that makes the trip from i to j too long."""
    for i, j in ((rim_nodes, rim_nodes), (time.i, hardest_to_reach)):
        too_long = ~fits(time.sel(i=i) + hub_leg + over(time, "m", "j").sel(j=j), beta)
        yield z.sel(i=i) + (too_long * over(z, "j", "m").sel(j=j)).sum("m") <= 1
