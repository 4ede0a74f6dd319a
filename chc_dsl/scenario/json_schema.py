"""The JSON Schema of scenario files, with which editors complete and check them.

It is made from the models that read a scenario, and takes the short forms that they take. What one
key demands of another, and whether files exist, is left to `chc-dsl check`.
`make schema` writes it.
"""

import json
import re
from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema
from pydantic.json_schema import JsonSchemaValue as Json
from pydantic_core import core_schema

from chc_dsl.bundled import stock_folder
from chc_dsl.inputs import Strict, as_list
from chc_dsl.methods import METHODS, Registration
from chc_dsl.networks import COLUMN_KEYS, NetworkSpec, ap
from chc_dsl.scenario import units
from chc_dsl.scenario.schema import NO_WINDOW, FrontierRange, NotNegative, Scenario

FILE = stock_folder("scenarios") / "scenario.schema.json"

# An editor gives each value a type by YAML's rules, and we do not: to it, 60k and 0,4 are text,
# and the file 50.3 is a number.
_NUMERAL = "[-+−]?[0-9.,][0-9.,_'’ \u00a0\u202f\u2009]*"
_NUMBER = f"{_NUMERAL}([eE][-+]?[0-9]+)? ?[kK]?"
_TEXT_TYPES = ["string", "number", "boolean"]
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def scenario_schema() -> Json:
    """The schema, in draft 7, which is the one that editors know best."""
    methods = {name: known.options for name, known in METHODS.items()}
    roots: dict[str, Any] = {
        "scenario": Scenario,
        "network": NetworkSpec,
        "window": NotNegative | FrontierRange,
        **{f"options of {name}": options for name, options in methods.items()},
    }
    keyed, definitions = TypeAdapter.json_schemas(
        [(key, "validation", TypeAdapter(kind)) for key, kind in roots.items()],
        ref_template="#/definitions/{model}",
        schema_generator=_AsTyped,
    )
    made, models = {key: schema for (key, _), schema in keyed.items()}, definitions["$defs"]

    # These values are checked after the scenario's own model has been, one sweep at a time.
    names = ["demo", *ap.NAMES]
    any_case = _matching(_in_any_case(names), "the name of a built-in network")
    built_in = [{"enum": names}, {"type": "string", **any_case}]
    models["Network"] = {"anyOf": [*built_in, *made["network"]["anyOf"]]}
    instance = models["InstanceEntry"]["properties"]
    instance["network"] |= _one_or_more({"$ref": "#/definitions/Network"})
    no_window = {"type": "string", **_matching(_in_any_case([NO_WINDOW]), NO_WINDOW)}
    instance["beta"] |= _one_or_more({"anyOf": [*made["window"]["anyOf"], no_window]})
    for swept in ("GeneratorOptions", *{options.__name__ for options in methods.values()}):
        keys = models[swept]["properties"]
        keys |= {key: _swept(schema) for key, schema in keys.items()}
    options = {name: models[kind.__name__]["properties"] for name, kind in methods.items()}
    _add_methods(models["MethodEntry"], options)
    for kind in methods.values():
        models.pop(kind.__name__, None)

    # These are read by functions of our own, which pydantic cannot see into.
    models["FrontierRange"]["properties"]["frontier"] = {
        "description": FrontierRange.model_fields["frontier"].description,
        "type": "array",
        "items": made["window"]["anyOf"][0],
        "minItems": 2,
        "maxItems": 2,
    }
    columns = models["TablesSpec"]["properties"]["columns"]
    columns["properties"] = {key: {"type": [*_TEXT_TYPES, "null"]} for key in COLUMN_KEYS}
    columns["additionalProperties"] = False
    _add_units(models["Limits"]["properties"])
    models = _with_standard_bounds(models)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A chc-dsl scenario",
        **models.pop("Scenario"),
        "definitions": models,
    }


def schema_text() -> str:
    """The schema as it stands in `FILE`."""
    return json.dumps(scenario_schema(), indent=2, sort_keys=True) + "\n"


