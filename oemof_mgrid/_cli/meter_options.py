"""The flags that settle what a meter file leaves open, for every command that reads one.

Each is None by default and goes to ``read_meter`` under its own name, which checks the value.
"""

from typing import Annotated, Any

import typer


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
