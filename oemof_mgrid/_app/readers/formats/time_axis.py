"""Find the columns of a table that tell the time of each row."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ...._types import Array
from ..channels import Stamps
from ..clocks import DAY, HOUR, UNIVERSAL, Clock, clock_named, summer_time_rules
from ..options import option
from ..reading import Reading
from ..tables.dates import Parsed, day_numbers, read_dates, read_times
from ..tables.kinds import DATE, NUMBER, TEXT, TIME
from ..tables.names import CLOCK, DURATION, END, START, squeezed, unit_named, words
from ..tables.numbers import Numbers
from ..tables.table import SourceTable
from .remarks import BOOKKEEPING, ZONE, service_offset, stated_clocks

_PARTS = {
    "year": "year yr jahr jaar annee anno ano",
    "month": "month mo monat maand mois mese mes",
    "day": "day dy dayofmonth tag dag jour giorno dia",
    "hour": "hour hr he hourending hourbeginning hourstarting hourofday stunde uur heure ora hora "
    "time period periodo interval settlementperiod halfhour starttime endtime hhmm",
    "minute": "minute min minuten",
}
_STEPS_A_DAY = (24, 48, 72, 96, 144, 288, 1440)


def _part(table: SourceTable, part: str) -> int | None:
    known = _PARTS[part].split()
    return next((c for c in table.of_kind(NUMBER) if squeezed(table.names[c]) in known), None)


def _side(name: str) -> str | None:
    """The end of an interval that a column's name speaks of: ``start``, ``end`` or None."""
    if START.search(words(name)):
        return "start"
    return "end" if END.search(words(name)) else None


def _clock_of(table: SourceTable, column: int) -> Clock | None:
    """The clock that a column's name gives, or a remark such as 'local_time in Europe/Rome'."""
    name = table.names[column]
    remark = re.search(rf"(?<!\w){re.escape(name)} in ([\w/+:-]+)", table.title)
    return clock_named(name) or (clock_named(remark[1]) if remark else None)


def _ranked(table: SourceTable, kind: str) -> list[int]:
    """The columns of dates or of times, the best first: distinct, local, and a start."""
    if len(columns := table.of_kind(kind)) < 2:
        return columns
    distinct = {c: len(set(table.columns[c])) for c in table.of_kind(DATE, TIME)}
    aside = {
        c: distinct[c] == 1 or bool(BOOKKEEPING.search(words(table.names[c]))) for c in columns
    }
    most = max((distinct[c] for c in columns if not aside[c]), default=0)
    within_day = max((distinct[c] for c in table.of_kind(TIME) if kind == DATE), default=1)

    def rank(c: int) -> tuple[bool, bool, bool, int]:
        coarse = 1.9 * distinct[c] * within_day < most
        side = ["start", None, "end"].index(_side(table.names[c]))
        return aside[c], coarse, _clock_of(table, c) is UNIVERSAL, side

    return sorted(columns, key=rank)


def _numbers(table: SourceTable, column: int, whole: bool = True) -> Array:
    name = table.names[column]
    cells = table.columns[column]
    values = Numbers(table.file, table.separator, None, []).read(cells, table.lines, name)
    if (bad := np.isnan(values) | (whole & (values != np.rint(values)))).any():
        raise table.refuse(column, bad, "a time", "Put in the row's time.")
    return values.astype(np.int64) if whole else values


def _times(table: SourceTable, column: int, reading: Reading) -> Parsed:
    cells = table.columns[column]
    name = table.names[column]
    if table.kinds[column] == TIME:
        return read_times(cells, table.lines, name, reading)
    if cells[0] and cells.count("") > len(cells) / 2:  # the date stands once for its day
        given = np.array([bool(cell) for cell in cells]) * np.arange(len(cells))
        cells = [cells[row] for row in np.maximum.accumulate(given)]
    return read_dates(cells, table.lines, name, reading)


