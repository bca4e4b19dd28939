"""What a user can say about a file: the same names in Python, in a study and as flags."""

import codecs
import re
from datetime import date
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, field_validator

from .._errors import Fault, InputError, suggest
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


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class Settings(BaseModel):
    """A frozen set of options in which an unknown key is an error."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


class ReadOptions(Settings):
    """Settles what a file of readings leaves open. Each is worked out from the file if unset."""

    unit: Unit | None = Field(
        None, description="Unit of the loads: mean power (kW), or energy per interval (kWh)."
    )
    stamps: Literal["start", "end"] | None = Field(
        None, description="Whether a timestamp marks the start or the end of its interval."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="Order of day, month and year in dates such as 01/02/24."
    )
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    timezone: ZoneName | None = Field(
        None, description="The site's time zone, such as Europe/Berlin or UTC-07:00."
    )
    file_timezone: ZoneName | None = Field(
        None, description="The zone of the file's times, if it is not the site's and not stated."
    )
    date_format: str | None = Field(
        None, pattern="%", description="The form of unusual dates, such as %d.%m.%Y %H:%M."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    encoding: str | None = Field(None, description="The text encoding, such as cp1250.")
    gaps: Literal["refuse", "fill", "zero"] | None = Field(
        None,
        description="Missing rows and values: refuse them (a study's default), fill them from "
        "their neighbours, or count them as zero.",
    )
    duplicates: Literal["first", "last", "mean", "sum"] | None = Field(
        None, description="What counts where one interval has several different readings."
    )
    negatives: Literal["refuse", "zero"] | None = Field(
        None, description="Negative loads and yields: refuse them (a study's default), or use 0."
    )
    readings: Literal["interval", "cumulative"] | None = Field(
        None, description="Whether loads are given per interval, or as a meter's running total."
    )
    first_day: date | None = Field(
        None, description="The first day to use; for a file without times, its first row's date."
    )
    last_day: date | None = Field(None, description="The last day to use.")
    interval_minutes: int | None = Field(
        None, ge=1, le=1440, description="Length of an interval, for a file without times."
    )

    @field_validator("unit", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        spelt = {unit.lower(): unit for unit in get_args(Unit)}
        return spelt.get(value.lower(), value) if isinstance(value, str) else value

    @field_validator("decimal", mode="before")
    @classmethod
    def _mark(cls, value: Any) -> Any:
        return {".": "point", ",": "comma"}.get(value, value) if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(value or "utf-8").name)
        except LookupError:
            raise ValueError(f"'{value}' is not an encoding. Try utf-8 or cp1252") from None
        return value


class WeatherOptions(Settings):
    """Settles the clock of a weather file."""

    timezone: ZoneName | None = Field(
        None, description="The site's time zone, if neither this file nor a load tells it."
    )
    shift_hours: float = Field(
        0, ge=-24, le=24, description="Hours to add to the file's times, if they miss the sun."
    )


def checked(model: type[M], **given: Any) -> M:
    """Build a set of options from Python arguments; ``None`` leaves an option at its default."""
    try:
        return model(**{key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        faults = []
        for item in error.errors():
            key = str(item["loc"][0]) if item["loc"] else None
            if item["type"] == "extra_forbidden":
                faults.append(Fault("Not an option", suggest(key, model.model_fields), key=key))
            else:
                faults.append(Fault(item["msg"].removeprefix("Value error, "), key=key))
        raise InputError(*faults) from None
