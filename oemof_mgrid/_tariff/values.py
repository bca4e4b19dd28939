"""The kinds of value that a tariff's keys take, each with its check."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, PlainValidator, WithJsonSchema

LARGEST = 1e15
"""No price or limit is this large; beyond it, sums lose their cents and solvers their footing."""
WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY_GROUPS = {"all": WEEK, "weekdays": WEEK[:5], "weekends": WEEK[5:]}
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_YEAR = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _in_range(value: Any) -> bool:
    return bool(-LARGEST < value < LARGEST)


def unquoted(value: Any) -> Any:
    """The number that a text such as '0.12' spells; any other value as it is."""
    if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value.strip()):
        return int(value) if re.fullmatch(r"\d{1,9}", value.strip()) else float(value)
    return value


def _position(word: Any, names: tuple[str, ...]) -> int | None:
    """Which of the names a word is, in full, in the plural, or cut to three letters or more."""
    stem = word.strip(" .").lower().removesuffix("s") if isinstance(word, str) else ""
    return next((n for n, name in enumerate(names) if stem[2:] and name.startswith(stem)), None)


def _number(value: Any) -> float:
    value = unquoted(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not _in_range(value):
        raise ValueError(
            f"{value!r:.40} is not a usable number. Write it with a decimal point, "
            "without commas or a unit, such as 0.12."
        )
    return float(value)


def _amount(value: Any) -> float:
    if (number := _number(value)) < 0:
        raise ValueError(f"{number:g} is negative. Give 0 or more.")
    return number


def _price(value: Any) -> Any:
    """Check a price: a column's name, one number, or a number for each step."""
    if isinstance(unquoted(value), str) and not re.fullmatch(r"[-+$€£\s\d.,]*", value):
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
    given = list(value) if _is_list(value) else [value]
    values = [unquoted(m) if (n := _position(m, _YEAR)) is None else n + 1 for m in given]
    for month in values or [None]:
        if isinstance(month, bool) or not isinstance(month, Real) or month not in range(1, 13):
            raise ValueError(
                f"{month!r:.40} is not a month. List numbers from 1 to 12, such as [6, 7, 8]."
            )
    return tuple(sorted({int(month) for month in values}))


def _clock(value: Any) -> float:
    value = unquoted(value)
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


def _days(value: Any) -> str | tuple[str, ...]:
    """A key of ``DAY_GROUPS`` if the days are one of those, or else their names."""
    chosen: set[str] = set()
    entries = list(value) if _is_list(value) else [value]
    for entry in (part for given in entries or [""] for part in str(given).lower().split(",")):
        group = next((n for n in DAY_GROUPS if entry.strip() in (n, n.removesuffix("s"))), None)
        ends = [_position(word, WEEK) for word in re.split(r"-|\u2013| to ", entry, maxsplit=1)]
        first = ends[0]
        last = ends[-1]
        if group:
            chosen.update(DAY_GROUPS[group])
        elif first is not None and last is not None:
            chosen.update((WEEK * 2)[first : first + (last - first) % 7 + 1])
        else:
            raise ValueError(
                f"{entry.strip()!r:.40} is not a kind of day. Choose weekdays, weekends or all, "
                "or name days: saturday, [friday, sunday] or mon-sat."
            )
    days = tuple(day for day in WEEK if day in chosen)
    return next((name for name, group in DAY_GROUPS.items() if group == days), days)


def days_in(days: str | tuple[str, ...]) -> tuple[str, ...]:
    """The names of the days that a rule's ``days`` stand for."""
    return DAY_GROUPS[days] if isinstance(days, str) else days


def in_iso(entry: str) -> str:
    """A date such as '8 Mar 2023' as 2023-03-08, and '8 Mar' as 03-08. Other text stays."""
    words = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)", "", entry.lower()))
    months = [n + 1 for word in words if (n := _position(word, _YEAR)) is not None]
    numbers = [int(word) for word in words if word.isdecimal() and len(word) <= 4]
    years = [n for n in numbers if n > 999]
    rest = [n for n in numbers if n <= 999]
    if len(words) != len(years) + 2 or len(months + rest) != 2 or not (months or years):
        return entry
    first, second = months + rest
    orders = [(first, second), (second, first)]
    if months or numbers[0] > 999:
        orders = orders[:1]
    elif "." in entry:  # no country writes the month first with dots
        orders = orders[1:]
    dates = set()
    for month, day in orders:
        with suppress(ValueError):
            dates.add(date((*years, 2000)[0], month, day).isoformat()[0 if years else 5 :])
    if len(dates) > 1:
        raise ValueError(f"{entry!r} can be read in two ways. Write {' or '.join(sorted(dates))}.")
    return dates.pop() if dates else entry


def holidays_of(entry: str, years: Iterable[int]) -> list[date]:
    """The dates that one entry of ``holidays`` stands for."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", entry):
        return [day for day in [date.fromisoformat(entry)] if day.year in years]
    if re.fullmatch(r"\d\d-\d\d", entry):
        day = date.fromisoformat(f"2000-{entry}")
        leap = (day.month, day.day) == (2, 29)
        return [day.replace(year=y) for y in years if not leap or date(y, 3, 1).timetuple()[7] > 60]
    if not re.fullmatch(r"[A-Za-z]{2,3}(-\w[\w ]*)?", entry):
        raise ValueError(entry)
    import holidays

    country, _, region = entry.upper().partition("-")
    spellings = {name.upper(): name for name in holidays.country_holidays(country).subdivisions}
    subdivision = spellings.get(region, region or None)
    return list(holidays.country_holidays(country, subdiv=subdivision, years=years))


def _holidays(value: Any) -> tuple[str, ...]:
    entries = []
    for given in value if _is_list(value) else [value]:
        entry = in_iso(str(given.date() if isinstance(given, datetime) else given).strip())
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
_NUMBER = {"type": "number"}
_TEXT = {"type": "string"}
_MONTH = {"type": "integer", "minimum": 1, "maximum": 12}
_DAY = {"type": "string", "examples": [*DAY_GROUPS, *WEEK, "mon-sat"]}
_SPAN = _array({"type": ["number", "string"]}, minItems=2, maxItems=2)

Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[float, BeforeValidator(_amount), WithJsonSchema({**_NUMBER, "minimum": 0})]
Price = Annotated[Any, PlainValidator(_price), _AS_IS, _either(_NUMBER, _TEXT, _array(_NUMBER))]
Fractions = Annotated[Any, PlainValidator(_fractions), _AS_IS, _either(_NUMBER, _array(_NUMBER))]
Months = Annotated[Any, PlainValidator(_months), _AS_IS, _either(_MONTH, _array(_MONTH))]
Hours = Annotated[Any, PlainValidator(_hours), _AS_IS, _either(_SPAN, _array(_SPAN))]
Holidays = Annotated[Any, PlainValidator(_holidays), _AS_IS, _either(_TEXT, _array(_TEXT))]
Days = Annotated[Any, PlainValidator(_days), _AS_IS, _either(_DAY, _array(_DAY))]
