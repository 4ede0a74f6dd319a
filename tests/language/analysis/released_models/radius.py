"""The radius formulation: n² variables, and valid on asymmetric and non-metric times."""

from chc_dsl import constraint, continuous, fits, include, over, preprocessing, variable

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
def within_radius_out(z, radius_out, time):
    """R_k ≥ t_ik z_ik."""
    return time * z <= radius_out


@constraint
def within_radius_in(z, radius_in, time):
    """S_k ≥ t_ki z_ik."""
    return over(time, "k", "i") * z <= radius_in


@constraint(
    together_with=["single_allocation", "only_to_hubs", "within_radius_out", "within_radius_in"]
)
def time_window(is_hub, radius_out, radius_in, hub_leg, only_if_open, beta):
    """R_k + α t_km + S_m ≤ β if k and m are both open; they cannot be if α t_km is over β."""
    closed = 2 - is_hub - over(is_hub, "m")
    longest_trip = radius_out + hub_leg * (1 - only_if_open * closed) + over(radius_in, "m")
    near = fits(hub_leg, beta)
    return [longest_trip.where(near) <= beta, closed.where(~near) >= 1]


@preprocessing(rests_on="time_window")
def only_if_open(hub_leg, quickest_from_hub, quickest_to_hub, beta):
    """Where no detour beats α t_km, as on metric data, the row holds for closed hubs too."""
    detour = quickest_from_hub.rename(j="m").clip(max=quickest_to_hub.rename(i="k"))
    return ~(fits(hub_leg, detour) & fits(hub_leg, beta))
