"""The JSON Schema of a study as it is written, with all its shorthands."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from ..schema.network import Cable
from ..schema.study import study_model
from ..technologies.base import Technology
from .imports import Import
from .map_files import MapFile
from .shorthands import TariffFile

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_TEXT = {"type": "string"}


class _PlainNames(GenerateJsonSchema):
    """Names a part as the manual does: ``Node`` for the class ``NodeSection``."""

    def normalize_name(self, name: str) -> str:
        return super().normalize_name(name).removesuffix("Section")


def json_schema(*plug_ins: type[Technology]) -> dict[str, Any]:
    """The JSON Schema of a study, with the built-in technologies and these plug-ins."""
    schema = study_model(plug_ins).model_json_schema(schema_generator=_PlainNames)
    parts = schema["$defs"]
    top = schema["properties"]
    parts["TariffFile"] = TariffFile.model_json_schema()
    parts["Network"]["properties"] |= Import.model_json_schema()["properties"]
    source = {"anyOf": [_TEXT, *top["series"]["items"]["oneOf"]]}
    top["series"] = _either(
        top["series"], *source["anyOf"], {"type": "array", "items": source, "minItems": 1}
    )
    top["nodes"]["additionalProperties"] = {"anyOf": [_named("Node"), {"type": "null"}]}
    top["$schema"] = _TEXT | {"description": "For editors: where this schema is."}
    grid = parts["Grid"]["properties"]
    tariff = parts["Tariff"]["properties"]
    grid["tariff"] = _either(grid["tariff"], _named("Tariff"), _TEXT, _named("TariffFile"))
    tariff["energy"]["anyOf"].append(_named("EnergyRule"))

    cable = [name for name, field in Cable.model_fields.items() if field.is_required()]
    line = parts["Line"]
    line["required"] = [name for name in line["required"] if name not in cable]
    line["anyOf"] = [{"required": ["type"]}, {"required": cable}]
    parts["MapFile"] = MapFile.model_json_schema() | {"additionalProperties": True}
    network = parts["Network"]["properties"]
    for links in top["pipes"], network["lines"], network["candidate_lines"]:
        parts[links["items"]["$ref"].rpartition("/")[2]]["required"].remove("length_m")
        links["items"] = {"anyOf": [links["items"], _named("MapFile")]}
    schema["required"].remove("nodes")  # a pandapower file can stand in for these two
    parts["Grid"]["required"].remove("node")
    schema["if"] = {
        "required": ["network"],
        "properties": {"network": {"type": "object", "required": ["pandapower"]}},
    }
    schema["else"] = {"required": ["nodes"], "properties": {"grid": {"required": ["node"]}}}
    node = parts["Node"]  # only a study that declares carriers has further keys there
    node["additionalProperties"] = node["properties"]["heat"]
    known = {"additionalProperties": {"propertyNames": {"enum": list(node["properties"])}}}
    schema["anyOf"] = [{"required": [name]} for name in ("carriers", "heat_levels")]
    schema["anyOf"].append({"properties": {"nodes": known}})
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "oemof-mgrid study"}
    return head | _tidied(schema)


def _named(part: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{part}"}


def _either(old: dict[str, Any], *choices: Any) -> dict[str, Any]:
    return {"description": old["description"], "anyOf": list(choices)}


def _tidied(schema: Any) -> Any:
    """A schema with standard keywords only, in which a name may be a number (``from: 3``)."""
    if isinstance(schema, list):
        return [_tidied(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    tidy: dict[str, Any] = {}
    for word, value in schema.items():
        if word in ("properties", "$defs"):
            tidy[word] = {name: _tidied(part) for name, part in value.items()}
        elif word not in ("title", "discriminator"):
            tidy[_BOUNDS.get(word) or word] = value if word == "default" else _tidied(value)
    for word in "minimum", "maximum":  # only a guard against overflow
        if tidy.get(word) in (-1e12, 1e12):
            del tidy[word]
    if tidy.get("type") == "string" and "maxLength" in tidy:
        tidy["type"] = ["string", "integer"]
    return tidy
