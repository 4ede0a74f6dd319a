"""A built model: its program, and what it takes to speak of that in the model's own names."""

from dataclasses import dataclass

import pandas as pd

from chc_dsl.language.building.linear import Linear
from chc_dsl.language.carriage import Carriage
from chc_dsl.language.loading.definitions import Part
from chc_dsl.programs import Program


@dataclass(frozen=True)
class Built:
    """A program, with what it takes to name its columns and rows again."""

    program: Program
    # By part: its dimensions; and by variable: the labels along each.
    dims: dict[str, tuple[str, ...]]
    labels: dict[str, list[pd.Index]]
    # By constraint: the rows that it states, before those that the masks settle are dropped.
    stated_rows: dict[str, int]
    # Names a row that cannot hold, whatever the variables are.
    impossible: str | None
    # What describes a design: the objective's parts, the added quantities, is_hub and hub_load.
    expressions: dict[Part, Linear]
    # By name, as they were written: the edited constraints, and a capacity with another meaning.
    comparisons: dict[str, list[Linear]]
    # By the name of the variable that first stands for it, each `carried` and the parts with it.
    carriages: dict[str, Carriage]
    carriers: dict[str, list[Part]]
