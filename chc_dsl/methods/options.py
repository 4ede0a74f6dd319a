"""The options that a scenario can give each method."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_serializer

from chc_dsl.inputs import Encoding, Strict, Text

BlockChoice = Literal["auto", "kernel", "highs"]


class NoOptions(BaseModel):
    """Of a method that has none, and the base of all others: an unknown key is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class SearchOptions(NoOptions):
    """What is asked of the search besides the optimum, and what it may use."""

    alternatives: int = Field(
        0, ge=0, le=100, description="How many next best designs, each with other hubs, to find."
    )
    threads: int = Field(1, ge=1, le=256, description="How many cores a hard run may use.")

    @model_serializer
    def _only_if_asked(self) -> dict[str, int]:
        fields = type(self).model_fields
        return {name: value for name, value in self if value != fields[name].default}


class DesignColumns(Strict):
    """The user's own headers."""

    node: Text | None = None
    hub: Text | None = None


class DesignFile(Strict):
    """A table of nodes and their hubs: a file, or a sheet of a workbook."""

    file: Text
    sheet: Text | None = None
    encoding: Encoding | None = None
    columns: DesignColumns | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


class GivenOptions(NoOptions):
    """The design to judge."""

    design: DesignFile = Field(description="A table of each node and its hub, or of hubs alone.")

    @model_serializer
    def _as_typed(self) -> dict[str, Any]:
        keys = self.design.model_dump(exclude_none=True)
        return {"design": keys if len(keys) > 1 else self.design.file}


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
