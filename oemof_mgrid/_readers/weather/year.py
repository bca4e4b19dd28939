"""Read EPW, TMY3 and PVGIS weather through pvlib, onto one convention of time."""

import csv
import io
import json
import re
import warnings
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._types import Array
from ..faults import refuse, refuse_rows
from ..options import WeatherOptions, zone_of
from ..tables import files

MAX_WEATHER_BYTES = 50_000_000
_RANGES = {
    "ghi": (-10, 1500),
    "dni": (-10, 1500),
    "dhi": (-10, 1200),
    "temp_air": (-90, 60),
    "wind_speed": (0, 90),
}
_AGAIN = "Download it again, and use it as it comes."


@dataclass(frozen=True, eq=False)
class Weather:
    """A year of hourly weather at one site.

    ``table`` has the columns of ``_RANGES``. Its index is the UTC instant that each row best
    stands for: the middle of its hour, or the instant of a satellite's sample.
    """

    file: str
    table: pd.DataFrame
    latitude: float
    longitude: float
    altitude: float
    zone: tzinfo
    year: int
    sun: pd.DataFrame


def read_weather(path: Path, name: str, options: WeatherOptions) -> Weather:
    """Read a weather file, whose format is told by its content."""
    from pvlib import solarposition

    data = files.load(path, name)
    if data.startswith(files.WORKBOOKS):
        raise refuse("The file is a workbook", "Save it as CSV, or use the download.", name)
    if len(data) > MAX_WEATHER_BYTES:
        raise refuse("The file is larger than the limit of 50 MB", "Give one year.", name)
    text = files.decode(data, name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table, site, minutes, lines = _parse(text, name)
        latitude, longitude, altitude = (float(x) for x in site[:3])
        offset = None if site[3] is None else timezone(timedelta(hours=float(site[3])))
        table = table[list(_RANGES)].apply(pd.to_numeric, errors="coerce")
    except InputError:
        raise
    except Exception as error:  # pvlib passes on whatever its parsers meet
        cause = str(error).strip().split("\n")[0][:100]
        message = f"The weather file is damaged: a header or a cell is not as published ({cause})"
        raise refuse(message, _AGAIN, name) from None
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and -500 < altitude < 9000):
        raise refuse("The site's latitude, longitude or height is not valid", _AGAIN, name)
    zone = zone_of(options.timezone) if options.timezone else offset
    if zone is None:
        cure = (
            f"Set timezone to the site's, such as Europe/Rome or UTC{round(longitude / 15):+03}:00."
        )
        raise refuse("PVGIS times are in UTC, and the site's clock is not known", cure, name)
    if table.empty or len(lines) < len(table):
        raise refuse("The weather file is damaged: its rows cannot be found", _AGAIN, name)
    for column, (low, high) in _RANGES.items():
        if (bad := np.flatnonzero(~table[column].between(low, high))).size:
            value = table[column].iloc[bad[0]]
            message = "Not a number" if np.isnan(value) else f"{value:g} is out of range"
            raise refuse_rows(message, f"Give {low} to {high}.", name, lines[bad], column)
    year, starts = _one_year(table.index, lines, name)
    late = minutes + 60 * options.shift_hours - 60 * float(site[3] or 0)
    table.index = (starts + pd.Timedelta(minutes=late)).tz_localize("UTC")
    table[["ghi", "dni", "dhi"]] = table[["ghi", "dni", "dhi"]].clip(lower=0)
    sun = solarposition.get_solarposition(table.index, latitude, longitude, altitude)
    _check_against_sun(table, sun, name, options.shift_hours)
    return Weather(name, table, latitude, longitude, altitude, zone, year, sun)


def _plain_cell(cell: str, decimal_comma: bool) -> str:
    group = "." if decimal_comma else ","
    if re.fullmatch(rf"-?[1-9]\d{{0,2}}([{group}]\d{{3}})+([.,]\d+)?", cell):
        cell = cell.replace(group, "")
    return cell.replace(",", "." if re.fullmatch(r"-?\d+,\d+", cell) else " ")


