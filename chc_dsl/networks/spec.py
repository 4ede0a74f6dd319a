"""The ways in which a scenario can state a network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from chc_dsl.networks.limits import MAX_NODES

ColumnRole = Literal[
    "name", "outflow", "fixed_cost", "capacity", "hub_allowed", "x", "y", "lat", "lon",
    "from", "to", "time", "flow",
]  # fmt: skip


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not an encoding such as utf-8, cp1252 or cp1250") from None
    return name


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path | int) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]


class Strict(BaseModel):
    # Building validators on first use keeps start-up short.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Dialect(Strict):
    """What a table does not always say about itself."""

    encoding: Annotated[Text, AfterValidator(_known_encoding)] | None = None
    decimal: Literal[".", ","] | None = None


class TableSpec(Dialect):
    file: Text
    sheet: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_file_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


class Named(Strict):
    name: Text | None = None
    not_hubs: Annotated[list[Text], BeforeValidator(_as_list)] = Field([])


class TablesSpec(Named, Dialect):
    nodes: TableSpec | None = None
    times: TableSpec | None = None
    flows: TableSpec | None = None
    columns: dict[ColumnRole, Text] = Field({})
    speed: float | None = Field(None, gt=0, allow_inf_nan=False)
    missing_times: Literal["no_link", "reverse"] | None = None

    @model_validator(mode="after")
    def _has_nodes(self) -> "TablesSpec":
        if not (self.nodes or self.times):
            raise ValueError("a network needs `nodes` or `times`, or else `file` or `generate`")
        return self


class FileSpec(Named):
    file: Text
    fixed_costs: Text | None = None
    capacities: Text | None = None


class GeneratorOptions(Strict):
    nodes: int = Field(ge=1, le=MAX_NODES)
    seed: int = Field(1, ge=0)
    fixed_costs: Literal["loose", "tight"] = "loose"
    capacities: Literal["loose", "tight"] = "loose"


class GeneratedSpec(Named):
    generate: GeneratorOptions


NetworkSpec = TablesSpec | FileSpec | GeneratedSpec


def spec_type(keys: Mapping[str, Any]) -> type[NetworkSpec]:
    return GeneratedSpec if "generate" in keys else FileSpec if "file" in keys else TablesSpec
