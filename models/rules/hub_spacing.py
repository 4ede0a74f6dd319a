from chc_dsl import constraint, fits, over


@constraint
def hub_spacing(is_hub, time, least_spacing):
    """Any two hubs are at least `least_spacing` apart, in both directions."""
    between = over(time, "k", "m")
    too_close = ~fits(least_spacing, between) & (between.k != between.m)
    return (is_hub + over(is_hub, "m")).where(too_close) <= 1
