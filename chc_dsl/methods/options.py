"""The options that a scenario can give each method."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

BlockChoice = Literal["auto", "kernel", "highs"]


class NoOptions(BaseModel):
    """Of a method that has none, and the base of all others: an unknown key is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class LagrangeanOptions(NoOptions):
    """Algorithm 2. The defaults are the paper's."""

    iterations: int = Field(80, ge=1)
    step: float = Field(2.0, gt=0, allow_inf_nan=False)
    patience: int = Field(25, ge=1)
    min_step: float = Field(0.001, ge=0)
    max_seconds: float = Field(900.0, gt=0)
    blocks: BlockChoice | dict[str, BlockChoice] = "auto"


class ImprovedOptions(LagrangeanOptions):
    """Algorithm 2 with three changes, each of which can be switched off."""

    # Where the multipliers start: at the linear relaxation's prices, or at 0 as in the paper.
    start: Literal["lp", "zero"] = "lp"
    # Whether HiGHS makes designs of the hubs that the relaxation opens.
    recover: bool = True
    # Whether hubs are dropped where a bound shows that no cheaper design opens them.
    fix_hubs: bool = True
