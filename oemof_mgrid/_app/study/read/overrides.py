"""``--set dotted.key=value``."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...._document import Document
from ...._errors import Fault, InputError, suggest
from ..schema.study import study_model
from .carriers import declared
from .draft import Draft, Location, within
from .plug_ins import plug_ins_of
from .shapes import expected, is_model, shape_of, takes_null


def as_overrides(changes: Sequence[str] | Mapping[str, Any]) -> list[str]:
    """Changes as texts of the form ``dotted.key=value``."""
    if isinstance(changes, Mapping):
        return [f"{key}={as_json(value)}" for key, value in changes.items()]
    return [changes] if isinstance(changes, str) else list(changes)


def as_json(value: Any) -> str:
    """Python's data as the text of a study. Raises InputError for what a file could not hold."""

    def plain(item: Any) -> Any:
        if isinstance(item, BaseModel):
            return item.model_dump(mode="json", by_alias=True, exclude_unset=True)
        if isinstance(item, np.generic | np.ndarray):
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        if isinstance(item, PathLike | date):
            return str(item)
        raise TypeError(f"A study cannot hold a {type(item).__name__}")

    try:
        return json.dumps(value, default=plain, ensure_ascii=False)
    except (TypeError, ValueError, RecursionError) as error:
        cure = "Give numbers, texts, lists and mappings; save a series to a file and name that."
        raise InputError(Fault(str(error), cure)) from None


def apply(draft: Draft, override: str) -> None:
    """Change the draft's data, or report why that cannot be done."""
    name, equals, text = override.partition("=")
    parts = re.sub(r"\[(\d+)\]", r".\1", name.strip()).split(".")
    try:
        if not equals or not all(parts):
            raise _refusal("It is not KEY=VALUE", "Write, for instance, grid.co2=0.3.")
        if not text.strip():
            raise _refusal("It has no value", "Give one, or null to remove the key.")
        _write(draft, parts, _value(text.strip()), override)
    except InputError as error:
        draft.faults += [Fault(f.message, f.cure, f"--set {override}") for f in error.faults]


def _refusal(message: str, cure: str) -> InputError:
    return InputError(Fault(message, cure))


def _value(text: str) -> Any:
    if text[0] not in "[{'\"" and "#" in text:
        return text  # YAML would take the rest for a comment
    return Document("--set", "value", text).data


def _write(draft: Draft, parts: list[str], value: Any, override: str) -> None:
    """Set or remove the key that ``parts`` lead to, and record the override that did it."""
    holder: Any = draft.data
    location: Location = ()
    while True:
        if location == ("series",) and len(holder) == 1 and not parts[0].isdecimal():
            parts = ["0", *parts]
        key, parts = _next_key(holder, parts, location)
        location = (*location, key)
        present = holder[key] if isinstance(holder, list) else holder.get(key)
        if not parts:
            break
        if present is None:
            draft.overridden[location] = override
        holder[key] = _opened(draft, present, location)
        holder = holder[key]
    for known in draft.overridden, draft.moved:
        for old in [old for old in known if within(old[:-1], location)]:
            del known[old]
    if value is None and _removes(draft, holder, location):
        _remove(draft, holder, location)
    else:
        draft.overridden[location] = override
        holder[key] = draft.plain(value, location)


def _next_key(holder: Any, parts: list[str], location: Location) -> tuple[Any, list[str]]:
    """The key or index that the parts start with, and the rest. A name may have dots."""
    if isinstance(holder, dict):
        n = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in holder), 1)
        return ".".join(parts[:n]), parts[n:]
    if not re.fullmatch(r"[0-9]{1,9}", parts[0]) or int(parts[0]) > len(holder):
        message = f"{'.'.join(map(str, location))} is a list of {len(holder)}"
        raise _refusal(message, f"Number its entries from 0; {len(holder)} adds one.")
    if int(parts[0]) == len(holder):
        holder.append(None)
    return int(parts[0]), parts[1:]


def _expected(draft: Draft, location: Location) -> Any:
    return expected(study_model(plug_ins_of(draft), declared(draft)), draft.data, location)


def _opened(draft: Draft, value: Any, location: Location) -> Any:
    """A value in the form that has keys, if it is written as a shorthand."""
    if location[0] == "nodes" and location[2:] == ("build",):
        names = draft.get("technologies") if value == "all" else value
        if isinstance(names, list) or (value == "all" and isinstance(names, dict)):
            return dict.fromkeys(map(str, names))
    if isinstance(value, str) and (location == ("grid", "tariff") or location[:-1] == ("series",)):
        return {"file": value}
    if value is None:
        annotation = _expected(draft, location)
        return [] if shape_of(annotation, []) and not shape_of(annotation, {}) else {}
    if not isinstance(value, dict | list):
        name = ".".join(map(str, location))
        raise _refusal(f"{name} is one value and has no keys", f"Set {name} as a whole.")
    return value


def _removes(draft: Draft, holder: Any, location: Location) -> bool:
    """Whether null takes a key out. Otherwise it is the key's value, as in "no limit"."""
    annotation = _expected(draft, location)
    if isinstance(holder, list):
        return True
    section = is_model(shape_of(_expected(draft, location[:-1]), holder))
    if takes_null(annotation) and (section or shape_of(annotation, {}) is None):
        return False
    if location[-1] not in holder and not section:
        raise _refusal(f"There is no '{location[-1]}' to remove", suggest(location[-1], holder))
    return location[-1] in holder or annotation is not None


def _remove(draft: Draft, holder: Any, location: Location) -> None:
    """Remove a key or a list's entry, and keep the later entries' locations right."""
    if isinstance(holder, dict):
        holder.pop(location[-1], None)
        return
    parent = location[:-1]
    index = int(location[-1])
    del holder[index]
    for n in range(index, len(holder)):
        draft.moved[*parent, n] = draft.moved.get((*parent, n + 1), (*parent, n + 1))
    shifted = {}
    for old, text in draft.overridden.items():
        if within(old[:-1], parent) and int(old[len(parent)]) > index:
            shifted[*parent, int(old[len(parent)]) - 1, *old[len(location) :]] = text
        elif not within(old, location):
            shifted[old] = text
    draft.overridden = shifted
