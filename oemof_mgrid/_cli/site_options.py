"""The arguments and flags of the commands that read a site's meter and tariff.

A flag for the meter is None by default and goes to ``read_meter``, which checks the value.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

MeterPath = Annotated[Path, typer.Argument(help="CSV, Excel, Green Button or NEM12.")]
TariffPath = Annotated[Path, typer.Argument(help="A URDB record, or a tariff in YAML or JSON.")]
Waive = Annotated[
    list[str] | None,
    typer.Option(metavar="FIELD", help="Bill without this URDB field. May be repeated."),
]
PowerFactor = Annotated[
    float | None, typer.Option(help="The site's, for a URDB rate that bills kVA.")
]
Prices = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Has the columns that the tariff names. Default: METER."),
]


def _flag(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the meter file")


Column = Annotated[str | None, _flag("Column of the electricity bought, or 'a + b'.", "NAME")]
Unit = Annotated[str | None, _flag("Unit of the values: kW, kWh, W, Wh, MW or MWh.", "UNIT")]
Stamps = Annotated[str | None, _flag("Which end of its interval a time marks.", "start|end")]
DateOrder = Annotated[str | None, _flag("Order in dates like 01/02/24.", "dmy|mdy|ymd")]
Decimal = Annotated[str | None, _flag("The decimal mark.", "point|comma")]
Timezone = Annotated[str | None, _flag("The site's time zone, such as Europe/Berlin.", "ZONE")]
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
    from .._readers.options import ReadOptions

    return {name: arguments[name] for name in ReadOptions.model_fields}


def fields(waive: list[str] | None) -> list[str]:
    return [name for given in waive or () for name in given.split(",")]
