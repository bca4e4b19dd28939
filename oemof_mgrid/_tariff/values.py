"""The kinds of value that a tariff's keys take, each with its check."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, PlainValidator, WithJsonSchema

LARGEST = 1e15
"""No price or limit is this large; beyond it, sums lose their cents and solvers their footing."""


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _in_range(value: Any) -> bool:
    return bool(-LARGEST < value < LARGEST)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not _in_range(value):
        raise ValueError(
            f"{value!r:.40} is not a usable number. Write it with a decimal point, "
            "without quotes or a unit, such as 0.12."
        )
    return float(value)


def _amount(value: Any) -> float:
    if (number := _number(value)) < 0:
        raise ValueError(f"{number:g} is negative. Give 0 or more.")
    return number


def _price(value: Any) -> Any:
    if isinstance(value, str) and not re.fullmatch(r"[-+$€£\s\d.,]*", value):
        return str(value)
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not _is_list(value):
        return _number(value)
    values = value.tolist() if hasattr(value, "tolist") else value
    numbers: list[float] = []
    try:
        numbers.extend(map(_number, values))
    except ValueError as error:
        raise ValueError(f"In step {len(numbers)}, {error}") from None
    return tuple(numbers)


def _fractions(value: Any) -> tuple[float, ...]:
    values = tuple(map(_amount, value if _is_list(value) else [value] * 12))
    if len(values) != 12:
        raise ValueError(f"It has {len(values)} values. Give one, or one for each month.")
    if max(values) > 1:
        raise ValueError(f"{max(values):g} is above 1. Give a fraction: 0.8 for 80%.")
    return values


def _months(value: Any) -> tuple[int, ...]:
    values = list(value) if _is_list(value) else [value]
    for month in values or [None]:
        if isinstance(month, bool) or not isinstance(month, Real) or month not in range(1, 13):
            raise ValueError(
                f"{month!r:.40} is not a month. List numbers from 1 to 12, such as [6, 7, 8]."
            )
    return tuple(sorted({int(month) for month in values}))


def _clock(value: Any) -> float:
    if isinstance(value, str) and (match := re.fullmatch(r"(\d\d?):([0-5]\d)", value.strip())):
        value = int(match[1]) + int(match[2]) / 60
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 24:
        raise ValueError(f"{value!r:.40} is not a time of day. Give 0 to 24, or '08:30'.")
    return float(value)


def _hours(value: Any) -> tuple[tuple[float, float], ...]:
    spans = list(value) if _is_list(value) else [value]
    if not any(map(_is_list, spans)):
        spans = [spans]
    if not all(_is_list(span) and len(span) == 2 for span in spans):
        raise ValueError("Not pairs of [from, to]. Write, for instance, [[9, 12], [18, 21]].")
    hours = tuple((_clock(start), _clock(end)) for start, end in spans)
    if any(start == end or start - end == 24 for start, end in hours):
        raise ValueError("A span ends where it starts. For the whole day, leave out hours.")
    return hours


def _days(value: Any) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    for name in ("all", "weekdays", "weekends"):
        if word in (name, name.removesuffix("s")):
            return name
    raise ValueError(f"{value!r:.40} is not a kind of day. Choose weekdays, weekends or all.")


def holidays_of(entry: str, years: Iterable[int]) -> list[date]:
    """The dates that one entry of ``holidays`` stands for."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", entry):
        return [day for day in [date.fromisoformat(entry)] if day.year in years]
    if re.fullmatch(r"\d\d-\d\d", entry):
        day = date.fromisoformat(f"2000-{entry}")
        leap = (day.month, day.day) == (2, 29)
        return [day.replace(year=y) for y in years if not leap or date(y, 3, 1).timetuple()[7] > 60]
    if not re.fullmatch(r"[A-Za-z]{2,3}(-\w+)?", entry):
        raise ValueError(entry)
    import holidays

    country, _, region = entry.upper().partition("-")
    return list(holidays.country_holidays(country, subdiv=region or None, years=years))


def _holidays(value: Any) -> tuple[str, ...]:
    entries = []
    for given in value if _is_list(value) else [value]:
        entry = str(given.date() if isinstance(given, datetime) else given)
        try:
            holidays_of(entry, [])
        except (ValueError, NotImplementedError):
            raise ValueError(
                f"{entry!r:.40} is not a holiday. Give a date (2024-12-25), a day of every year "
                "('12-25'), or the ISO code of a country or region (US, DE-BY)."
            ) from None
        entries.append(entry)
    return tuple(entries)


def _array(items: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {"type": "array", "items": items, **more}


def _either(*schemas: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": list(schemas)})


_AS_IS = PlainSerializer(lambda value: value)
_NUMBER, _TEXT = {"type": "number"}, {"type": "string"}
_MONTH = {"type": "integer", "minimum": 1, "maximum": 12}
_SPAN = _array({"type": ["number", "string"]}, minItems=2, maxItems=2)

Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[float, BeforeValidator(_amount), WithJsonSchema({**_NUMBER, "minimum": 0})]
Price = Annotated[Any, PlainValidator(_price), _AS_IS, _either(_NUMBER, _TEXT, _array(_NUMBER))]
Fractions = Annotated[Any, PlainValidator(_fractions), _AS_IS, _either(_NUMBER, _array(_NUMBER))]
Months = Annotated[Any, PlainValidator(_months), _AS_IS, _either(_MONTH, _array(_MONTH))]
Hours = Annotated[Any, PlainValidator(_hours), _AS_IS, _either(_SPAN, _array(_SPAN))]
Holidays = Annotated[Any, PlainValidator(_holidays), _AS_IS, _either(_TEXT, _array(_TEXT))]
Days = Annotated[
    str, BeforeValidator(_days), WithJsonSchema({"enum": ["all", "weekdays", "weekends"]})
]
