from chc_dsl import constraint


@constraint
def max_nodes(z, is_hub, most=8):
    """A hub serves at most `most` nodes, itself included."""
    return z.sum("i") <= most * is_hub
