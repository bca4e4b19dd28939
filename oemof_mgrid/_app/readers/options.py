"""What a user can say about a file: the same names in Python, in a study and as flags."""

import codecs
import re
from datetime import date
from typing import Annotated, Any, Literal, TypeVar, get_args

import pydantic
from pydantic import AfterValidator, BaseModel, BeforeValidator, field_validator

from ..._errors import Fault, InputError, suggest
from ..._keys import Section, key
from ..._tariff.values import in_iso
from .clocks import zone_of

Unit = Literal["kW", "kWh", "W", "Wh", "MW", "MWh"]
M = TypeVar("M", bound=BaseModel)
OPTION = re.compile(r"the option (\w+) \(--[\w-]+\)")


def option(name: str, value: object = "") -> str:
    """An option in a cure, with its flag. Where it is set otherwise, replace ``OPTION``."""
    return f"the option {name} (--{name.replace('_', '-')}){' to ' if value != '' else ''}{value}"


def _known_zone(name: str) -> str:
    zone_of(name)
    return name


Day = Annotated[date, BeforeValidator(lambda day: in_iso(day) if isinstance(day, str) else day)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]


class ReadOptions(Section):
    """Settles what a file of readings leaves open. Each is worked out from the file if unset."""

    unit: Unit | None = key(None, "Of the loads: mean power (kW), or energy per interval (kWh).")
    stamps: Literal["start", "end"] | None = key(None, "Which end of its interval a time marks.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = key(None, "The order in dates like 01/02/24.")
    decimal: Literal["point", "comma"] | None = key(None, "The decimal mark.")
    timezone: ZoneName | None = key(
        None, "The site's time zone, such as Europe/Berlin or UTC-07:00."
    )
    file_timezone: ZoneName | None = key(None, "The zone of its times, if that is not the site's.")
    date_format: str | None = key(None, "The form of unusual dates, such as %d.%m.%Y.", pattern="%")
    sheet: str | None = key(None, "The sheet of a workbook.")
    encoding: str | None = key(None, "The text encoding, such as cp1250.")
    gaps: Literal["refuse", "fill", "zero"] | None = key(
        None,
        "Missing rows and values: refuse them (a study's default), fill them from "
        "their neighbours, or count them as zero.",
    )
    duplicates: Literal["first", "last", "mean", "sum"] | None = key(
        None, "What counts where one interval has several different readings."
    )
    negatives: Literal["refuse", "zero"] | None = key(
        None, "Negative loads and yields: refuse them (a study's default), or use 0."
    )
    readings: Literal["interval", "cumulative"] | None = key(
        None, "Whether loads are given per interval, or as a meter's running total."
    )
    first_day: Day | None = key(None, "The first day to use; without times, the first row's date.")
    last_day: Day | None = key(None, "The last day to use.")
    interval_minutes: int | None = key(None, "For a file without times.", ge=1, le=1440)

    @field_validator("unit", "decimal", "stamps", "gaps", "duplicates", "negatives", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        spelt = {unit.lower(): unit for unit in get_args(Unit)} | {".": "point", ",": "comma"}
        return spelt.get(value.lower(), value.lower()) if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(value or "utf-8").name)
        except LookupError:
            raise ValueError(f"'{value}' is not an encoding. Try utf-8 or cp1252") from None
        return value


class WeatherOptions(Section):
    """Settles the clock of a weather file."""

    timezone: ZoneName | None = key(None, "The site's time zone, if no file tells it.")
    shift_hours: float = key(0, "Added to the file's times, if they miss the sun.", ge=-24, le=24)


def checked(model: type[M], **given: Any) -> M:
    """Build a set of options from Python arguments; ``None`` leaves an option at its default."""
    try:
        return model(**{name: value for name, value in given.items() if value is not None})
    except pydantic.ValidationError as error:
        faults = []
        for item in error.errors():
            name = str(item["loc"][0]) if item["loc"] else None
            if item["type"] == "extra_forbidden":
                faults.append(Fault("Not an option", suggest(name, model.model_fields), key=name))
            else:
                faults.append(Fault(item["msg"].removeprefix("Value error, "), key=name))
        raise InputError(*faults) from None
