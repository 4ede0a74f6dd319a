from chc_dsl import constraint


@constraint
def backup_hub(is_hub, within_reach):
    """Each node has a second hub through which it could reach every node in time, as in (9)."""
    if not within_reach.ndim:
        raise ValueError("(9) does not hold in this model, so nothing says what is within reach.")
    return (within_reach * is_hub).sum("k") >= 2
