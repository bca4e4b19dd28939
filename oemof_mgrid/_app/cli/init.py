"""``mgrid init``: a first study from a site's own files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ..._errors import InputError
from . import site_options as reading
from .output import printable
from .startup import lasting_imports

_KEY = re.compile(r"series\.(\d)\.(\w+)(?:\.\w+)?")


def _bill(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="A load from the bills")


def init(
    meter: Annotated[
        list[Path] | None,
        typer.Argument(
            help="CSV, Excel, Green Button or NEM12; several are read as one. Or --kwh."
        ),
    ] = None,
    *,
    tariff: reading.TariffPath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study.")] = Path("study.yaml"),
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A year of weather, such as an EPW, for PV.")
    ] = None,
    shift_hours: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Added to the weather file's times.")
    ] = None,
    kwh: Annotated[
        str | None, _bill("In place of a meter: the year's kWh, or twelve months'.", "TOTALS")
    ] = None,
    profile: Annotated[
        str | None, _bill("Its standard load profile. Default: commercial.", "NAME")
    ] = None,
    year: Annotated[int | None, _bill("Its calendar year. Default: 2025.", "YYYY")] = None,
    holidays: Annotated[str | None, _bill("Its holidays, such as US or DE-BY.", "REGION")] = None,
    heat_kwh: Annotated[
        str | None, _bill("The heat used in the year, or in twelve months.", "TOTALS")
    ] = None,
    heat_profile: Annotated[
        str | None, _bill("The building that uses it. Default: commercial.", "NAME")
    ] = None,
    waive: reading.Waive = None,
    power_factor: reading.PowerFactor = None,
    prices: reading.Prices = None,
    prices_option: reading.PricesOption = None,
    column: reading.Column = None,
    unit: reading.Unit = None,
    stamps: reading.Stamps = None,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    timezone: reading.Timezone = None,
    file_timezone: reading.FileTimezone = None,
    date_format: reading.DateFormat = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    gaps: reading.Gaps = None,
    duplicates: reading.Duplicates = None,
    negatives: reading.Negatives = None,
    readings: reading.Readings = None,
    first_day: reading.FirstDay = None,
    last_day: reading.LastDay = None,
    interval_minutes: reading.IntervalMinutes = None,
) -> None:
    """Write a study that runs as it stands, from a tariff and a meter or bills.

    No file is overwritten.
    """
    given = dict(locals())
    with lasting_imports():
        from ..._tariff.urdb import read_tariff
        from ..readers.options import option
        from ..starter.bills import Bills
        from ..starter.files import as_argument
        from ..starter.first_study import SiteFiles, write_first_study

    options = reading.meter_options(given)
    waived = reading.fields(waive)
    rules = read_tariff(tariff, waived, power_factor=power_factor) if prices_option else None
    own = reading.price_options(prices_option, rules.columns() if rules else [])
    bills = Bills(kwh, profile, heat_kwh, heat_profile, year, holidays)
    site = SiteFiles(
        meter or [],
        tariff,
        weather,
        prices,
        column,
        waived,
        power_factor,
        options,
        own,
        shift_hours,
        bills,
    )

    def flag(entry: re.Match[str]) -> str:
        """The flag that writes a key such as series.0.gaps."""
        key = "column" if entry[2] == "columns" else entry[2]
        of_prices = key == "scale" or (prices and entry[1] == str(int(bool(meter))))
        return reading.as_price_option(key) if of_prices else option(key)

    try:
        notes = write_first_study(site, out)
    except InputError as error:
        cures = (_KEY.sub(flag, fault.cure) for fault in error.faults)
        faults = (
            replace(fault, cure=cure) for fault, cure in zip(error.faults, cures, strict=True)
        )
        raise InputError(*faults) from None
    lines = [*notes, "", f"Wrote {out}. Next:", f"  mgrid run {as_argument(out)}"]
    typer.echo(printable("\n".join(lines)))
