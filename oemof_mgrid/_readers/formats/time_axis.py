"""Find the columns of a table that tell the time, and read them."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from ..._types import Array
from ..faults import quoted, refuse, refuse_rows
from ..options import ReadOptions, option
from ..tables.dates import DAY, Parsed, day_numbers, read_dates, read_times
from ..tables.names import CLOCK, END, START, squeezed, unit_named, words
from ..tables.numbers import Numbers
from ..tables.table import DATE, NUMBER, TIME, Table
from .channels import Stamps

_PARTS = {
    "year": "year yr jahr jaar annee anno ano",
    "month": "month mo monat maand mois mese mes",
    "day": "day dy dayofmonth tag dag jour giorno dia",
    "hour": "hour hr he hourending hourbeginning hourstarting hourofday stunde uur heure ora hora "
    "time period interval settlementperiod halfhour starttime endtime",
    "minute": "minute min minuten",
}
_BOOKKEEPING = re.compile(r"\b(revis|creat|modif|updat|export|import|bill|receiv|process)")


def _part(table: Table, part: str) -> int | None:
    named = (c for c, name in enumerate(table.names) if squeezed(name) in _PARTS[part].split())
    return next((c for c in named if table.kinds[c] == NUMBER), None)


def _side(name: str) -> str | None:
    return "start" if START.search(words(name)) else "end" if END.search(words(name)) else None


def _best(table: Table, kind: str) -> int | None:
    """Of several columns of dates or of times: a start, on the local clock, that varies."""

    def rank(c: int) -> tuple[bool, bool, int]:
        name, cells = table.names[c], table.columns[c]
        constant = cells[0] == cells[-1] == cells[len(cells) // 2] and len(set(cells)) == 1
        aside = constant or bool(_BOOKKEEPING.search(words(name)))
        return aside, "utc" in words(name).split(), ["start", None, "end"].index(_side(name))

    return min((c for c, k in enumerate(table.kinds) if k == kind), key=rank, default=None)


def _numbers(table: Table, column: int, whole: bool = True) -> Array:
    name, cells = table.names[column], table.columns[column]
    values = Numbers(table.file, table.separator, None, []).read(cells, table.lines, name)
    if (bad := np.flatnonzero(np.isnan(values) | (whole & (values != np.rint(values))))).size:
        message = f"{quoted(cells[bad[0]])} is not a {'whole number' if whole else 'time'}"
        raise refuse_rows(message, "Put in the row's time.", table.file, table.lines[bad], name)
    return values.astype(np.int64) if whole else values


def read_days(table: Table, options: ReadOptions) -> tuple[Parsed, list[int]] | None:
    """The dates of the rows and the columns that they come from, if the table has any."""
    if (column := _best(table, DATE)) is not None:
        cells, name = table.columns[column], table.names[column]
        if cells[0] and cells.count("") > len(cells) / 2:  # the date stands once for its day
            given = np.array([bool(cell) for cell in cells]) * np.arange(len(cells))
            cells = [cells[row] for row in np.maximum.accumulate(given)]
        return read_dates(cells, table.lines, table.file, name, options.date_order), [column]
    parts = [c for p in ("year", "month", "day") if (c := _part(table, p)) is not None]
    if len(parts) == 3:
        days, real = day_numbers(*(_numbers(table, c).clip(-1, 9999) for c in parts))
        if not real.all():
            message, cure = "Year, month and day are not a date", "Correct them."
            raise refuse_rows(message, cure, table.file, table.lines[~real])
        return Parsed(days * DAY, has_time=False), parts
    for c, name in enumerate(table.names):
        if table.kinds[c] == NUMBER and CLOCK.search(words(name)) and not unit_named(name):
            values = _numbers(table, c, whole=False)
            if ((values > 20_000) & (values < 80_000)).all():
                wall = np.rint((values - 25569) * 1440).astype(np.int64) * 60
                note = f"'{name}' is read as spreadsheet day numbers."
                return Parsed(wall, has_time=bool((wall % DAY).any()), note=note), [c]
            for per_second in (1, 1000):
                if ((values > 3e8 * per_second) & (values < 5e9 * per_second)).all():
                    wall = np.rint(values / per_second).astype(np.int64)
                    return Parsed(wall, np.zeros_like(wall)), [c]
    return None


def read_stamps(table: Table, options: ReadOptions) -> tuple[Stamps, list[int], list[str]]:
    """The times of the rows, the columns that are no values, and what had to be worked out."""
    if not (found := read_days(table, options)):
        return _counted(table, options)
    days, used = found
    notes = [days.note] if days.note else []
    name = table.names[used[0]]
    stamps = Stamps(days.wall, table.lines, days.offset, "start" if days.ranged else _side(name))
    if not days.has_time:
        if (column := _best(table, TIME)) is not None:
            label = table.names[column]
            times = read_times(table.columns[column], table.lines, table.file, label)
            side = "start" if times.ranged else _side(label) or stamps.side
            stamps = Stamps(days.wall + times.wall, table.lines, times.offset, side)
            name += " " + label
        elif (column := _part(table, "hour")) is not None:
            stamps = _numbered(table, days.wall, column)
    in_utc = re.search(r"\b(utc|gmt)\b(?! \d)", words(name)) or "PVGIS" in table.title
    if stamps.offset is None and in_utc:
        stamps = replace(stamps, offset=np.zeros_like(stamps.wall))
    parts = [c for part in _PARTS if (c := _part(table, part)) is not None]
    return stamps, used + parts, notes


def _numbered(table: Table, days: Array, column: int) -> Stamps:
    """Times from a column of hours (from 0, or from 1 to mark ends) or of numbered intervals."""
    name, number = table.names[column], _numbers(table, column, whole=False)
    side, minutes = _side(name), _part(table, "minute")
    per_day = len(np.unique(number[days == np.sort(days)[len(days) // 2]]))
    whole = (number == np.rint(number)).all()
    if minutes is not None:
        seconds = number * 3600 + _numbers(table, minutes) * 60
        if number.min() == 1 and (seconds > DAY).any():  # hours counted from 1
            seconds -= 3600
    elif whole and number.max() >= 2300 and (number % 100 < 60).all():
        seconds = number // 100 * 3600 + number % 100 * 60
    elif whole and per_day > 25 and DAY % per_day == 0:
        seconds, side = (number - (number.min() > 0)) * (DAY // per_day), "start"
    elif number.max() <= 1 and per_day > 2:
        seconds = number * DAY
    else:
        seconds = number * 3600
    if (bad := np.flatnonzero((seconds < 0) | (seconds > DAY))).size:
        message = f"{quoted(table.columns[column][bad[0]])} is not within the day"
        cure = "Give clock times; on a day of 25 hours, repeat the hour that occurs twice."
        raise refuse_rows(message, cure, table.file, table.lines[bad], name)
    if side is None and seconds.min() > 0 and seconds.max() == DAY:
        side = "end"
    return Stamps(days + np.rint(seconds / 60).astype(np.int64) * 60, table.lines, None, side)


def _counted(table: Table, options: ReadOptions) -> tuple[Stamps, list[int], list[str]]:
    """Times for a table that has none: equal steps from midnight of the first day."""
    rows, first = len(table.lines), options.first_day
    if first is None:
        raise refuse(
            "No column of dates was found",
            "Add one with times such as 2024-03-31 14:30. If the rows are equal steps from a "
            f"midnight, set {option('first_day', 'that date')}, so that weekdays are known.",
            table.file,
            table.header_line,
        )
    years = [m for m in (60, 30, 20, 15, 10, 5, 1) if rows * m in (365 * 1440, 366 * 1440)]
    if not (minutes := options.interval_minutes or next(iter(years), None)):
        message = f"The file has no times, and its {rows:,} rows are not a whole year"
        cure = f"Add the rows that are missing, or set {option('interval_minutes')}."
        raise refuse(message, cure, table.file)
    wall = (first - date(1970, 1, 1)).days * DAY + np.arange(rows) * minutes * 60
    used = [c for part in _PARTS if (c := _part(table, part)) is not None]
    note = f"The file has no dates: its rows are steps of {minutes} minutes from {first}."
    return Stamps(wall, table.lines, side="start"), used, [note]
