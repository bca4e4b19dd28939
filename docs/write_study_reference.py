"""Write study.schema.json, and the tables of keys in study.md, from the study's schema.

Run it after changing a key: python docs/write_study_reference.py
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from oemof_mgrid._app.study.read.json_schema import json_schema

DOCS = Path(__file__).parent
MARK = "<!-- write_study_reference.py writes all below this line. -->\n"
NOUNS = {"string": "text", "integer": "whole number", "boolean": "true or false"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def kinds(schema: dict[str, Any], found: list[str]) -> Iterator[str]:
    """What a value may be, in words. Sections that it refers to are added to ``found``."""
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        if name not in found:
            found.append(name)
        yield f"[{name}](#{name.lower()})"
    elif choices := schema.get("anyOf") or schema.get("oneOf"):
        for choice in choices:
            yield from kinds(choice, found)
    elif "const" in schema or "enum" in schema:
        yield from (f"`{word}`" for word in schema.get("enum", [schema.get("const")]))
    elif schema.get("type") == "array":
        yield f"list of ({either(schema.get('items', {}), found)})"
    elif schema.get("type") == "object":
        entry = schema.get("additionalProperties")
        named = "size" if schema.get("propertyNames", {}).get("description") == "size" else "name"
        yield f"{named}: ({either(entry, found)})" if isinstance(entry, dict) else "keys"
    elif isinstance(kind := schema.get("type"), list):
        yield "name"
    elif kind != "null":
        bounds = " and ".join(f"{sign} {schema[k]:g}" for k, sign in BOUNDS.items() if k in schema)
        yield f"{schema.get('format') or NOUNS.get(kind, kind or 'any')} {bounds}".strip()


def either(schema: dict[str, Any], found: list[str]) -> str:
    return ", ".join(dict.fromkeys(kinds(schema, found)))


def table(title: str, section: dict[str, Any], found: list[str]) -> Iterator[str]:
    yield f"\n### {title}\n"
    if about := section.get("description"):
        yield " ".join(about.split("\n\n")[0].split()).replace("``", "`") + "\n"
    yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
    for key, schema in section["properties"].items():
        default = schema.get("default")
        shown = (
            "" if default in (None, "") or isinstance(default, dict | list) else json.dumps(default)
        )
        shown = "required" if key in section.get("required", ()) else shown
        if "x-ideal" in schema:
            shown = f"[typical](plant.md#typical-values), or {json.dumps(schema['x-ideal'])}"
        meaning = schema.get("description", "").replace("|", "\\|")
        yield f"| `{key}` | {either(schema, found)} | {shown} | {meaning} |"


def texts() -> dict[Path, str]:
    """What each file should hold."""
    schema, found = json_schema(), []
    lines = list(table("Top level", schema, found))
    for name in found:
        lines += table(name, schema["$defs"][name], found)
    page = DOCS / "study.md"
    head = page.read_text(encoding="utf-8").partition(MARK)[0]
    return {
        page: head + MARK + "\n".join(lines) + "\n",
        DOCS / "study.schema.json": json.dumps(schema, indent=1) + "\n",
    }


if __name__ == "__main__":
    for path, text in texts().items():
        path.write_text(text, encoding="utf-8", newline="\n")
