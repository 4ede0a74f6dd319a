"""The ways in which a scenario can state a network."""

import keyword
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from chc_dsl.inputs import (
    MAX_NODES,
    Encoding,
    Mark,
    Number,
    Strict,
    Text,
    Texts,
    Whole,
    check_keys,
    misplaced_key,
)
from chc_dsl.networks.dataset import RESERVED
from chc_dsl.networks.flows.flow_matrix import FLOW_DIMS

NODE_COLUMNS = ("name", "outflow", "fixed_cost", "capacity", "hub_allowed", "x", "y", "lat", "lon")
PAIR_COLUMNS = ("from", "to", "time", "flow")
# The keys of `columns`, which the JSON Schema lists too.
COLUMN_KEYS = (*NODE_COLUMNS, "id", *PAIR_COLUMNS)


def _known_columns(columns: Any) -> Any:
    if not isinstance(columns, Mapping):
        return columns
    check_keys(columns, COLUMN_KEYS)
    return {role: None if header == "none" else header for role, header in columns.items()}


def _free_names(matrices: Any) -> Any:
    for key in map(str, matrices) if isinstance(matrices, Mapping) else ():
        is_spelt_alike = unicodedata.normalize("NFKC", key) == key
        if not (key.isidentifier() and is_spelt_alike) or keyword.iskeyword(key):
            raise misplaced_key(key, f"'{key}' cannot name an argument. Write one like road_km.")
        if key in (*RESERVED, *FLOW_DIMS, "to", "position_x", "position_y", "lat", "lon"):
            hint = f"use the key `{key}s`" if key in ("time", "flow") else "choose another"
            raise misplaced_key(key, f"the name '{key}' has a meaning already: {hint}.")
    return matrices


class Dialect(Strict):
    """What a table does not always say about itself."""

    encoding: Encoding | None = None
    decimal: Mark | None = None


class TableSpec(Dialect):
    """One table: a file, or a sheet of a workbook."""

    file: Text
    sheet: Text | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


class MatrixSpec(TableSpec):
    """A further table of pairs, and which of its columns or a router's measures to take."""

    column: Text | None = None


class UnitNames(Strict):
    """Labels for the report. Nothing is converted."""

    time: Text | None = Field(default=None, description="Of the times and beta, such as min.")
    cost: Text | None = Field(default=None, description="Of the costs, such as EUR or R$.")
    flow: Text | None = Field(default=None, description="Of flows and capacities, such as t.")


class Named(Strict):
    """The keys that every form of network takes."""

    name: Text | None = None
    units: UnitNames | None = None
    not_hubs: Texts = Field(default=[])
    matrices: Annotated[dict[str, MatrixSpec], BeforeValidator(_free_names)] = Field(default={})


class TablesSpec(Named, Dialect):
    """A network put together from tables of nodes, times, flows, costs and capacities."""

    nodes: TableSpec | None = None
    times: TableSpec | None = None
    flows: TableSpec | None = None
    fixed_costs: TableSpec | None = None
    capacities: TableSpec | None = None
    # The user's header for each of our columns; None where the table has no such column.
    columns: Annotated[dict[str, Text | None], BeforeValidator(_known_columns)] = Field(default={})
    speed: Number | None = Field(default=None, gt=0)
    missing_times: Literal["no_link", "reverse"] | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            if "sheet" in value:
                raise ValueError("`sheet` goes with its file: `nodes: {file: a.xlsx, sheet: B}`")
            # So that a slip in one of the keys that choose another form is recognised.
            check_keys(value, [*cls.model_fields, "file", "generate"])
        return value

    @model_validator(mode="after")
    def _is_complete(self) -> "TablesSpec":
        if not (self.nodes or self.times):
            raise ValueError("a network needs `nodes` or `times`, or else `file` or `generate`")
        if self.missing_times and not (self.times or self.matrices):
            raise ValueError("`missing_times` is about a `times` table, and there is none")
        return self


class FileSpec(Named):
    """A network in one AP, CAB, TSPLIB, VRPLIB or NetCDF file."""

    file: Text
    fixed_costs: TableSpec | None = None
    capacities: TableSpec | None = None


class GeneratorOptions(Strict):
    """The size, seed and tightness of a generated network."""

    nodes: Whole = Field(ge=1, le=MAX_NODES)
    seed: Whole = Field(default=1, ge=0)
    fixed_costs: Literal["loose", "tight"] = "loose"
    capacities: Literal["loose", "tight"] = "loose"


class GeneratedSpec(Named):
    """A network that is made from a seed, and needs no data."""

    generate: GeneratorOptions


NetworkSpec = TablesSpec | FileSpec | GeneratedSpec


def parse_spec(keys: Mapping[str, Any]) -> NetworkSpec:
    """Raises pydantic's ValidationError, which says where the mistake is."""
    if "generate" in keys:
        return GeneratedSpec.model_validate(keys)
    return (FileSpec if "file" in keys else TablesSpec).model_validate(keys)
