"""From dates and times in any usual spelling to seconds on the clock.

pandas settles day-first or month-first from one cell, and is slow on mixed spellings. Here cells
are grouped by shape (every digit made 0), each shape is matched once, and the digits of all its
cells are taken in one step. The order of day and month is then settled by the whole column.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ...._types import Array
from ..clocks import DAY
from ..faults import quoted
from ..options import option
from ..reading import Reading

_LONGEST = 90
_ZEROS = str.maketrans("123456789\xa0\u202f\n", "000000000   ")
_MONTHS = (
    "jan gen ene|feb fév fev|mar mär mrz maa mrt|apr avr abr|may mai mei mag maj|jun juin giu|"
    "jul juil lug|aug aoû aou ago|sep set|oct okt ott out|nov|dec dez déc dic"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1}
_ZONES |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12}
_ZONES |= {"nzdt": 13, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
_ZONES |= {"pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10}

_WORD = r"[^\W\d_]{3,10}"
_DATES = (
    r"(?P<y>0000)(?:[-/. ]|年) ?(?P<m>00?)(?:[-/. ]|月) ?(?P<d>00?)[日.]?",
    r"(?P<a>00?)(?P<mark>[-/. ]) ?(?P<b>00?)(?P=mark) ?(?P<c>0000|00)",
    rf"(?P<d>00?)(?:st|nd|rd|th)?[-/. ]*(?P<name>{_WORD})[-/., ]*(?P<y>0000|00)",
    rf"(?P<name>{_WORD})[-/. ]+(?P<d>00?)(?:st|nd|rd|th)?[-/., ]+(?P<y>0000|00)",
    rf"(?P<y>0000)[-/. ](?P<name>{_WORD})[-/. ](?P<d>00?)",
    r"(?P<y>0000)(?P<m>00)(?P<d>00)",
)
_CLOCK = (
    r"(?P<H>00?)(?:[:.h]?(?P<M>00)(?:[:.]?(?P<S>00)(?:[.,]0+)?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    rf" ?\(?(?P<zone>{'|'.join(_ZONES)})?\)?(?:(?P<sign>[-+])(?P<zh>00?)(?::?(?P<zm>00))?)?"
    r"(?:\[[\w/]+\]| [a-z]{3,4})?"
    r"(?P<until> *(?:to|bis|[-\u2013/]) *(?:[^:]*0:(?P<E>00).*|\w.*\.00.*|00?)| 00?:00)?"
)
_OPEN = r"""[\s="']*"""
_CLOSE = r"""[\s"]*"""
_JOINTS = [r"(?:[t_:]|,? +(?:at |- |klo?\.? ?|à |om )?|,)"] * 5 + ["[t_: -]?"]
_STAMPS = [
    re.compile(rf"{_OPEN}(?:[^\W\d_]{{2,10}}\.?,? +)??{d}(?:{joint}{_CLOCK})?{_CLOSE}")
    for d, joint in zip(_DATES, _JOINTS, strict=True)
]
_STAMPS += [
    re.compile(rf"{_OPEN}(?P<H>00?):(?P<M>00)(?::(?P<S>00))?(?: ?(?P<half>[ap])m)?,? +{d}{_CLOSE}")
    for d in _DATES[:5]
]
_TIME = re.compile(_OPEN + _CLOCK + _CLOSE)


@dataclass(frozen=True)
class Parsed:
    """Seconds since 1970 as written, with the UTC offsets if every cell has one.

    For ranges of time, ``until`` is the minute at which each ends, or -1.
    """

    wall: Array
    offset: Array | None = None
    has_time: bool = True
    until: Array | None = None


def month_number(word: str) -> int:
    """1 to 12 for a month's name in a western European language, else 0."""
    word = word.strip().lower()
    months = enumerate(_MONTHS.split("|"), 1)
    return next((n for n, names in months if word.startswith(tuple(names.split()))), 0)


def shape(cell: str) -> str:
    """A cell with every digit made 0."""
    return cell[:_LONGEST].translate(_ZEROS)


def shapes(cells: Sequence[str]) -> tuple[Array, list[str]]:
    """The distinct shapes of a column, and for each cell the number of its shape."""
    every = "\0".join(cells).translate(_ZEROS) + "\0"
    first = shape(cells[0])
    if every == (first + "\0") * len(cells):
        return np.zeros(len(cells), int), [first]
    codes, distinct = pd.factorize(np.array(every.split("\0")[:-1], dtype=object))
    return codes, list(distinct)


@lru_cache(maxsize=4096)
def _match(form: str, dated: bool) -> re.Match[str] | None:
    if len(form) >= _LONGEST or len(form.lower()) != len(form):
        return None
    for pattern in _STAMPS if dated else [_TIME]:
        found = pattern.fullmatch(form.lower())
        if found and month_number(found.groupdict().get("name", "jan")):
            return found
    return None


def is_date(form: str) -> bool:
    """Whether a shape is that of a date, with or without a time."""
    return _match(form, True) is not None


def is_time(form: str) -> bool:
    """Whether a shape is that of a clock time or a range of them, and not a plain number."""
    return bool(re.search(r"0[:h]0|0 ?[ap]\.?m|^00 ?- ?00$", form.lower()) and _match(form, False))


def _fields(cells: Sequence[str], dated: bool) -> dict[str, Array]:
    """The parts of every cell. A part that a cell lacks is -1."""
    codes, forms = shapes(cells)
    names = ("ok", "y", "m", "d", "a", "b", "c", "H", "M", "S", "zh", "zm", "E")
    parts = {
        n: np.full(len(cells), -1, np.int32)
        for n in (*names, "half", "zone", "sign", "until", "mark")
    }
    text = np.array(cells, dtype=f"U{min(max(map(len, forms)), _LONGEST) or 1}")
    letters = text.view(np.uint32).reshape(len(cells), -1)
    groups: list[Any] = np.split(
        np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]
    )
    for form, rows in zip(forms, groups, strict=True):
        if not (found := _match(form, dated)):
            continue
        rows = slice(None) if len(forms) == 1 else rows  # far quicker than picking them
        parts["ok"][rows] = 1
        for name, piece in found.groupdict().items():
            if piece is None:
                continue
            if name in names:
                digits = letters[rows, found.start(name) : found.end(name)].astype(int) - 48
                parts[name][rows] = digits @ 10 ** np.arange(len(piece))[::-1]
            elif name == "name":
                parts["m"][rows] = month_number(piece)
            elif name == "zone":
                parts[name][rows] = _ZONES[piece] + 24
            else:
                parts[name][rows] = piece in ("p", "+", ".") or name == "until"
    return parts


