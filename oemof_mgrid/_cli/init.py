"""``mgrid init``: a first study from a site's own files."""

from pathlib import Path
from typing import Annotated

import typer

from . import meter_options as reading
from .loading import quick_imports
from .output import printable


def init(
    meter: Annotated[Path, typer.Argument(help="CSV, Excel, Green Button or NEM12.")],
    tariff: Annotated[Path, typer.Argument(help="A URDB record, or a tariff in YAML or JSON.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study.")] = Path("study.yaml"),
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="EPW, TMY3 or PVGIS. PV needs it.")
    ] = None,
    waive: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD", help="Bill without this URDB field. May be repeated."),
    ] = None,
    power_factor: Annotated[
        float | None, typer.Option(help="The site's, for a URDB rate that bills kVA.")
    ] = None,
    prices: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Has the columns that the tariff names. Default: METER."),
    ] = None,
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
    with quick_imports():
        from .._starter.files import as_argument
        from .._starter.first_study import SiteFiles, write_first_study

    options = {
        "unit": unit,
        "stamps": stamps,
        "date_order": date_order,
        "decimal": decimal,
        "timezone": timezone,
        "sheet": sheet,
        "encoding": encoding,
        "gaps": gaps,
        "duplicates": duplicates,
        "negatives": negatives,
        "readings": readings,
        "first_day": first_day,
        "last_day": last_day,
        "interval_minutes": interval_minutes,
    }
    waived = [name for given in waive or () for name in given.split(",")]
    site = SiteFiles(meter, tariff, weather, prices, column, waived, power_factor, options)
    notes = write_first_study(site, out)
    lines = [*notes, "", f"Wrote {out}. Next:", f"  mgrid run {as_argument(out)}"]
    typer.echo(printable("\n".join(lines)))
