from chc_dsl import at, constraint


@constraint
def forbidden_hubs(is_hub, forbidden):
    """The `forbidden` nodes are no hubs. In a scenario: `forbidden: 3`, or `[[3, 9]]`."""
    return at(is_hub, k=forbidden) == 0