def _clock(parts: dict[str, Array]) -> tuple[Array, Array]:
    hour, minute, second = (parts[name].clip(0) for name in "HMS")
    half = parts["half"]
    valid = (parts["ok"] > 0) & (minute < 60) & (second < 61) & ((half < 0) | (hour <= 12))
    seconds = np.where(half < 0, hour, hour % 12 + 12 * half) * 3600 + minute * 60 + second
    return seconds, valid & (seconds <= DAY)


def day_numbers(year: Array, month: Array, day: Array) -> tuple[Array, Array]:
    """Days since 1970, and whether each is a real date."""
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]").astype(np.int64) + day - 1
    real = (month >= 1) & (month <= 12) & (day >= 1) & (year >= 1900) & (year <= 2200)
    return days, real & (days < (months + 1).astype("M8[D]").astype(np.int64))


def read_times(cells: Sequence[str], lines: Array, key: str, reading: Reading) -> Parsed:
    """A column of clock times, as seconds from midnight."""
    parts = _fields(cells, dated=False)
    seconds, valid = _clock(parts)
    if (bad := np.flatnonzero(~valid)).size:
        message = f"{quoted(cells[bad[0]])} is not a time of day"
        raise reading.refuse(message, "Write it like 14:30.", lines[bad], key)
    return _with_offsets(seconds, True, parts, lines, key, reading)


