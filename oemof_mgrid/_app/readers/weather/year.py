"""A year of weather, checked, complete and on one convention of time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...._types import Array
from ..clocks import DAY, HOUR, UNIVERSAL, Clock, fixed
from ..faults import when
from ..formats.recording import open_grid
from ..options import ReadOptions, WeatherOptions, option
from ..reading import Reading
from ..tables import files
from ..tables.dates import day_numbers
from ..tables.grid import no_collection
from .sheets import AGAIN, read_sheet

MAX_WEATHER_BYTES = 50_000_000
_RANGES = {"ghi": (-10, 1500), "dni": (-10, 1500), "dhi": (-10, 1200)}
_RANGES |= {"temp_air": (-90, 60), "wind_speed": (0, 90)}


@dataclass(frozen=True, eq=False)
class Weather:
    """A year of weather at one site, whose standard time is ``clock``.

    ``table`` has the keys of ``_RANGES``. Its index is the UTC instant that each row best stands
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

    reading = Reading([name], ReadOptions(timezone=options.timezone))
    data = files.load(folder / name, name)
    if len(data) > MAX_WEATHER_BYTES:
        raise reading.refuse("It is above the limit of 50 MB", "Give one year.")
    with no_collection():
        sheet = read_sheet(open_grid(data, reading), reading)
    altitude = np.nan_to_num(sheet.altitude)
    if not (abs(sheet.latitude) <= 90 and abs(sheet.longitude) <= 180 and -500 < altitude < 9000):
        raise reading.refuse("The site's latitude, longitude or height is not valid", AGAIN)
    if not abs(sheet.zone) <= 14 or abs(sheet.local) > 14 or not abs(sheet.late) <= 1:
        raise reading.refuse("The file's time zone or offset is not valid", AGAIN)
    days, wall = _one_year(sheet.wall, sheet.lines, reading)
    table = sheet.table[: len(wall)].copy()
    for column in table:
        low, high = _RANGES[column]
        if (bad := np.flatnonzero(~table[column].between(low, high))).size:
            value = table[column].iloc[bad[0]]
            message = "Not a number" if np.isnan(value) else f"{value:g} is out of range"
            cure = f"Give {low} to {high}, or download a year that is complete."
            raise reading.refuse(message, cure, sheet.lines[bad], column)
    wall = wall + round(HOUR * (sheet.late + options.shift_hours - sheet.zone))
    table.index = pd.DatetimeIndex(wall.astype("M8[s]").astype("M8[ns]"), tz="UTC")
    sun = solarposition.get_solarposition(table.index, sheet.latitude, sheet.longitude, altitude)
    _check_sun(table, sun, reading, options.shift_hours)
    _complete(table, sun["zenith"], reading)
    offset = reading.site.standard if reading.site else HOUR * sheet.local
    clock = UNIVERSAL if np.isnan(offset) else Clock(fixed(round(offset)), "standard")
    return Weather(reading, table, sheet.latitude, sheet.longitude, clock, days, sun)


def _complete(table: pd.DataFrame, zenith: pd.Series, reading: Reading) -> None:
    """Add what a download may lack: the direct and the diffuse light, and the wind."""
    from pvlib import irradiance

    if "wind_speed" not in table:
        table["wind_speed"] = 1.0
        reading.note("It has no wind speed, so PV is cooled by 1 m/s.")
    if "dni" not in table and "dhi" not in table:
        parts = irradiance.erbs(table["ghi"], zenith, table.index)
        reading.note("It has only the global light, which is split by the Erbs model.")
    elif "dni" not in table or "dhi" not in table:
        given = table.get("dhi"), table.get("dni")
        parts = irradiance.complete_irradiance(zenith, table["ghi"], *given).fillna(0)
    else:
        parts = table
    table["ghi"] = table["ghi"].clip(lower=0)
    table[["dni", "dhi"]] = parts[["dni", "dhi"]].clip(0, _RANGES["dni"][1])


def _one_year(wall: Array, lines: Array, reading: Reading) -> tuple[Array, Array]:
    """The days of one year, and the rows' times in it. A typical year has months of many years."""
    times = pd.DatetimeIndex(wall.astype("M8[s]"))
    later = times >= times[0] + pd.DateOffset(years=1)
    if later.any() and not np.ptp(np.diff(wall)):
        reading.note(f"It holds more than a year. The first, from {when(wall[0])[:10]}, is used.")
        times = times[~later]
    leap = bool(((times.month == 2) & (times.day == 29)).any())
    days = np.datetime64("2004" if leap else "2001", "D").astype(int) + np.arange(365 + leap)
    dates = day_numbers(np.array(2001 + 3 * leap), times.month.values, times.day.values)[0]
    wall = dates * DAY + wall[: len(times)] % DAY
    step = HOUR // max(round(len(wall) / len(days) / 24), 1)
    wrong = np.flatnonzero((wall - wall[0]) % (len(days) * DAY) != np.arange(len(wall)) * step)
    if wrong.size or len(wall) * step != len(days) * DAY:
        message = f"The file has {len(wall):,} rows, and here they stop following a year's steps"
        cure = f"Give a whole year of {len(days) * DAY // step:,} rows."
        raise reading.refuse(message, cure, lines[wrong[0] if wrong.size else -1])
    return days, wall


def _check_sun(table: pd.DataFrame, sun: pd.DataFrame, reading: Reading, shift: float) -> None:
    """Raise InputError if the light is not centred on solar noon: the clock is wrong then."""
    height = np.sin(np.radians(sun["apparent_elevation"].to_numpy())).clip(0)
    turn = np.exp(2j * np.pi * np.asarray(table.index.hour + table.index.minute / 60) / 24)
    if not table["ghi"].any():
        raise reading.refuse("The file has no sunlight in it", AGAIN, key="ghi")
    early = np.angle((height @ turn) / (table["ghi"].to_numpy() @ turn)) * 12 / np.pi
    if abs(early) > 0.75:
        side = "before" if early > 0 else "after"
        hours = f"{round(2 * (early + shift)) / 2:g}"
        message = f"The light peaks {abs(early):.1f} hours {side} solar noon"
        cure = f"Correct the file's zone or longitude, or set {option('shift_hours', hours)}."
        raise reading.refuse(message, cure)
