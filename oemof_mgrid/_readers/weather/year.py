"""A year of weather from an EPW, TMY3, NSRDB or PVGIS file, on one convention of time."""

import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from ..._types import Array
from ..clocks import DAY, HOUR, UNIVERSAL, Clock, fixed
from ..options import ReadOptions, WeatherOptions, option
from ..reading import Reading
from ..tables import files
from ..tables.dates import day_numbers, read_dates, read_times
from ..tables.grid import Grid, from_text, no_collection
from ..tables.names import words
from ..tables.numbers import Numbers

MAX_WEATHER_BYTES = 50_000_000
_QUANTITIES = {  # its names in a header, its field in an EPW, and its range
    "ghi": (r"ghi( w m ?2)?|g h|gh", 13, -10, 1500),
    "dni": (r"dni( w m ?2)?|gb n|dn", 14, -10, 1500),
    "dhi": (r"dhi( w m ?2)?|gd h|df", 15, -10, 1200),
    "temp_air": (r"dry bulb c|temperature|t2m|tdry", 6, -90, 60),
    "wind_speed": (r"wspd( m s)?|wind speed|ws10m", 21, 0, 90),
}
_SITE = ("lat(itude)?", "lon(gitude)?", "elev(ation)?", "(time zone|tz)", "local time zone")
_AGAIN = "Download it again, and use it as it comes."


@dataclass(frozen=True, eq=False)
class Weather:
    """A year of weather at one site, whose standard time is ``clock``.

    ``table`` has the ``_QUANTITIES``. Its index is the UTC instant that each row best stands
    for: the middle of its hour, or the instant of a satellite's sample.
    """

    reading: Reading
    table: pd.DataFrame
    latitude: float
    longitude: float
    clock: Clock
    days: Array
    sun: pd.DataFrame


def read_weather(folder: Path, name: str, options: WeatherOptions) -> Weather:
    """Read a weather file, whose format is told by its content."""
    from pvlib import solarposition

    reading = Reading([name], ReadOptions(timezone=options.timezone, date_order="mdy"))
    data = files.load(folder / name, name)
    if data.startswith(files.WORKBOOKS) or len(data) > MAX_WEATHER_BYTES:
        raise reading.refuse("It is a workbook, or above the limit of 50 MB", "Give a year as CSV.")
    with no_collection():
        table, site, wall, lines = _parse(from_text(files.decode(data, name), name), reading)
    latitude, longitude, altitude, zone, local, late = site
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and -500 < altitude < 9000):
        raise reading.refuse("The site's latitude, longitude or height is not valid", _AGAIN)
    if abs(zone) > 14 or abs(local) > 14 or not abs(late) <= 1:
        raise reading.refuse("The file's time zone or offset is not valid", _AGAIN)
    for column, (*_, low, high) in _QUANTITIES.items():
        if (bad := ~table[column].between(low, high)).any():
            value = table[column][bad].iloc[0]
            message = "Not a number" if np.isnan(value) else f"{value:g} is out of range"
            raise reading.refuse(message, f"Give {low} to {high}.", lines[bad], column)
    days, wall = _one_year(wall, lines, reading)
    wall = wall + round(HOUR * (late + options.shift_hours - np.nan_to_num(zone)))
    table.index = pd.DatetimeIndex(wall.astype("M8[s]").astype("M8[ns]"), tz="UTC")
    table[["ghi", "dni", "dhi"]] = table[["ghi", "dni", "dhi"]].clip(lower=0)
    sun = solarposition.get_solarposition(table.index, latitude, longitude, altitude)
    _check_sun(table, sun, reading, options.shift_hours)
    offset = reading.site.standard if reading.site else HOUR * (zone if np.isnan(local) else local)
    clock = UNIVERSAL if np.isnan(offset) else Clock(fixed(round(offset)), "standard")
    return Weather(reading, table, latitude, longitude, clock, days, sun)