def read_dates(cells: Sequence[str], lines: Array, key: str, reading: Reading) -> Parsed:
    """A column of dates, with or without times."""
    parts = _fields(cells, dated=True)
    order = reading.options.date_order
    seconds, valid = _clock(parts)
    loose = parts["a"] >= 0
    orders: list[str] = [order or "dmy"]
    if loose.any() and not order:
        orders = ["dmy", "mdy"]
        if parts["c"].max() < 100:  # the last part may be a day
            orders.append("ymd")
    readings = {}
    for candidate in orders:
        place = dict(zip(candidate, "abc", strict=True))
        days, real = day_numbers(*(np.where(loose, parts[place[n]], parts[n]) for n in "ymd"))
        readings[candidate] = days, real & valid
    most = max(real.sum() for _, real in readings.values())
    fitting = {o: days for o, (days, real) in readings.items() if real.sum() == most}
    chosen = min(fitting, key=lambda o: np.ptp(fitting[o]))
    days, real = readings[chosen]
    if (bad := np.flatnonzero(~real)).size:
        how = f" in the order {chosen}" if loose[bad[0]] else ""
        message = f"{quoted(cells[bad[0]])} is not a date{how}"
        raise reading.refuse(
            message, "Write it like 2024-03-31 14:30, or remove the row.", lines[bad], key
        )
    rivals = [d for d in fitting.values() if (d != days).any()]
    # Of two readings, the one whose days follow each other is meant, if only one is like that.
    close = bool(rivals) and np.ptp(days) < 2 * len(np.unique(days))
    if rivals and not (close and all(np.ptp(d) > 4 * np.ptp(days) for d in rivals)):
        if "dmy" not in fitting or not (parts["mark"][loose] == 1).all():
            row = np.flatnonzero(rivals[0] != days)[0]
            message = f"In {quoted(cells[row])} the order of day and month is not clear"
            cure = f"Set {option('date_order', ' or '.join(fitting))}."
            raise reading.refuse(message, cure, lines[row], key)
        chosen = "dmy"
        days = fitting["dmy"]  # no country writes the month first with dots
    if rivals:
        first = {"d": "day", "m": "month", "y": "year"}[chosen[0]]
        reading.note(f"Dates are read with the {first} first.")
    return _with_offsets(days * DAY + seconds, bool(seconds.any()), parts, lines, key, reading)


def _with_offsets(
    wall: Array, has_time: bool, parts: dict[str, Array], lines: Array, key: str, reading: Reading
) -> Parsed:
    """The times with their UTC offsets, which all cells have or none."""
    signed = parts["sign"] >= 0
    named = parts["zone"] >= 0
    until = parts["E"] if (parts["until"] > 0).any() else None
    # Some files name the zone only where the clocks change, which the order of rows tells too.
    if not (given := signed | named).any() or (not signed.any() and named.mean() < 0.5):
        return Parsed(wall, None, has_time, until)
    size = parts["zh"] * 3600 + parts["zm"].clip(0) * 60
    later = (size - wall) % DAY
    if signed.all() and not parts["sign"].any() and ((later > 0) & (later <= 3600)).mean() > 0.9:
        return Parsed(wall, None, has_time, parts["zm"])  # 00:15-00:30 is a range
    if not given.all():
        odd = ~given if given.mean() > 0.5 else given
        message = "Some times have a UTC offset and others have none"
        raise reading.refuse(message, "Give all of them one, or none.", lines[odd], key)
    offset = np.where(signed, (2 * parts["sign"] - 1) * size, (parts["zone"] - 24) * 3600)
    return Parsed(wall, offset, has_time, until)
