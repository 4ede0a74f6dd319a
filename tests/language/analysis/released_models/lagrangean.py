"""The Lagrangean relaxation of the 4-index formulation.

Without (4) and (5), no constraint holds both z and x, so the model falls into two blocks:
(14) L_z with (3), (6) and the cover, and (18) L_x with (2) and (7).
"""

from chc_dsl import cut, dualize, include

include("four_index.py")


@cut(rests_on=["hub_capacity", "one_route", "first_hub"])
def capacity_cover(is_hub, capacity, outflow):
    """The open hubs can hold all the flow."""
    return (capacity * is_hub).sum() >= outflow.sum()


dualize("first_hub", "second_hub")