def _parse(grid: Grid, reading: Reading) -> tuple[pd.DataFrame, list[float], Array, Array]:
    """The weather, the site, and each row's time and line.

    The site is latitude, longitude, height, the UTC offsets of the file and of the site in
    hours (NaN if not given), and the hours from a row's time to the instant that it stands for.
    """
    head = [[words(cell) for cell in row] for row in grid.rows[:60]]
    epw = next((n for n, row in enumerate(head) if row[:1] == ["location"] and any(row[9:])), None)
    named = (n for n, row in enumerate(head) if _position(row, _QUANTITIES["ghi"][0]) is not None)
    if (top := next(named, None) if epw is None else epw) is None:
        message = "This is not an EPW, TMY3, NSRDB or PVGIS year of weather with its own header"
        cure = f"{_AGAIN} A yield that is already worked out is read as an ordinary series file."
        raise reading.refuse(message, cure)
    body = [n for n, row in enumerate(grid.rows) if n > top and row and row[0][:1].isdecimal()]
    columns, lines = [*zip_longest(*(grid.rows[n] for n in body), fillvalue="")], grid.lines[body]
    comma = grid.separator != "," and any("," in cell for c in columns for cell in c[:200])
    numbers = Numbers(grid.file, grid.separator, "comma" if comma else "point", [])

    def column(key: str, name: str, field: int) -> Array:
        c = _position(head[top], name) if epw is None else field
        if c is None or c >= len(columns):
            raise reading.refuse(f"The weather file is damaged: it has no {key}", _AGAIN)
        return numbers.read(columns[c], lines, key)

    table = pd.DataFrame({key: column(key, *where[:2]) for key, where in _QUANTITIES.items()})
    above = " ".join(" ".join(row) for row in grid.rows[: body[0]])
    sampled = _number_after(r"irradiance.time.offset", above)
    if epw is not None or "year" in head[top]:
        parts = enumerate(("year", "month", "day", "hour"))
        _, month, day, hour = (
            np.nan_to_num(column(p, p, n)).clip(0, 99).astype(int) for n, p in parts
        )
        wall = day_numbers(np.array(2004), month, day)[0] * DAY + hour * HOUR
    else:
        wall = read_dates(columns[0], lines, "date", reading).wall
    if epw is not None:  # PVGIS writes one in UTC, with an offset from the hour's end
        latitude, longitude, zone, altitude = map(_number, grid.rows[top][6:10])
        clock = [zone, np.nan, 0.5] if np.isnan(sampled) else [np.nan, np.nan, 1 + sampled]
        return table, [latitude, longitude, altitude, *clock], wall - HOUR, lines
    filled = [n for n in range(top) if any(head[n])]
    if "year" in head[top] and len(filled) > 1:  # NSRDB and SAM: a row of keys over a row of values
        keys, values = head[filled[-2]], grid.rows[filled[-1]]
        site: dict[int | None, float] = dict(enumerate(map(_number, values)))
        wall += 60 * (column("minute", "minute", 0).astype(int) if "minute" in head[top] else 30)
        return table, [*(site.get(_position(keys, key), np.nan) for key in _SITE), 0], wall, lines
    if head[top][0].startswith("date") and filled:  # TMY3 gives the ends of hours
        zone, *place = map(_number, [*grid.rows[filled[-1]], *[""] * 7][3:7])
        starts = (read_times(columns[1], lines, "time", reading).wall - HOUR) % DAY
        wall = np.where(starts < DAY - HOUR, wall, np.roll(wall, 1)) + starts  # 24:00 or 00:00
        return table, [*place, zone, np.nan, 0.5], wall, lines
    place = [_number_after(key, above) for key in ("latitude", "longitude", "elevation")]
    return table, [*place, np.nan, np.nan, np.nan_to_num(sampled)], wall, lines


def _position(header: list[str], name: str) -> int | None:
    return next((c for c, cell in enumerate(header) if re.fullmatch(name, cell)), None)


def _number(cell: str) -> float:
    found = re.fullmatch(r"\s*[-+]?\d+([.,]\d*)?\s*", cell)
    return float(cell.replace(",", ".")) if found else np.nan


def _number_after(key: str, text: str) -> float:
    found = re.search(rf"(?i){key}[^\d-]{{0,24}}(-?\d+[.,]?\d*)", text)
    return _number(found[1]) if found else np.nan


def _one_year(wall: Array, lines: Array, reading: Reading) -> tuple[Array, Array]:
    """The days of one year, and the rows' times in it. A typical year has months of many years."""
    times = pd.DatetimeIndex(wall.astype("M8[s]"))
    leap = bool(((times.month == 2) & (times.day == 29)).any())
    days = np.datetime64("2004" if leap else "2001", "D").astype(int) + np.arange(365 + leap)
    dates = day_numbers(np.array(2001 + 3 * leap), times.month.values, times.day.values)[0]
    wall = dates * DAY + wall % DAY
    step = HOUR // max(round(len(wall) / len(days) / 24), 1)
    wrong = np.flatnonzero(wall != days[0] * DAY + wall[0] % step + np.arange(len(wall)) * step)
    if wrong.size or len(wall) * step != len(days) * DAY:
        message = f"The file has {len(wall):,} rows, and here they stop following a year's steps"
        cure = f"Give {len(days) * DAY // step:,} rows from 1 January."
        raise reading.refuse(message, cure, lines[wrong[0] if wrong.size else -1])
    return days, wall


def _check_sun(table: pd.DataFrame, sun: pd.DataFrame, reading: Reading, shift: float) -> None:
    """Over a year, light centres on solar noon to within minutes, unless the clock is wrong."""
    height = np.sin(np.radians(sun["apparent_elevation"].to_numpy())).clip(0)
    turn = np.exp(2j * np.pi * np.asarray(table.index.hour + table.index.minute / 60) / 24)
    if not table["ghi"].any():
        raise reading.refuse("The file has no sunlight in it", _AGAIN, key="ghi")
    early = np.angle((height @ turn) / (table["ghi"].to_numpy() @ turn)) * 12 / np.pi
    if abs(early) > 0.75:
        side, hours = "before" if early > 0 else "after", f"{round(2 * (early + shift)) / 2:g}"
        message = f"The light peaks {abs(early):.1f} hours {side} solar noon"
        cure = f"Correct the file's zone or longitude, or set {option('shift_hours', hours)}."
        raise reading.refuse(message, cure)
