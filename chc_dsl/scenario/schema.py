"""The keys of a scenario. Editors show their descriptions, through the JSON Schema."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from chc_dsl.errors import did_you_mean
from chc_dsl.inputs import Number, Strict, Text, Texts, as_list, misplaced_key
from chc_dsl.methods import METHODS
from chc_dsl.programs import ANY_TRIP
from chc_dsl.scenario.units import mebibytes, seconds

DEFAULT_SECONDS = 300.0
DEFAULT_MEMORY_MIB = 8192.0

Item = TypeVar("Item")
OneOrMore = Annotated[list[Item], BeforeValidator(as_list), Field(min_length=1)]
# Adding 0.0 turns -0.0 into 0.0.
NotNegative = Annotated[Number, Field(ge=0), AfterValidator(lambda value: value + 0.0)]


class FrontierRange(Strict):
    frontier: OneOrMore[NotNegative] = Field(
        description="The lowest and the highest window. Every step of cost between them is found."
    )

    @model_validator(mode="after")
    def _is_a_range(self) -> "FrontierRange":
        if len(self.frontier) != 2 or self.frontier[0] > self.frontier[1]:
            raise ValueError("a frontier is two windows, the lower first: {frontier: [300, 600]}")
        return self


def _without_limit(value: Any) -> Any:
    return ANY_TRIP if isinstance(value, str) and value.strip().lower() == NO_WINDOW else value


NO_WINDOW = "none"
WindowOrNone = Annotated[NotNegative, BeforeValidator(_without_limit)]


class Window(Strict):
    beta: WindowOrNone


class InstanceEntry(Strict):
    network: OneOrMore[Any] = Field(
        description="A built-in network's name, your tables, {file: ...} or {generate: ...}."
    )
    alpha: OneOrMore[NotNegative] = Field(description="The factor on the leg between hubs.")
    # Each is a Window's number or a Frontier; a union would blur the place of a mistake.
    beta: OneOrMore[Any] = Field(
        description="The window, in the unit of the times; none; or {frontier: [lowest, highest]}."
    )
    offline: Literal["generated"] | None = Field(
        default=None, description="Use a generated stand-in if the AP data cannot be had."
    )


class Edits(Strict):
    rules: Texts = Field(default=[], description="Rule files that are added to the model.")
    parameters: dict[str, Any] = Field(
        default={}, description="Values for the arguments of the model's parts. A list is a sweep."
    )

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {} if value is None else value


def _known_method(name: str) -> str:
    if name not in METHODS:
        hint = did_you_mean(name, METHODS)
        if name.endswith(".py"):
            hint = f"For a model file, write {{method: mip, model: {name}}}."
        elif "," in name or name.startswith("-"):
            hint = "Put each method on a line of its own, after a dash and a space."
        raise ValueError(f"there is no method '{name}'. {hint}")
    return name


class MethodEntry(Edits):
    """Its other keys are the method's options."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[Text, AfterValidator(_known_method)] = Field(description="How to solve.")
    name: Text | None = Field(default=None, description="What the results call this entry.")
    model: Text | None = Field(default=None, description="A model file in place of the stock one.")

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and "method" not in value:
            for key in value:
                if key in METHODS:
                    raise ValueError(f"write options beside the method: {{method: {key}, ...}}")
        return {"method": value} if value is None or isinstance(value, str) else value


class Limits(Strict):
    time: Annotated[float, BeforeValidator(seconds)] = Field(
        default=DEFAULT_SECONDS, gt=0, description="Such as 30 (seconds), 5min, 3h or none."
    )
    memory: Annotated[float, BeforeValidator(mebibytes)] = Field(
        default=DEFAULT_MEMORY_MIB, gt=0, description="Such as 800MiB, 8GiB or none."
    )


class Scenario(Edits):
    title: Text | None = Field(default=None, description="The report's heading.")
    instances: OneOrMore[InstanceEntry] = Field(
        description="Networks, each with an alpha and a beta. A list of values is a sweep."
    )
    methods: OneOrMore[MethodEntry] = Field(description="The methods that solve each instance.")
    variants: dict[Text, Edits] = Field(
        default={}, description="Named sets of rules and parameters, compared with the first."
    )
    limits: Limits = Field(default_factory=Limits, description="Time and memory for each run.")

    @classmethod
    def expand(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise ValueError("a scenario needs the keys `instances:` and `methods:`")
        for keys, home in ((InstanceEntry, "an entry of `instances`"), (Limits, "`limits`")):
            for key in value:
                if key in keys.model_fields:
                    raise misplaced_key(key, f"`{key}` belongs in {home}. Indent it there.")
        return value
