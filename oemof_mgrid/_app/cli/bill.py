"""``mgrid bill``: what a tariff charges for a meter's readings."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ..._errors import InputError, suggest
from . import site_options as reading
from .output import printable


def bill(
    tariff: reading.TariffPath,
    meter: reading.MeterPaths,
    column: reading.Column = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    waive: reading.Waive = None,
    power_factor: reading.PowerFactor = None,
    first_year: Annotated[
        bool, typer.Option("--first-year", help="Ratchets find no peaks before the readings.")
    ] = False,
    prices: reading.Prices = None,
    prices_option: reading.PricesOption = None,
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
    """Print the monthly bill for a meter's readings, charge by charge."""
    options = reading.meter_options(locals())
    waived = reading.fields(waive)
    from ..._tariff.bill import bill as calculate
    from ..._tariff.metered import check_clock, on_the_clock
    from ..._tariff.urdb import read_tariff
    from ..readers.meters.meter import read_meter

    rules = read_tariff(tariff, waived, power_factor=power_factor)
    if first_year:
        rules = rules.model_copy(update={"year_repeats": False})
    read = read_meter(meter, column=column, **options)
    check_clock(rules, read)
    series = None
    notes = read.describe().splitlines()
    if names := rules.columns():
        if prices:
            options = {key: options[key] for key in ("date_order", "timezone")}
        own = reading.price_options(prices_option, names)
        files = [str(path) for path in ([prices] if prices else meter)]
        series = _prices(options | own | {"file": files}, names, read, notes)
    calendar = on_the_clock(read.kw.index, read.interval_minutes, series)
    try:
        result = calculate(rules, calendar, read.kw, read.export_kw)
    except InputError as error:
        raise InputError(*(replace(fault, file=str(tariff)) for fault in error.faults)) from None
    notes += result.notes
    title = rules.name or tariff.name
    typer.echo(_as_json(title, result, notes) if as_json else _as_text(title, result, notes))


def _prices(options: dict[str, Any], names: list[str], meter: Any, notes: list[str]) -> Any:
    """The named columns, each as its mean over each of the meter's intervals."""
    import pandas as pd

    from ..readers.options import OPTION, checked
    from ..readers.series.offers import FileOffer
    from ..readers.sources import SeriesFile
    from ..readers.timing.site import on_the_steps, real_times, site_clock, slots_at

    def respelt(text: str) -> str:
        return OPTION.sub(lambda found: reading.as_price_option(found[1]), text)

    starts = meter.kw.index
    table = {}
    try:
        offer = FileOffer(checked(SeriesFile, **options), Path())
        if offer.days is not None:
            raise offer.reading.refuse("It has no dates", "Give a time in each row.")
        for name in names:
            if not offer.rank(name):
                cure = f"{suggest(name, offer.names)} Or name its file with --prices."
                raise offer.reading.refuse(f"The tariff needs a column '{name}'", cure)
            series = offer.timeline(name, "price")
            site = site_clock(meter._timeline, [series])
            series = on_the_steps(series, site)
            real = real_times(series, site, starts.as_unit("s").asi8, starts.duplicated())
            slots = slots_at(series, real, 60 * meter.interval_minutes)
            table[name] = offer.means(name, "price", series, "", slots)
    except InputError as error:
        raise InputError(*(replace(f, cure=respelt(f.cure)) for f in error.faults)) from None
    notes += [f"{offer.reading.file}: {respelt(note)}" for note in offer.reading.notes]
    return pd.DataFrame(table)


def _as_json(title: str, result: Any, notes: list[str]) -> str:
    from ..._tariff.bill import by_month

    summary = {
        "tariff": title,
        "annual_total": result.annual_total,
        "total_kwh": result.total_kwh,
        "peak_kw": result.peak_kw,
        "export_kwh": float(result.usage["export_kwh"].sum()),
        "parts": result.parts,
        "months": by_month(result).to_dict("records"),
        "notes": notes,
    }
    return json.dumps(summary, indent=2)


def _as_text(title: str, result: Any, notes: list[str]) -> str:
    table = result.usage.drop(columns="days").join(result.months)
    table = table.loc[:, table.any() | table.columns.isin(["kwh", "total"])].copy()
    table.loc["total"] = table.sum()
    if "peak_kw" in table:
        table.loc["total", "peak_kw"] = result.peak_kw
    body = table.to_string(float_format="{:,.2f}".format, index_names=False)
    text = "\n".join([title, "", body, "", *notes])
    return printable(text)
