"""``mgrid init``: a first study from a site's own files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from .._errors import InputError
from . import site_options as reading
from .loading import quick_imports
from .output import printable

_KEY = re.compile(r"series\.(\d)\.(\w+)(?:\.\w+)?")


def init(
    meter: reading.MeterPaths,
    tariff: reading.TariffPath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study.")] = Path("study.yaml"),
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="EPW, TMY3, NSRDB or PVGIS, for PV.")
    ] = None,
    shift_hours: Annotated[
        float | None, typer.Option(metavar="HOURS", help="Added to the weather file's times.")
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
    """Write a study that runs as it stands, from a meter and a tariff. No file is overwritten."""
    given = dict(locals())
    with quick_imports():
        from .._readers.options import option
        from .._starter.files import as_argument
        from .._starter.first_study import SiteFiles, write_first_study
        from .._tariff.urdb import read_tariff

    options, waived = reading.meter_options(given), reading.fields(waive)
    rules = read_tariff(tariff, waived, power_factor=power_factor) if prices_option else None
    own = reading.price_options(prices_option, rules.columns() if rules else [])
    site = SiteFiles(
        meter, tariff, weather, prices, column, waived, power_factor, options, own, shift_hours
    )

    def flag(entry: re.Match[str]) -> str:
        """The flag that writes a key such as series.0.gaps."""
        key = "column" if entry[2] == "columns" else entry[2]
        of_prices = key == "scale" or (prices and entry[1] == "1")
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