def _plain_rows(text: str) -> list[tuple[int, list[str]]]:
    """Rows with their lines, free of what a spreadsheet adds on saving, from the format's start."""
    lines = text.split("\n", 20_000)[:20_000]
    middle = lines[len(lines) // 2]
    separator = next((mark for mark in ";\t" if middle.count(mark) > 3), ",")
    comma = separator != "," and bool(re.search(r"\d,\d", middle))
    rows = []
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
        if separator != "," or '"' in line:
            cells = [_plain_cell(cell, comma) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    for i, (_, cells) in enumerate(rows[:30]):
        if found := re.match(r"LOCATION$|Latitude \(decimal|(Date \(MM/DD/YYYY\))", cells[0]):
            return rows[max(i - bool(found[1]), 0) :]
    return []


def _parse(text: str, name: str) -> tuple[pd.DataFrame, tuple[Any, ...], float, Array]:
    """Rows by the start of their hour; the site; minutes to the instant meant; the rows' lines."""
    from pvlib import iotools

    sampled = re.search(r"(?i)irradiance.time.offset[^\d-]{0,12}(-?[\d.]+)", text[:20000])
    late = 60 * float(sampled[1]) if sampled else 0
    if text[:100].lstrip().startswith("{") and '"tmy_hourly"' in text:
        if text.count("[") > 100 or re.search(r'(\{\s*"[^"]*"\s*:\s*){50}', text):
            raise refuse("The JSON is nested beyond the limit of 50", _AGAIN, name)
        site = json.loads(text)["inputs"]["location"]
        table = iotools.read_pvgis_tmy(io.StringIO(text), pvgis_format="json")[0]
        place = (site["latitude"], site["longitude"], site["elevation"], None)
        late = 60 * float(site.get("irradiance_time_offset") or 0)
        return table.tz_localize(None), place, late, np.arange(len(table)) + 1
    rows = _plain_rows(text)
    first = rows[0][1][0] if rows else ""
    if not rows or (first.startswith("Latitude") and "G(h)" not in text[:20000]):
        raise refuse(
            "This is not an EPW, TMY3 or PVGIS typical-year file with its own header",
            f"{_AGAIN} A yield that is already worked out is read as an ordinary series file.",
            name,
        )
    if first == "LOCATION":  # pvlib wants all 35 fields, which older files do not have
        rows[8:] = [(number, (cells + [""] * 35)[:35]) for number, cells in rows[8:]]
    clean = "".join(",".join(cells) + "\n" for _, cells in rows)
    lines = np.array([n for n, cells in rows if re.match(r"\d{4}|\d\d?/", cells[0])])
    if first.startswith("Latitude"):
        table, meta = iotools.read_pvgis_tmy(io.BytesIO(clean.encode()), pvgis_format="csv")
        site = meta["inputs"]
        place = (site["latitude"], site["longitude"], site["elevation"], None)
        return table.tz_localize(None), place, late, lines
    if first == "LOCATION":
        table, meta = iotools.read_epw(io.StringIO(clean))
    else:
        table, meta = iotools.read_tmy3(io.StringIO(clean), coerce_year=2001, map_variables=True)
        table.index, lines = table.index - pd.Timedelta(hours=1), lines[-len(table) :]
    place = (meta["latitude"], meta["longitude"], meta["altitude"], meta["TZ"])
    if sampled:  # PVGIS writes an EPW in UTC under any zone, with an offset from the hour's end
        return table.tz_localize(None), (*place[:3], None), 60 + late, lines
    return table.tz_localize(None), place, 30, lines


def _one_year(index: pd.DatetimeIndex, lines: Array, name: str) -> tuple[int, pd.DatetimeIndex]:
    """A typical year takes its months from many years: put them in one, and check it is whole."""
    year = 2004 if ((index.month == 2) & (index.day == 29)).any() else 2001
    hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    given, wanted = (np.asarray(t.month * 10000 + t.day * 100 + t.hour) for t in (index, hours))
    size = min(len(given), len(wanted))
    wrong = np.flatnonzero(given[:size] != wanted[:size])
    if wrong.size or len(given) != len(wanted):
        row = min(wrong[0] if wrong.size else size, len(lines) - 1)
        message = (
            f"The file has {len(given):,} rows, and here they stop following the hours of a year"
        )
        raise refuse(message, f"Give {len(wanted):,} hourly rows from 1 January.", name, lines[row])
    return year, hours


def _check_against_sun(table: pd.DataFrame, sun: pd.DataFrame, name: str, shift: float) -> None:
    """Over a year, light centres on solar noon to within minutes, unless the clock is wrong."""
    height = np.sin(np.radians(sun["apparent_elevation"].to_numpy())).clip(0)
    turn = np.exp(2j * np.pi * np.asarray(table.index.hour + table.index.minute / 60) / 24)
    if not table["ghi"].any():
        raise refuse("The file has no sunlight in it", _AGAIN, name, key="ghi")
    early = np.angle((height @ turn) / (table["ghi"].to_numpy() @ turn)) * 12 / np.pi
    if abs(early) > 0.75:
        raise refuse(
            f"The light peaks {abs(early):.1f} hours {'before' if early > 0 else 'after'} solar "
            "noon, so the file's times or its longitude are wrong",
            f"Correct the file's header, or set shift_hours to {round(2 * (early + shift)) / 2:g}.",
            name,
        )
