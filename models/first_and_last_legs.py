"""The times of collection and delivery. They are infinite where a link is missing."""

from chc_dsl import over, parameter


@parameter
def first_leg(time):
    """t_ik: the time from node i to its hub k."""
    return time


@parameter
def last_leg(time):
    """t_mj: the time from hub m to its node j."""
    return over(time, "m", "j")
