"""The methods by name. Importing this loads no solver."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

BlockSolver = Literal["auto", "kernel", "highs"]


class NoOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class LagrangeanOptions(NoOptions):
    """Algorithm 2. The defaults are the paper's."""

    iterations: int = Field(80, ge=1)
    step: float = Field(2.0, gt=0, allow_inf_nan=False)
    patience: int = Field(25, ge=1)
    min_step: float = Field(0.001, ge=0)
    max_seconds: float = Field(900.0, gt=0)
    blocks: BlockSolver | dict[str, BlockSolver] = "auto"


@dataclass(frozen=True)
class Method:
    # Under chc_dsl.methods. It has `solve(run)`, and may have `warm_up()` and `check(problem)`.
    module: str
    # The model file that it solves unless the scenario names one; None where it must.
    model: str | None
    # Whether it ends in a proof, given time.
    exact: bool
    options: type[NoOptions] = NoOptions


METHODS: dict[str, Method] = {
    "four_index": Method("mip", "four_index.py", exact=True),
    "radius": Method("mip", "radius.py", exact=True),
    "mip": Method("mip", None, exact=True),
    "search": Method("search.method", "radius.py", exact=True),
    "hprimal": Method("hprimal", "four_index.py", exact=False),
    "lagrangean": Method(
        "lagrangean.classic", "lagrangean.py", exact=False, options=LagrangeanOptions
    ),
    "lagrangean_tight": Method(
        "lagrangean.tight", "lagrangean_tight.py", exact=False, options=LagrangeanOptions
    ),
}
