"""``mgrid bill``: what a tariff charges for a meter's readings."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import Fault, InputError, suggest
from . import site_options as reading
from .output import printable


def bill(
    tariff: reading.TariffPath,
    meter: reading.MeterPath,
    column: reading.Column = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    waive: reading.Waive = None,
    power_factor: reading.PowerFactor = None,
    first_year: Annotated[
        bool, typer.Option("--first-year", help="Ratchets find no peaks before the readings.")
    ] = False,
    prices: reading.Prices = None,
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
    """Print the monthly bill for a meter's readings, charge by charge."""
    options, waived = reading.meter_options(locals()), reading.fields(waive)
    from .._readers.meters.meter import read_meter
    from .._tariff.bill import bill as calculate
    from .._tariff.metered import on_the_clock
    from .._tariff.urdb import read_tariff

    rules = read_tariff(tariff, waived, power_factor=power_factor)
    if first_year:
        rules = rules.model_copy(update={"year_repeats": False})
    read = read_meter(meter, column=column, **options)
    series, notes = None, read.describe().splitlines()
    if rules.columns():
        if prices:
            options = {key: options[key] for key in ("date_order", "timezone")}
        series = _series(prices or meter, options, rules.columns(), read, notes)
    calendar = on_the_clock(read.kw.index, read.interval_minutes, series)
    try:
        result = calculate(rules, calendar, read.kw, read.export_kw)
    except InputError as error:
        raise InputError(*(replace(fault, file=str(tariff)) for fault in error.faults)) from None
    notes += result.notes
    title = rules.name or tariff.name
    typer.echo(_as_json(title, result, notes) if as_json else _as_text(title, result, notes))


def _series(file: Path, options: Any, names: list[str], meter: Any, notes: list[str]) -> Any:
    """The named columns, as they stand at the start of each of the meter's intervals."""
    from .._readers.options import checked
    from .._readers.series.aligned import read_series
    from .._readers.sources import SeriesFile

    source = checked(SeriesFile, file=str(file), **options)
    found = read_series([source], Path(), dict.fromkeys(names, "price"))
    if missing := [name for name in names if name not in found.table]:
        message = f"The tariff needs a column '{missing[0]}'"
        cure = f"{suggest(missing[0], found.available)} Or name its file with --prices."
        raise InputError(Fault(message, cure, str(file)))
    table, starts = found.table, meter.kw.index
    if found.days is not None or len(table) < 2:
        raise InputError(Fault("It has no dates", "Give a time in each row.", str(file)))
    step, own = table.index[1] - table.index[0], f"{meter.interval_minutes}min"
    if step.total_seconds() < 60 * meter.interval_minutes:
        table, step = table.resample(own).mean(), own
    table = table.reindex(starts.floor(step))
    if (absent := table.isna().any(axis=1).to_numpy()).any():
        message = f"It has no value for {starts[absent][0]:%Y-%m-%d %H:%M}"
        raise InputError(Fault(message, "Cover all of the meter's readings.", str(file)))
    notes += found.notes
    return table


def _as_json(title: str, result: Any, notes: list[str]) -> str:
    from .._tariff.bill import by_month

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