def read_days(table: SourceTable, reading: Reading) -> tuple[Parsed, list[int]] | None:
    """The dates of the rows and the columns that they come from, if the table has any."""
    form = reading.options.date_format or ""
    for c, cells in enumerate(table.columns if form else ()):
        try:
            times = pd.to_datetime([*map(str.strip, cells)], format=form, errors="coerce", utc=True)
        except (ValueError, re.error):
            raise reading.refuse(f"'{form}' is no form of dates", "Use strftime's codes.") from None
        if times.notna().any():
            if times.hasnans:
                raise table.refuse(c, times.isna(), f"a date of the form {form}", "Correct it.")
            wall = times.as_unit("s").asi8
            return Parsed(wall, wall * 0 if "%z" in form else None, (wall % DAY).any()), [c]
    if dated := _ranked(table, DATE):
        return _times(table, dated[0], reading), dated[:1]
    parts = [n for p in ("year", "month", "day") if (n := _part(table, p)) is not None]
    if len(parts) == 3:
        days, real = day_numbers(*(_numbers(table, c).clip(-1, 9999) for c in parts))
        if not real.all():
            raise table.refuse(parts[2], ~real, "a day of that year and month", "Correct them.")
        return Parsed(days * DAY, has_time=False), parts
    for c, name in enumerate(table.names):
        timed = CLOCK.search(words(name)) or words(name) == "from"
        if table.kinds[c] == NUMBER and timed and not unit_named(name):
            values = _numbers(table, c, whole=False)
            if ((values > 20_000) & (values < 80_000)).all():
                wall = np.rint((values - 25569) * 1440).astype(np.int64) * 60
                reading.note(f"'{name}' is read as spreadsheet day numbers.")
                return Parsed(wall, has_time=bool((wall % DAY).any())), [c]
            for per_second in (1, 1000):
                if ((values > 3e8 * per_second) & (values < 5e9 * per_second)).all():
                    wall = np.rint(values / per_second).astype(np.int64)
                    return Parsed(wall, np.zeros_like(wall)), [c]
    return None


def read_stamps(table: SourceTable, reading: Reading) -> tuple[Stamps, list[int]]:
    """The times of the rows, and the columns that are no values."""
    parts = [c for part in _PARTS if (c := _part(table, part)) is not None]
    parts += [c for c, name in enumerate(table.names) if re.fullmatch(ZONE, words(name))]
    if not (found := read_days(table, reading)):
        return _counted(table, reading), parts
    times, used = found
    wall = times.wall
    side = _side(table.names[used[0]])
    stated = stated_clocks(table, reading)
    if not times.has_time and (timed := _ranked(table, TIME)):
        used = [timed[0], *used]
        times = _times(table, timed[0], reading)
        wall = wall + times.wall
        side = _side(table.names[timed[0]]) or side
    elif not times.has_time and (slots := _slot_columns(table, wall, used)):
        wall, side = _numbered(table, wall, slots, reading)
        parts += slots
    own = _clock_of(table, used[0]) or _clock_of(table, used[-1])
    offset = times.offset
    local = "local" in table.names[used[0]].lower()
    general = None if local and stated[0] is UNIVERSAL else stated[0]
    if (ahead := service_offset(table.remarks)) is not None and not reading.own_clock:
        wall = wall - (ahead if offset is None else offset)
        return Stamps(wall, table.lines, wall * 0, "start", clock=general), used + parts
    if offset is None and (utc := _in_utc(table, used[0], wall, reading)) is not None:
        offset = wall - utc
        side = side or (None if utc[0] % DAY else "start")
    elif own is UNIVERSAL or (own is None and UNIVERSAL in stated and not local):
        own = general or UNIVERSAL  # beside times in UTC, a remark may name the site's zone
        offset = np.zeros_like(wall) if offset is None and own is not UNIVERSAL else offset
    wall = wall // HOUR * HOUR if "PVGIS" in table.title else wall  # sampled within the hour
    side = side if times.until is None else "start"
    length = None if side == "end" else _lengths(table, used[0], wall, times.until, reading)
    for c in table.named(DURATION, TEXT, NUMBER, TIME):
        if c not in used and (durations := _durations(table.columns[c])) is not None:
            length = durations
            parts.append(c)
    return Stamps(wall, table.lines, offset, side, length, own or general), used + parts


