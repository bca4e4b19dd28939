"""The arguments and flags of the commands that read a site's meter and tariff.

A flag for the meter is None by default and goes to ``read_meter``, which checks the value.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

MeterPaths = Annotated[
    list[Path], typer.Argument(help="CSV, Excel, Green Button or NEM12. Several are read as one.")
]
TariffPath = Annotated[Path, typer.Argument(help="A URDB record, or a tariff in YAML or JSON.")]
Waive = Annotated[
    list[str] | None,
    typer.Option(metavar="FIELD", help="Bill without this URDB field. May be repeated."),
]
PowerFactor = Annotated[
    float | None, typer.Option(help="The site's, for a rate that bills kVA or reactive power.")
]
Prices = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Has the columns that the tariff names. Default: METER."),
]
PricesOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE", help="How to read the prices, as gaps=fill. May be repeated."
    ),
]


def _flag(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the meter file")


Column = Annotated[str | None, _flag("Column of the electricity bought, or 'a + b'.", "NAME")]
Unit = Annotated[str | None, _flag("Unit of the values: kW, kWh, W, Wh, MW or MWh.", "UNIT")]
Stamps = Annotated[str | None, _flag("Which end of its interval a time marks.", "start|end")]
DateOrder = Annotated[str | None, _flag("Order in dates like 01/02/24.", "dmy|mdy|ymd")]
Decimal = Annotated[str | None, _flag("The decimal mark.", "point|comma")]
Timezone = Annotated[str | None, _flag("The site's time zone, such as Europe/Berlin.", "ZONE")]
FileTimezone = Annotated[str | None, _flag("The file's zone, if it is not the site's.", "ZONE")]
DateFormat = Annotated[str | None, _flag("The form of unusual dates, as %d.%m.%Y.", "FORM")]
Sheet = Annotated[str | None, _flag("The sheet of a workbook.", "NAME")]
Encoding = Annotated[str | None, _flag("The text encoding, such as cp1250.", "NAME")]
Gaps = Annotated[str | None, _flag("What to do with missing readings.", "refuse|fill|zero")]
Duplicates = Annotated[
    str | None, _flag("What counts where a time is repeated.", "first|last|mean|sum")
]
Negatives = Annotated[str | None, _flag("Do not count negative values as export.", "refuse|zero")]
Readings = Annotated[
    str | None, _flag("Values for each interval, or a running total.", "interval|cumulative")
]
FirstDay = Annotated[
    str | None, _flag("First day to use; in a file without times, its date.", "YYYY-MM-DD")
]
LastDay = Annotated[str | None, _flag("Last day to use.", "YYYY-MM-DD")]
IntervalMinutes = Annotated[int | None, _flag("The interval of a file without times.", "MINUTES")]


def meter_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that say how to read a file."""
    from ..readers.options import ReadOptions

    return {name: arguments[name] for name in ReadOptions.model_fields}


def price_options(given: list[str] | None, columns: list[str]) -> dict[str, Any]:
    """The keys of ``--prices-option``, checked. One number as ``scale`` is for all ``columns``."""
    from ..._document import Document
    from ..readers.options import checked
    from ..readers.sources import SeriesFile

    options: dict[str, Any] = {}
    for key, _, value in (pair.partition("=") for pair in given or ()):
        key = key.strip().replace("-", "_")
        options[key] = value
        if key in ("scale", "columns"):
            data = Document("--prices-option", "value", value or "{}").data
            options[key] = data if isinstance(data, dict) else dict.fromkeys(columns, data)
    checked(SeriesFile, **options | {"file": ""})
    return options


def as_price_option(key: str) -> str:
    """How a cure names an option of the prices."""
    flag = "--timezone" if key == "timezone" else f"--prices-option {key}=..."
    return f"the option {key} ({flag})"


def fields(waive: list[str] | None) -> list[str]:
    return [name for given in waive or () for name in given.split(",")]
