"""The same relaxation with a stronger L_z, which keeps some of what (4) and (5) implied."""

from chc_dsl import cut, fits, include, over, parameter

include("lagrangean.py")


@cut(rests_on=["one_route", "first_hub"])
def every_node_allocated(z):
    """Every node has one hub."""
    return z.sum("k") == 1


@parameter
def remote(time, remote_nodes=12):
    """The nodes on the rim of the network: each in turn is the farthest from those before it."""
    apart = time + over(time, "k", "i")
    distance = apart.mean("k")
    chosen = []
    while len(chosen) < min(remote_nodes, len(distance)):
        chosen.append(distance.drop_sel(i=chosen).idxmax().item())
        distance = apart.sel(k=chosen).min("k")
    return chosen


@cut(rests_on="time_window")
def no_conflict(z, time, hub_leg, beta, remote):
    """If remote i uses k, then remote j uses no hub m that makes the trip from i too long."""
    trip = time.sel(i=remote) + hub_leg + over(time, "m", "j").sel(j=remote)
    too_long = ~fits(trip, beta)
    return z.sel(i=remote) + (too_long * over(z, "j", "m").sel(j=remote)).sum("m") <= 1
