"""The radius formulation: n² variables, and valid on asymmetric and non-metric times."""

import numpy as np
import xarray as xr

from chc_dsl import constraint, continuous, fits, include, over, preprocessing, variable

include("first_and_last_legs.py")
include("allocation.py")


@variable
def radius_out():
    """R_k: the longest time from a node of k to k."""
    return continuous("k")


@variable
def radius_in():
    """S_k: the longest time from k to a node of k."""
    return continuous("k")


@constraint
def single_allocation(z):
    """Every node has one hub."""
    return z.sum("k") == 1


@constraint
def within_radius_out(z, radius_out, first_leg):
    """R_k ≥ t_ik z_ik."""
    return first_leg * z <= radius_out


@constraint
def within_radius_in(z, radius_in, last_leg):
    """S_k ≥ t_ki z_ik."""
    return last_leg.rename(m="k", j="i") * z <= radius_in


@constraint(
    together_with=["single_allocation", "only_to_hubs", "within_radius_out", "within_radius_in"]
)
def time_window(z, is_hub, radius_out, radius_in, first_leg, hub_leg, last_leg, only_if_open, beta):
    """R_k + α t_km + S_m ≤ β if k and m are both open; they cannot be if α t_km is over β."""
    closed, widest = 2 - is_hub - over(is_hub, "m"), float(np.max(beta))
    longest_trip = radius_out + hub_leg * (1 - only_if_open * closed) + over(radius_in, "m")
    near = fits(hub_leg, widest)
    yield [longest_trip.where(near) <= widest, closed.where(~near) >= 1]
    if np.min(beta) < widest:
        # For a pair with a narrower window: if i uses k, j uses no hub that makes the trip late.
        i, j = (xr.DataArray(beta.i.values[at], dims="pair") for at in np.where(beta < widest))
        late = ~fits(first_leg.sel(i=i) + hub_leg + last_leg.sel(j=j), beta.sel(i=i, j=j))
        yield z.sel(i=i) + (late * over(z, "j", "m").sel(j=j)).sum("m") <= 1


@preprocessing(rests_on="time_window")
def only_if_open(hub_leg, quickest_from_hub, quickest_to_hub, beta):
    """Where no detour beats α t_km, as on metric data, the row holds for closed hubs too."""
    detour = quickest_from_hub.rename(j="m").clip(max=quickest_to_hub.rename(i="k"))
    return ~(fits(hub_leg, detour) & fits(hub_leg, float(np.max(beta))))
