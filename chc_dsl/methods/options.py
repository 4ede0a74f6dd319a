"""The options that a scenario can give each method."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

BlockChoice = Literal["auto", "kernel", "highs"]


class NoOptions(BaseModel):
    """Of a method that has none, and the base of all others: an unknown key is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class LagrangeanOptions(NoOptions):
    """Algorithm 2. The defaults are the paper's."""

    iterations: int = Field(80, ge=1, description="The most iterations.")
    step: float = Field(2.0, gt=0, allow_inf_nan=False, description="λ at the start.")
    patience: int = Field(
        25, ge=1, description="λ halves after this many iterations without a better bound."
    )
    min_step: float = Field(0.001, ge=0, description="It stops when λ is below this.")
    max_seconds: float = Field(900.0, gt=0, description="It stops after this time.")
    blocks: BlockChoice | dict[str, BlockChoice] = Field(
        "auto", description="What solves the blocks: one choice for all, or as in {L_z: highs}."
    )


class ImprovedOptions(LagrangeanOptions):
    """Algorithm 2 with three changes, each of which can be switched off."""

    start: Literal["lp", "zero"] = Field(
        "lp", description="The first multipliers: the linear relaxation's, or 0 as in the paper."
    )
    recover: bool = Field(
        True, description="Whether HiGHS makes designs of the hubs that the relaxation opens."
    )
    fix_hubs: bool = Field(
        True, description="Whether to drop hubs that a bound shows no cheaper design to open."
    )
