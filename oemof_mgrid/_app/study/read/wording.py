"""Validate data against the schema, and tell its faults in plain words."""

import re
from collections import defaultdict
from difflib import get_close_matches
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError

from ...._errors import suggest
from ..technologies.registry import tags_of
from .draft import Draft, Location, within
from .shapes import choices, expected, is_model, keys_at, keys_of, salvage

_BOUNDS = {
    "greater_than": ("gt", "above {:g}"),
    "greater_than_equal": ("ge", "of {:g} or more"),
    "less_than": ("lt", "below {:g}"),
    "less_than_equal": ("le", "of at most {:g}"),
}
_NOUNS = {
    float: "a number",
    int: "a whole number",
    str: "text",
    bool: "true or false",
    list: "a list",
    tuple: "a list",
    dict: "keys with values",
}


def validate(draft: Draft, model: Any, data: Any, root: Location = ()) -> Any:
    """The model of the data at ``root``. If it has faults, they are reported and it is salvaged."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found: dict[Location, list[Any]] = defaultdict(list)
        for item in error.errors():
            found[_location(item, data)].append(item)
    meant: set[Location] = set()
    for location, items in sorted(found.items(), key=lambda pair: pair[1][0]["type"] == "missing"):
        telling = [item for item in items if not _of_shape(item)]
        deeper = not telling and any(o != location and within(o, location) for o in found)
        if deeper or location in meant:
            continue  # another member of a union fits better, or the key is only misspelt
        item = (telling or items)[0]
        if item["type"] == "extra_forbidden":
            parent = location[:-1]
            keys = list(keys_at(model, data, parent))
            message, cure, close = _unknown(str(location[-1]), keys, item["input"])
            if (*root, *parent)[:-1] == ("nodes",) and cure.startswith("Choose"):
                cure += f" If it is a load, declare its carrier: carriers: [{location[-1]}]."
            meant |= {(*parent, key) for key in close if key not in _at(data, parent)}
        elif item["type"].startswith("union_tag"):
            message, cure = _no_type(item, expected(model, data, location))
            location = (*location, "type")
        else:
            message, cure = _words(item, location, model, data)
        whole = item["type"] == "value_error" and isinstance(item["input"], dict)
        draft.fault((*root, *location), message, cure, spoils=not whole)
    draft.faulty |= {(*root, *location) for location in meant}
    return salvage(model, data)


def _at(data: Any, location: Location) -> Any:
    for part in location:
        data = data[part]
    return data


def _location(item: Any, data: Any) -> Location:
    """An error's location, without the names that pydantic gives to the members of a union."""
    kept = []
    parts = item["loc"]
    for n, part in enumerate(parts, 1):
        if isinstance(data, dict):
            real = part in data and (n == len(parts) or part != data.get("type"))
        else:
            real = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if real:
            data = data[part]
        if real or (item["type"] == "missing" and n == len(parts)):
            kept.append(part)
    return tuple(kept)


def _of_shape(item: Any) -> bool:
    """Whether an error only says that the value is of another kind."""
    return bool(item["type"].endswith(("_type", "_parsing", "literal_error", "int_from_float")))


def _unknown(key: str, keys: list[str], value: Any) -> tuple[str, str, list[str]]:
    if key.isdecimal() and value is None:
        return "A comma has split a number", "Write 1200.5: a decimal point, and no commas.", []
    if ":" in key and value is None:
        return "Unknown key", "Put a space after the colon.", []
    close = get_close_matches(key.lower(), keys, n=1)
    return "Unknown key", suggest(key.lower(), keys), close


def _no_type(item: Any, annotation: Any) -> tuple[str, str]:
    tags = [tag for kind in choices(annotation) if is_model(kind) for tag in tags_of(kind)]
    if "tag" not in item["ctx"]:
        return "It is missing", f"Add one of: {', '.join(tags)}."
    return f"There is no type {item['ctx']['tag']!r:.60}", suggest(item["ctx"]["tag"].lower(), tags)


def _words(item: Any, location: Location, model: Any, data: Any) -> tuple[str, str]:
    """The message and the cure for one of pydantic's errors."""
    kind = item["type"]
    value = item["input"]
    context = item.get("ctx", {})
    if kind == "missing":
        field = keys_at(model, data, location[:-1]).get(str(location[-1]))
        about = getattr(field, "description", None)
        return "It is missing", f"Add it: {about[0].lower()}{about[1:]}" if about else "Add it."
    if kind == "literal_error" and item["loc"][-1] == "[key]":
        return "Unknown key", suggest(value, re.findall(r"'([^']*)'", context["expected"]))
    if kind in _BOUNDS:
        name, words = _BOUNDS[kind]
        limit = context[name]
        number = float(str(value))
        cure = f"Give a number {words.format(limit)}."
        percent = kind.startswith("less") and limit <= 3 and 1.5 * limit <= number <= 100 * limit
        if percent and location[-1] != "cop":
            cure = f"Give a fraction: {number / 100:g} for {number:g}%."
        return f"{number:g} is too {'high' if kind.startswith('less') else 'low'}", cure
    if kind in ("too_short", "too_long"):
        if kind == "too_short":
            cure = f"Give at least {context['min_length']}."
        else:
            cure = f"Give at most {context['max_length']}."
        return f"It has {len(value)} entries", cure
    if kind == "string_too_short":
        return "A name is empty", "Give one."
    if kind == "string_too_long":
        return "A name is too long", f"Use at most {context['max_length']} characters."
    if kind == "finite_number":
        return f"{value} is not a usable number", "Give a finite one."
    if kind.startswith("date"):
        return f"{value!r:.60} is not a date", "Write it as 2024-01-31."
    if _of_shape(item):
        return _wrong_shape(value, expected(model, data, location))
    message, _, cure = item["msg"].removeprefix("Value error, ").partition(". ")
    return message, cure and f"{cure.rstrip('.')}."


def _wrong_shape(value: Any, annotation: Any) -> tuple[str, str]:
    """The message and the cure for a value of the wrong kind, such as text for a number."""
    kinds = choices(annotation)
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    nouns = [repr(word) for word in words]
    for kind in kinds:
        if is_model(kind):
            needed = [key for key, field in keys_of(kind).items() if field.is_required()]
            nouns.append(f"keys such as {', '.join((needed or list(keys_of(kind)))[:3])}")
        elif noun := _NOUNS.get(get_origin(kind) or kind):
            nouns.append(noun)
    cure = f"Give {' or '.join(list(dict.fromkeys(nouns))[:6])}." if nouns else "Correct it."
    if value is None:
        return "It has no value", cure
    if isinstance(value, dict | list):
        return f"{'A list does' if isinstance(value, list) else 'Keys do'} not fit here", cure
    text = str(value)
    if text in map(str, words):
        cure = "Write it without quotes."
    elif words and get_close_matches(text.lower(), map(str, words)):
        cure = suggest(text.lower(), words)
    elif float in kinds and (percent := re.fullmatch(r"(\d+\.?\d*) ?%", text)):
        cure = f"Give a fraction: {float(percent[1]) / 100:g}."
    elif float in kinds and re.search(r"\d", text):
        cure = "Write a number with a decimal point, and without a unit or grouped thousands."
    elif str in kinds:
        cure = "Put it in quotes."
    elif "a list" in nouns:
        cure += " A list is written in [ ]."
    return f"{text!r:.60} does not fit here", cure
