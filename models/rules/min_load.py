from chc_dsl import constraint


@constraint
def min_load(hub_load, is_hub, least_load):
    """An open hub takes at least `least_load` of flow, its own included."""
    return hub_load >= least_load * is_hub
