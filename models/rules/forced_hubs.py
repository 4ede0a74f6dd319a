from chc_dsl import at, constraint


@constraint
def forced_hubs(is_hub, forced):
    """The `forced` nodes are hubs. In a scenario: `forced: 3`, or `forced: [[3, 9]]`."""
    return at(is_hub, k=forced) == 1
