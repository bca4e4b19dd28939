"""What the text round a table states: its clock, and figures such as its latitude."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from ...._errors import CAUTION
from ..clocks import HOUR, UNIVERSAL, Clock, clock_named, fixed
from ..faults import quoted
from ..options import option
from ..reading import Reading
from ..tables.names import without_unit, words
from ..tables.table import SourceTable

Rows = Sequence[list[str]]
ZONE = r"time ?zone|zeitzone|tijdzone|fuseau(?: horaire)?|fuso orario|tz|(?:utc|gmt) ?offset"
BOOKKEEPING = re.compile(
    r"\b(revis|creat|modif|updat|export|import|bill|receiv|process|generat|download|publi|print)"
)
_ON_TIMES = re.compile(
    r"(?i)time|\bdates\b|hours|zone|zeit|tijd|heures|fuseau|orario|horari|\btz\b"
)
_ON_ZONE = re.compile(rf"\b({ZONE}|times|timestamps|in (utc|gmt))\b")
_ONLY_A_ZONE = re.compile(r"^(UTC|GMT|\w+/[\w/-]+)$|\bin [A-Z]{3,4}\b|(UTC|GMT)[)\]+-]")
"""A zone that needs no word on times beside it. EST alone may be 'estimated'."""


def _cells(rows: Rows) -> Iterator[tuple[str, str, str]]:
    """Each cell, after the one above it and the one to its left. 'Key: value' is two cells."""
    previous: list[str] = []
    for row in filter(any, rows):
        for c, (above, cell) in enumerate(zip_longest(previous, row, fillvalue="")):
            yield above.strip(), "".join(row[max(c - 1, 0) : c]).strip(), cell[:500].strip()
            if ": " in cell:
                key, _, value = cell[:500].partition(": ")
                yield "", key, value.strip()
        previous = row


def as_number(cell: str) -> float:
    """A plain number with either decimal mark, or NaN."""
    found = re.fullmatch(r"\s*[-+]?\d+([.,]\d*)?\s*", cell)
    return float(cell.replace(",", ".")) if found else np.nan


def stated_number(rows: Rows, key: str) -> float:
    """The number that stands under or after a key, which is a pattern of words; or NaN."""
    for above, left, cell in _cells(rows):
        keyed = re.fullmatch(key, words(above)) or re.fullmatch(key, words(left))
        if keyed and not np.isnan(number := as_number(cell)):
            return number
    text = "\n".join(" ".join(row) for row in rows)
    found = re.search(rf"(?i)\b(?:{key})(?: \([\w ]+\))?[\s:=]+(?P<x>-?\d+[.,]?\d*)", text)
    return as_number(found["x"]) if found else np.nan


def service_offset(rows: Rows) -> int | None:
    """The seconds by which all times of a weather service are ahead of UTC.

    Open-Meteo keeps one offset all year, whichever zone it names. NASA POWER's local solar time is
    that of the nearest multiple of 15 degrees, which is often not the site's.
    """
    text = " ".join(" ".join(row) for row in rows).upper()
    seconds = stated_number(rows, "utc offset seconds") if "OFFSET" in text else np.nan
    if "NASA/POWER" in text:
        seconds = 0 if "UTC" in text else HOUR * np.rint(stated_number(rows, "longitude") / 15)
    return int(seconds) if abs(seconds) <= 14 * HOUR else None


def _names_zone(*keys: str) -> bool:
    return any(re.fullmatch(ZONE, words(without_unit(key))) for key in keys)


def _clocks_in(rows: Rows) -> list[Clock]:
    """The clocks that remarks give for the times, or else those that they merely name.

    That of one instant, such as the time of export, does not count.
    """
    given: list[Clock] = []
    named: list[Clock] = []
    for above, left, cell in _cells(rows):
        if _names_zone(above, left) and abs(hours := as_number(cell)) <= 14:
            given.append(Clock(fixed(round(hours * HOUR))) if hours else UNIVERSAL)
            continue
        for remark in re.split(r"[;,.] ", cell):
            said = words(f"{left} {remark}")
            aside = BOOKKEEPING.search(said) and not _ON_ZONE.search(said)
            is_instant = re.search(r"(?<![-+\d])\d\d?:\d\d", remark)
            clock = None if aside or is_instant else clock_named(remark)
            if clock is None:
                continue
            if _ON_TIMES.search(f"{above} {left} {cell}"):
                given.append(clock)
            elif _ONLY_A_ZONE.search(remark):
                named.append(clock)
    return given or named


def stated_clocks(table: SourceTable, reading: Reading) -> list[Clock | None]:
    """The clocks that a column of zones or the remarks round a table name; a local one first."""
    if "PVWatts" in table.title:
        return [Clock(kind="standard", absolute=False)]
    zones = [c for c, name in enumerate(table.names) if _names_zone(name)]
    said = [" ".join(set(table.columns[c])) for c in zones]
    if "PVGIS" in table.title:
        said.append("UTC")
    clocks = [*filter(None, map(clock_named, said)), *_clocks_in(table.remarks)]
    if not clocks and not reading.own_clock:
        _note_unknown_zone(table, reading)
    return [*sorted(clocks, key=lambda clock: clock is UNIVERSAL), None]


def _note_unknown_zone(table: SourceTable, reading: Reading) -> None:
    """Caution the user if the title gives a time zone that was not understood."""
    for above, left, cell in _cells(table.above):
        if _names_zone(above, left) and cell and not re.search("(?i)lo[ck]a+l|unit", cell):
            reading.note(
                f"{CAUTION}Its time zone {quoted(cell)} is not known. If that is not the site's, "
                f"set {option('file_timezone')}."
            )
            break
