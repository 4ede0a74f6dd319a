from chc_dsl import constraint, over


@constraint
def hub_in_every_region(is_hub, region):
    """Each region has a hub. `region` is a column of the table of nodes."""
    return is_hub.groupby(over(region, "k")).sum() >= 1
