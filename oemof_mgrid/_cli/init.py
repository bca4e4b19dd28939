"""``mgrid init``: a first study from a site's own files."""

from pathlib import Path
from typing import Annotated

import typer

from . import site_options as reading
from .loading import quick_imports
from .output import printable


def init(
    meter: reading.MeterPath,
    tariff: reading.TariffPath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study.")] = Path("study.yaml"),
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="EPW, TMY3 or PVGIS. PV needs it.")
    ] = None,
    waive: reading.Waive = None,
    power_factor: reading.PowerFactor = None,
    prices: reading.Prices = None,
    column: reading.Column = None,
    unit: reading.Unit = None,
    stamps: reading.Stamps = None,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    timezone: reading.Timezone = None,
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
        from .._starter.files import as_argument
        from .._starter.first_study import SiteFiles, write_first_study

    options, waived = reading.meter_options(given), reading.fields(waive)
    site = SiteFiles(meter, tariff, weather, prices, column, waived, power_factor, options)
    notes = write_first_study(site, out)
    lines = [*notes, "", f"Wrote {out}. Next:", f"  mgrid run {as_argument(out)}"]
    typer.echo(printable("\n".join(lines)))
