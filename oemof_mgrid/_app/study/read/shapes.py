"""What the schema expects at a place in the data, whatever keys the schema has."""

from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from ...._keys import Section
from ..technologies.registry import tags_of
from .draft import Location


def choices(annotation: Any) -> list[Any]:
    """The bare types of a union, or the one type."""
    if get_origin(annotation) is Annotated:
        return choices(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in choices(member)]
    return [annotation]


def is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def keys_of(model: Any) -> dict[str, FieldInfo]:
    """A model's fields, by the names that they have in a file."""
    return {field.alias or name: field for name, field in model.model_fields.items()}


def shape_of(annotation: Any, value: Any) -> Any:
    """The member of a union that a mapping or list is meant as; None if none is."""
    kinds = choices(annotation)
    if isinstance(value, list):
        return next((kind for kind in kinds if get_origin(kind) in (list, tuple)), None)
    if not isinstance(value, dict):
        return None
    models = [kind for kind in kinds if is_model(kind)]
    if len(models) > 1 and all(map(tags_of, models)):
        models = [model for model in models if value.get("type") in tags_of(model)]
    if models:
        return max(models, key=lambda model: len(keys_of(model).keys() & value.keys()))
    return next((kind for kind in kinds if get_origin(kind) is dict), None)


def expected(annotation: Any, data: Any, location: Location) -> Any:
    """The annotation of the value at a location in the data; None if the schema has none."""
    for part in location:
        if (shape := shape_of(annotation, data)) is None:
            return None
        if is_model(shape):
            annotation = getattr(keys_of(shape).get(str(part)), "annotation", None)
        else:
            annotation = get_args(shape)[1 if get_origin(shape) is dict else 0]
        data = data.get(part) if isinstance(data, dict) else data[part]
    return annotation


def keys_at(annotation: Any, data: Any, location: Location) -> dict[str, FieldInfo]:
    """The keys that the mapping at a location may have, even if it stands for a list of one."""
    annotation = expected(annotation, data, location)
    for part in location:
        data = data[part]
    shape = shape_of(annotation, data)
    if shape is None and (listed := shape_of(annotation, [])):
        shape = shape_of(get_args(listed)[0], data)
    return keys_of(shape) if is_model(shape) else {}


def takes_null(annotation: Any) -> bool:
    return NoneType in choices(annotation)


@cache
def _adapter(model: Any, name: str) -> TypeAdapter[Any]:
    listed: Any = list[model.model_fields[name].rebuild_annotation()]  # type: ignore[misc]
    return TypeAdapter(listed, config=Section.model_config)


def salvage(annotation: Any, value: Any) -> Any:
    """What can be made of invalid data, so that checking can go on.

    A key that is not valid takes its default, or None. An entry that is not valid becomes None.
    """
    shape = shape_of(annotation, value)
    if shape is None:
        return value if isinstance(value, str) and str in choices(annotation) else None
    if isinstance(value, list):
        return [salvage(get_args(shape)[0], item) for item in value]
    if not is_model(shape):
        return {key: salvage(get_args(shape)[1], item) for key, item in value.items()}
    try:
        return shape.model_validate(value)
    except ValidationError:
        kept = {}
    for name, field in shape.model_fields.items():
        found = None
        if (key := field.alias or name) in value:
            try:
                found = _adapter(shape, name).validate_python([value[key]])[0]
            except ValidationError:
                if not isinstance(value[key], str):
                    found = salvage(field.annotation, value[key])
        if found is not None or field.is_required():
            kept[name] = found
    return shape.model_construct(**kept)


def sections(value: Any, location: Location = ()) -> Iterator[tuple[Location, Any]]:
    """Every section within a value, with its location."""
    if isinstance(value, Section):
        yield location, value
        for name, field in type(value).model_fields.items():
            yield from sections(getattr(value, name), (*location, field.alias or name))
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from sections(item, (*location, key))
