"""The study file's JSON Schema, from the declarations of the laws, structures and sections."""

import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from swmmext.friction import LAWS
from swmmext.structures import STRUCTURES
from swmmext.study.schema import Study

Schema = dict[str, Any]
_TEXT: Schema = {"type": "string"}
_SCALAR: Schema = {"type": ["string", "number"]}

# What a file may give in place of these groups.
_SHORTHANDS: dict[str, list[Schema]] = {
    "Source": [_TEXT],
    "SeriesSource": [_TEXT],
    "Selector": [_SCALAR, {"type": "array", "items": _SCALAR}],
    "SizeRange": [_SCALAR, {"type": "array", "items": _SCALAR, "minItems": 2, "maxItems": 2}],
}


class _Generator(GenerateJsonSchema):
    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}  # noqa: RUF012

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}  # a law or a structure: filled in below

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def study_schema() -> Schema:
    components: list[type[BaseModel]] = [Study]
    components += [law for _, law in LAWS.items()] + [structure for _, structure in STRUCTURES.items()]
    references, found = models_json_schema(
        [(cls, "validation") for cls in components], schema_generator=_Generator
    )
    definitions = found["$defs"]

    def take(cls: type[BaseModel]) -> Schema:
        return definitions.pop(references[cls, "validation"]["$ref"].rpartition("/")[2])

    for definition in definitions.values():
        for field in definition.get("properties", {}).values():
            _as_users_write(field)
            if "$ref" in field and field.get("default"):  # a group given in part keeps its other defaults
                definitions[field["$ref"].rpartition("/")[2]].pop("required", None)
    study, shared = take(Study), definitions.pop("Rule")["properties"]
    definitions["Rule"] = _by_name("law", {name: take(cls) for name, cls in LAWS.items()}, shared)
    definitions["Structure"] = _by_name("type", {name: take(cls) for name, cls in STRUCTURES.items()}, {})
    for name, shorthands in _SHORTHANDS.items():
        definitions[name] = {"anyOf": [definitions[name], *shorthands]}
    rule = [{"$ref": "#/$defs/Rule"}, _TEXT]
    study["properties"]["friction"] = {"anyOf": [*rule, {"type": "array", "items": {"anyOf": rule}}]}
    study["properties"]["structures"]["additionalProperties"] = {"$ref": "#/$defs/Structure"}
    study |= {"title": "swmmext study", "description": "Numbers are SI unless they name a unit."}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **study, "$defs": definitions}


def _by_name(key: str, components: dict[str, Schema], shared: Schema) -> Schema:
    """One `if` for each name, so that an editor offers only that component's parameters."""
    cases = [
        {
            "if": {"properties": {key: {"const": name}}, "required": [key]},
            "then": schema | {"properties": {**shared, key: True, **schema.get("properties", {})}},
        }
        for name, schema in components.items()
    ]
    return {
        "type": "object",
        "required": [key],
        "properties": {key: {"enum": list(components)}},
        "allOf": cases,
    }


def _as_users_write(field: Schema) -> None:
    """A quantity may be text with a unit, a name may look like a number, and one name needs no list."""
    if field.get("unit", "-") != "-":
        field["description"] = f"{field.get('description', '')} [{field['unit']}]"
    for option in (field, *field.get("anyOf", ())):
        if option.get("type") in ("number", "integer") and "unit" in field:
            option["type"] = [option["type"], "string"]
        elif option.get("type") == "string" and "enum" not in option and "const" not in option:
            option.update(_SCALAR)
        elif option.get("items") == _TEXT:
            option.update(type=["array", "string", "number"], items=_SCALAR)


def schema_text() -> str:
    return json.dumps(study_schema(), indent=1) + "\n"
