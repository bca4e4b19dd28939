"""The columns, the site and the times of a weather file, by the convention of its source."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...._types import Array
from ..clocks import DAY, HOUR, UNIVERSAL
from ..faults import refuse
from ..formats.remarks import as_number, service_offset, stated_number
from ..formats.time_axis import read_stamps
from ..reading import Reading
from ..tables.grid import Grid
from ..tables.kinds import NUMBER
from ..tables.names import words
from ..tables.numbers import Numbers
from ..tables.table import SourceTable, find_tables

AGAIN = "Download it again, and use it as it comes."
_NAMES = {
    "ghi": "ghi|g h|gh|allsky sfc sw dwn|shortwave radiation( instant)?",
    "dni": "dni|gb n|dn|allsky sfc sw dni|direct normal irradiance( instant)?",
    "dhi": "dhi|gd h|df|allsky sfc sw diff|diffuse radiation( instant)?",
    "temp_air": "dry bulb|temperature( 2m)?|t2m|tdry",
    "wind_speed": "wspd|wind ?speed( 10m)?|ws(10|2)m",
}
_UNITS = {"km h": 1 / 3.6, "mp h": 0.44704, "mph": 0.44704, "kn": 0.514444, "mj hr": 1e6 / HOUR}
_UNITS |= {"kw hr m 2": 1000} | dict.fromkeys(("w m2", "w m 2", "m s", "c", "f"), 1)
_EPW = {"month": 1, "day": 2, "hour": 3, "tdry": 6, "ghi": 13, "dni": 14, "dhi": 15, "wspd": 21}


@dataclass(frozen=True, eq=False)
class Sheet:
    """The quantities that a file has, in W/m2, Celsius and m/s, with each row's time and line.

    A row stands for the instant ``late`` hours after its time. ``zone`` is the UTC offset of the
    times in hours, and ``local`` that of the site's standard time, or NaN if it is not told.
    """

    table: pd.DataFrame
    wall: Array
    lines: Array
    latitude: float
    longitude: float
    altitude: float
    zone: float = 0
    local: float = np.nan
    late: float = 0


def read_sheet(grid: Grid | str, reading: Reading) -> Sheet:
    """Read an EPW, TMY3, NSRDB, SAM, PVGIS, NASA POWER or Open-Meteo file."""
    table, location = _table(grid, reading)
    stamps = read_stamps(table, reading)[0]
    if not np.ptp(stamps.wall % DAY):
        raise reading.refuse("The weather file has no hours", "Download hourly values.")
    keys = "lat|latitude", "lon|longitude", "elev|elevation|region"
    site = [stated_number(table.remarks, key) for key in keys]
    sampled = stated_number(table.remarks, "irradiance.time.offset")
    tmy3 = words(table.names[0]).startswith("date") and np.isnan(site[0])
    if location or tmy3:  # both give the ends of hours, and the site by position
        cells = location or [*next(filter(any, table.above[::-1]), []), *[""] * 7]
        *site, zone = (as_number(cells[c]) for c in ((6, 7, 9, 8) if location else (4, 5, 6, 3)))
        starts = np.where(stamps.wall % DAY, stamps.wall - HOUR, np.roll(stamps.wall, 1))
        sheet = Sheet(_quantities(table), starts, table.lines, *site)
        if np.isnan(sampled):
            return replace(sheet, zone=zone, local=zone, late=0.5)
        return replace(sheet, late=1 + sampled)  # PVGIS: in UTC, with an offset from the end
    sheet = Sheet(_quantities(table), stamps.wall, table.lines, *site)
    if service_offset(table.remarks) is not None:
        late = 0.5  # NASA POWER gives the mean of the hour that starts
        name = words(table.names[_position(table.names, "ghi") or 0])
        if "shortwave" in name:
            step = (stamps.wall[1] - stamps.wall[0]) / HOUR
            late = 0 if "instant" in name else -step / 2  # Open-Meteo, that of the step before
        clock = stamps.clock or UNIVERSAL
        local = np.nan if clock is UNIVERSAL else clock.standard / HOUR
        return replace(sheet, local=local, late=late)
    if "year" not in map(words, table.names):  # PVGIS
        return replace(sheet, late=np.nan_to_num(sampled))
    zone = stated_number(table.remarks, "time zone|tz")  # NSRDB and SAM
    local = stated_number(table.remarks, "local time zone")
    late = 0 if "minute" in map(words, table.names) else 0.5
    local = zone if np.isnan(local) else local
    return replace(sheet, zone=np.nan_to_num(zone), local=local, late=late)


def _table(grid: Grid | str, reading: Reading) -> tuple[SourceTable, list[str]]:
    """The table that has the light, and of an EPW the row of its location."""
    head = [] if isinstance(grid, str) else grid.rows[:100]
    location = next((row for row in head if row[9:] and words(row[0]) == "location"), [])
    if isinstance(grid, str) or not (location or any(_position(row, "ghi") for row in head)):
        message = (
            "This is not an EPW, TMY3, NSRDB, PVGIS, NASA POWER or Open-Meteo year of weather with "
            "its own header and the global light (GHI, ALLSKY_SFC_SW_DWN or shortwave_radiation)"
        )
        cure = f"{AGAIN} A yield or a temperature alone is read as an ordinary series file."
        raise reading.refuse(message, cure)
    if location:  # its columns have no names, and its years may be any numbers
        body = [n for n, row in enumerate(grid.rows) if row[21:] and row[0][:1].isdecimal()]
        if not body:
            raise reading.refuse("The weather file is damaged: it has no hours", AGAIN)
        columns = [["2004"] * len(body), *([grid.rows[n][c] for n in body] for c in _EPW.values())]
        names = ["year", *_EPW]
        kinds = [NUMBER] * len(names)
        above = grid.rows[: body[0]]
        lines = grid.lines[body]
        table = SourceTable(
            grid.file, grid.separator, names, columns, kinds, lines, None, [], above
        )
        return table, location
    tables = find_tables(grid, reading)
    return max(tables, key=lambda table: len(table.lines)), []


def _position(names: list[str], quantity: str) -> int | None:
    pattern = f"({_NAMES[quantity]})( ({'|'.join(_UNITS)}))?"
    return next((c for c, name in enumerate(names) if re.fullmatch(pattern, words(name))), None)


def _quantities(table: SourceTable) -> pd.DataFrame:
    """Each column, converted by the unit that ends its name or the remark that explains it."""
    used = {key: c for key in _NAMES if (c := _position(table.names, key)) is not None}
    if not {"ghi", "temp_air"} <= used.keys():
        what = "air temperature (T2M, temperature_2m)" if "ghi" in used else "global light"
        raise refuse(f"The weather file has no {what}", "Download it with that.", table.file)
    comma = any("," in cell for c in used.values() for cell in table.columns[c][:200])
    mark = "comma" if comma and table.separator != "," else "point"
    numbers = Numbers(table.file, table.separator, mark, [])
    remarks = [words(" ".join(row)) for row in table.remarks]
    found = pd.DataFrame()
    for key, c in used.items():
        name = words(table.names[c])
        text = next((remark for remark in remarks if remark.startswith(f"{name} ")), name)
        factor = next((x for unit, x in _UNITS.items() if text.endswith(f" {unit}")), 1)
        values = numbers.read(table.columns[c], table.lines, key) * factor
        found[key] = (values - 32) / 1.8 if text.endswith(" f") else values
    return found
