"""Every flow is `growth` times what the network has: 1.2 is a fifth more."""

from chc_dsl import parameter


@parameter
def outflow(outflow, growth):
    """What each node sends."""
    return growth * outflow


@parameter
def flow(flow, growth):
    """The flow of each pair, for the rules that use it."""
    return growth * flow


@parameter
def inflow(inflow, growth):
    """What each node receives, for the rules that use it."""
    return growth * inflow