class _AsTyped(GenerateJsonSchema):
    """pydantic's schema of each model, widened to the forms in which people type its values."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: core_schema.StringSchema) -> Json:
        return super().str_schema(schema) | {"type": _TEXT_TYPES}

    def bool_schema(self, schema: core_schema.BoolSchema) -> Json:
        words = _in_any_case(("true", "false", "yes", "no", "on", "off"))
        return {"type": ["boolean", "string"]} | _matching(words, "true or false")

    def int_schema(self, schema: core_schema.IntSchema) -> Json:
        return _or_as_text(super().int_schema(schema))

    def float_schema(self, schema: core_schema.FloatSchema) -> Json:
        return _or_as_text(super().float_schema(schema))

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Json:
        inner = super().function_before_schema(schema)
        takes_one = schema["function"]["function"] is as_list
        return {"anyOf": [inner["items"], inner]} if takes_one else inner

    def model_schema(self, schema: core_schema.ModelSchema) -> Json:
        model: type[BaseModel] = schema["cls"]
        long_form = super().model_schema(schema)
        # A class's name and docstring are written for those who read the code.
        long_form.pop("title", None)
        long_form.pop("description", None)
        long_form.setdefault("additionalProperties", False)
        for key, value in long_form["properties"].items():
            if value.get("default") in (None, [], {}):
                value.pop("default", None)
            if issubclass(model, Strict) and not model.model_fields[key].is_required():
                _allow_empty(value)
        if not issubclass(model, Strict):
            return long_form
        if _expanded(model, None) == {}:
            _allow_empty(long_form)
        if isinstance(short := _expanded(model, "text"), dict):
            (key,) = short
            return {"anyOf": [long_form["properties"][key], long_form]}
        return long_form


def _expanded(model: type[Strict], short_form: Any) -> Any:
    try:
        return model.expand(short_form)
    except ValueError:
        return None


def _with_standard_bounds(schema: Any) -> Any:
    """pydantic leaves its own keywords on the bounds of a number that a function of ours reads."""
    if isinstance(schema, dict):
        return {_BOUNDS.get(key, key): _with_standard_bounds(at) for key, at in schema.items()}
    return list(map(_with_standard_bounds, schema)) if isinstance(schema, list) else schema


def _or_as_text(number: Json) -> Json:
    as_text = _matching(_NUMBER, "a number such as 0.4 or 60000, with no unit")
    return number | {"type": [number["type"], "string"]} | as_text


def _matching(pattern: str, in_words: str) -> Json:
    """The YAML language server shows the message in place of the pattern."""
    return {"pattern": f"^({pattern})$", "patternErrorMessage": f"Write {in_words}."}


def _allow_empty(schema: Json) -> None:
    """A key with no value counts as left out."""
    if "type" in schema and not {"enum", "const"} & schema.keys():
        types = as_list(schema["type"])
        schema["type"] = [*types, "null"]
        return
    if "anyOf" not in schema:
        schema["anyOf"] = [{key: schema.pop(key) for key in list(schema) if not _is_remark(key)}]
    if {"type": "null"} not in schema["anyOf"]:
        schema["anyOf"].append({"type": "null"})


def _is_remark(keyword: str) -> bool:
    return keyword in ("description", "default")


def _one_or_more(item: Json) -> Json:
    return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]}


def _swept(schema: Json) -> Json:
    """One value or a list of them. Here a key with no value is a mistake."""
    remarks = {key: value for key, value in schema.items() if _is_remark(key)}
    item = {key: value for key, value in schema.items() if key not in remarks}
    return remarks | _one_or_more(item) | {"not": {"type": "null"}}


def _needs(method: Registration) -> list[str]:
    """The keys that an entry of this method cannot do without."""
    options = [key for key, field in method.options.model_fields.items() if field.is_required()]
    return ["model"] * (not method.model) + options


def _add_methods(entry: Json, options: dict[str, Json]) -> None:
    """Which further keys an entry of `methods` may have depends on its method."""
    long_form = entry["anyOf"][1]
    entry["anyOf"][0] = {"enum": [name for name, known in METHODS.items() if not _needs(known)]}
    keys = long_form["properties"]
    keys["method"] = {"description": keys["method"]["description"], "enum": list(METHODS)}
    long_form["allOf"] = [
        {
            "if": {"properties": {"method": {"const": name}}, "required": ["method"]},
            "then": {
                "properties": {key: {} for key in keys} | options[name],
                "required": ["method", *_needs(known)],
                "additionalProperties": False,
            },
        }
        for name, known in METHODS.items()
    ]


def _add_units(limits: Json) -> None:
    def amount(known: Iterable[str]) -> str:
        return f"( *{_NUMERAL}{_in_any_case(known)})+|{_in_any_case(units.UNLIMITED)}"

    clock = "[0-9]+:[0-5][0-9]:[0-5][0-9]"
    time = f"{_NUMBER}|{clock}|{amount(units.SECONDS)}"
    limits["time"] |= _matching(time, "a time such as 30, 5min or 3h")
    limits["memory"] = {
        "description": limits["memory"]["description"],
        "type": ["string", "null"],
        **_matching(amount(units.BYTES), "a number and a unit, such as 8GiB"),
    }


def _in_any_case(words: Iterable[str]) -> str:
    """A pattern for any of the words. The patterns of JSON Schema take no flags."""
    pattern = "|".join(map(re.escape, words))
    return re.sub("[A-Za-z]", lambda found: f"[{found[0]}{found[0].swapcase()}]", f"({pattern})")


if __name__ == "__main__":
    FILE.write_text(schema_text(), encoding="utf-8", newline="\n")
