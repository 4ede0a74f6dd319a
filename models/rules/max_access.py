from chc_dsl import constraint, over


@constraint
def max_access(z, time, longest_access):
    """No node is more than `longest_access` from its hub, there or back."""
    return [time * z <= longest_access, over(time, "k", "i") * z <= longest_access]
