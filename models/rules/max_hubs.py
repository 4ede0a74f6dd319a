from chc_dsl import constraint


@constraint
def max_hubs(is_hub, p):
    """At most `p` hubs are open."""
    return is_hub.sum() <= p
