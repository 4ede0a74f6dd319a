from chc_dsl import constraint


@constraint
def backup_hub(is_hub, within_reach):
    """Each node has a second hub through which it could reach every node in time, as in (9)."""
    return (within_reach * is_hub).sum("k") >= 2