def _in_utc(table: SourceTable, column: int, wall: Array, reading: Reading) -> Array | None:
    """The times of a local column in UTC, if another column gives them."""
    if _clock_of(table, column) is UNIVERSAL:
        return None
    ends = _side(table.names[column]) == "end"
    for c in _ranked(table, DATE)[1:]:
        named = _clock_of(table, c) is UNIVERSAL or table.columns[c][0].endswith(("Z", "+00:00"))
        if named and ends == (_side(table.names[c]) == "end"):
            offset = wall - _times(table, c, reading).wall
            if np.ptp(offset) <= HOUR and abs(offset[0]) < DAY and not (offset % 900).any():
                return wall - offset
    return None


def _lengths(
    table: SourceTable, start: int, wall: Array, until: Array | None, reading: Reading
) -> Array | None:
    """Seconds of each interval, where they differ and a range or a column gives their ends."""
    apart = np.diff(np.sort(wall))
    if len(pd.unique(apart[apart <= HOUR])) < 2:
        return None
    ends = [c for c in table.named(END, table.kinds[start]) if c != start]
    if until is None and ends:
        until = _times(table, ends[0], reading).wall // 60 % 60
    if until is None or until.min() < 0:
        return None
    minutes = (until - wall // 60 - 1) % 60 + 1  # whole hours may be a change of the clock
    return 60 * (minutes + (minutes % 5 == 4))  # an end such as 10:14 is the last minute


def _durations(cells: Sequence[str]) -> Array | None:
    """Seconds of each interval, if a column has several such as PT15M, 60 min or 900."""
    seconds = {}
    for cell in set(cells):
        found = re.fullmatch(r"(?:pt)?(\d{1,4}) ?(h|m|s|)[a-z]*", cell.strip().lower())
        if not found:
            return None
        number = int(found[1])
        bare_unit = 60 if number <= 60 else 1
        seconds[cell] = number * {"h": HOUR, "m": 60, "s": 1, "": bare_unit}[found[2]]
    usual = len(seconds) > 1 and set(seconds.values()) <= {300, 600, 900, 1800, HOUR}
    return np.array([seconds[cell] for cell in cells]) if usual else None


def _slot_columns(table: SourceTable, days: Array, used: list[int]) -> list[int]:
    """The column that numbers the steps of a day, and one that numbers the parts of each hour.

    The first is known by its name, or by counting through the day. The second needs a name.
    """
    counts = {}
    for c in table.of_kind(NUMBER):
        if c not in used and not unit_named(table.names[c]):
            numbers = pd.to_numeric(pd.Series(table.columns[c]).unique(), errors="coerce")
            numbers = np.unique(numbers[np.isfinite(numbers)])
            if numbers[:1].tolist() in ([0], [1]) and (np.diff(numbers) == 1).all():
                counts[c] = len(numbers)
    daily = [c for c, n in counts.items() if any(k - 1 <= n <= k * 25 / 24 for k in _STEPS_A_DAY)]
    if len(days) < 12 * len(pd.unique(days)):  # too few rows a day
        daily = []
    named = _part(table, "hour")
    if named is not None and (not daily or len(set(table.columns[named])) > 12):
        daily = [named]
    within = [c for c in table.named(CLOCK, NUMBER) if counts.get(c) in (2, 4, 6, 12)]
    return daily[:1] + within[:1] if daily and counts.get(daily[0]) in (23, 24, 25) else daily[:1]


def _numbered(
    table: SourceTable, days: Array, columns: list[int], reading: Reading
) -> tuple[Array, str | None]:
    """Times from a column of hours (from 0, or from 1 to mark ends) or of numbered intervals."""
    column = columns[0]
    number = _numbers(table, column, whole=False)
    if columns[1:]:
        part = _numbers(table, columns[1])
        number = (number - number.min()) * (np.ptp(part) + 1) + part - part.min()
    side = _side(table.names[column])
    minutes = _part(table, "minute")
    per_day = int(pd.Series(number).groupby(days).nunique().median())
    whole = (number == np.rint(number)).all()
    if minutes is not None:
        seconds = number * HOUR + _numbers(table, minutes) * 60
        if number.min() == 1 and (seconds > DAY).any():  # hours counted from 1
            seconds -= HOUR
    elif whole and number.max() >= 2300 and (number % 100 < 60).all():
        seconds = number // 100 * HOUR + number % 100 * 60
    elif whole and per_day >= 23:
        step = min((60, 300, 600, 900, 1200, 1800, HOUR), key=lambda s: abs(s * per_day - DAY))
        seconds = (number.astype(np.int64) - (number.min() > 0)) * step
        if (wall := from_midnight(days, seconds, step, reading)) is not None:
            return wall, "start"
        if step == HOUR:
            seconds = number * HOUR
        else:
            side = "start"
    else:
        seconds = number * (DAY if number.max() <= 1 and per_day > 2 else HOUR)
    if (bad := (seconds < 0) | (seconds > DAY)).any():
        cure = "Give clock times; on a day of 25 hours, repeat the hour that occurs twice."
        raise table.refuse(column, bad, "within the day", cure)
    side = side or ("end" if seconds.min() > 0 and seconds.max() == DAY else None)
    return days + np.rint(seconds / 60).astype(np.int64) * 60, side


def from_midnight(days: Array, seconds: Array, step: int, reading: Reading) -> Array | None:
    """Clock times for intervals that are counted through days of 23 and 25 hours, if these are."""
    lasts = pd.Series(seconds + step).groupby(days).max()
    if (lasts == DAY).all():
        return None
    midnight = lasts.index.to_numpy()
    for clock in filter(None, [reading.site, *summer_time_rules()]):
        length = clock.instants(midnight + DAY) - clock.instants(midnight)
        if (length != DAY).any() and (lasts == length)[length != DAY].all():
            return clock.wall(clock.instants(days) + seconds)
    return None


def _counted(table: SourceTable, reading: Reading) -> Stamps:
    """Times for a table that has no dates: equal steps from midnight of the first day."""
    rows = len(table.lines)
    options = reading.options
    whole = rows - rows % 2  # a year and one more row is asked about below
    years = [m for m in (60, 30, 20, 15, 10, 5, 1) if whole * m in (365 * 1440, 366 * 1440)]
    dated = r"\d\D+\d.*(19|20)\d\d|(19|20)\d\d\D+\d"
    if not years:
        dated += r"|\d\D+\d+\D+\d+\D+\d"
    for c, cells in enumerate(table.columns):
        if table.kinds[c] == TEXT and re.search(dated, cells[0]) and len(set(cells)) > 1:
            cure = f"Set {option('date_format')} to its form, such as '%d.%m.%Y %H:%M'."
            raise table.refuse(c, np.arange(rows) == 0, "a date that is understood", cure)
    first = options.first_day
    if first is None and "PVWatts" in table.title:
        first = date(2001, 1, 1)
    if first is None:
        cure = (
            "Add one with times such as 2024-03-31 14:30. If the rows are equal steps from a "
            f"midnight, set {option('first_day')} to that date, so that weekdays are known."
        )
        raise reading.refuse("No column of dates was found", cure, table.header_line)
    if not (minutes := options.interval_minutes or next(iter(years), None)):
        message = f"The file has no times, and its {rows:,} rows are not a whole year"
        raise reading.refuse(message, f"Add what is missing, or set {option('interval_minutes')}.")
    days, rest = divmod(rows * minutes, 1440)
    counts = [cells[0] for cells in table.columns[:3]] == ["0", "1", "2"]
    if table.header_line is None and (rest or counts):
        why = "it counts from 0" if counts else f"{rows:,} rows are not whole days"
        message = f"The first row may be names or a reading: {why}"
        cure = "If it holds names, write them as words. If not, add a row of names above it."
        raise reading.refuse(message, cure, table.lines[0])
    if days and rest == minutes and not options.last_day:
        last = option("last_day", first + timedelta(days - 1))
        cure = f"If the first is no reading, remove it. If the last is of the next day, set {last}."
        raise reading.refuse(f"Its {rows:,} rows are one more than whole days", cure)
    wall = (first - date(1970, 1, 1)).days * DAY + np.arange(rows) * minutes * 60
    reading.note(f"The file has no dates: its rows are steps of {minutes} minutes from {first}.")
    return Stamps(wall, table.lines, side="start", clock=stated_clocks(table, reading)[0])
