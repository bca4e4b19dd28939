"""Clocks: how the times in a file relate to real time. All times are seconds since 1970."""

import re
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from ..._types import Array

HOUR = 3600
DAY = 86400
WEEK = 604_800
_YEAR = 31_556_952


@dataclass(frozen=True, eq=False)
class Clock:
    """A time zone, or a ``table`` of two rows: instants, and the UTC offsets that begin at them.

    A ``civil`` clock is one that people live by, a ``standard`` one leaves out their summer time,
    and ``utc`` tells nothing of the site. Unless the clock is ``absolute``, its zone only lends
    its rule of summer time. It is ``unsure`` if its name, such as CET, may or may not include that.
    """

    zone: tzinfo = UTC
    kind: Literal["civil", "standard", "utc"] = "civil"
    absolute: bool = True
    table: Array | None = None
    unsure: bool = False

    def __str__(self) -> str:
        if self.table is not None:
            return " and ".join(str(fixed(int(offset))) for offset in np.unique(self.table[1]))
        if self.absolute:
            return str(self.zone)
        if self.kind == "standard":
            return "local standard time"
        return "local time" if self.zone is UTC else "local time with clock changes"

    def changes(self, times: Array) -> Array:
        """The clock's table for the years of these times."""
        if self.table is not None:
            return self.table
        return _zone_changes(self.zone, int(times.min() // _YEAR), int(times.max() // _YEAR))

    @cached_property
    def standard(self) -> int:
        """The offset without summer time; that of 2024, since a typical year has no date."""
        return int(self.changes(np.array([54 * _YEAR]))[1].min())

    def offset(self, instants: Array) -> Array:
        """How far the clock is ahead of UTC at these instants."""
        moments, offsets = self.changes(instants)
        return offsets[np.searchsorted(moments[1:], instants, "right")]

    def wall(self, instants: Array) -> Array:
        """What the clock shows at these instants."""
        return instants + self.offset(instants)

    def instants(self, wall: Array, again: Array | bool = False) -> Array:
        """When the clock shows these times.

        A time that it repeats or skips is read on the old clock, or ``again`` on the new one.
        """
        moments, offsets = self.changes(wall)
        ends = offsets[:-1], offsets[1:]
        old = np.searchsorted(moments[1:] + np.maximum(*ends), wall, "right")
        new = np.searchsorted(moments[1:] + np.minimum(*ends), wall, "right")
        return wall - offsets[np.where(again, new, old)]


@lru_cache(maxsize=256)
def _zone_changes(zone: tzinfo, first_year: int, last_year: int) -> Array:
    def offset(instant: int) -> int:
        time = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=instant)
        return int((time.astimezone(zone).utcoffset() or timedelta()).total_seconds())

    weeks = range(first_year * _YEAR - WEEK, (last_year + 1) * _YEAR + 2 * WEEK, WEEK)
    moments = [weeks[0]]
    for (start, before), (end, after) in pairwise((week, offset(week)) for week in weeks):
        if before != after:
            seconds = range(start, end + 1)
            moments.append(start + bisect_left(seconds, True, key=lambda t: offset(t) == after))
    return np.array([moments, [offset(moment) for moment in moments]])


def fixed(offset: int) -> tzinfo:
    """The zone that is always this many seconds ahead of UTC."""
    return timezone(timedelta(seconds=offset))


def zone_of(name: str) -> tzinfo:
    """The time zone for an IANA name, or for a fixed offset such as ``UTC+01:00``."""
    if m := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.I):
        return fixed(int(m[1] + "60") * (60 * int(m[2]) + int(m[3] or 0)))
    try:
        return ZoneInfo("UTC" if name.upper() == "UTC" else name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"'{name}' is not a time zone. Write a name such as Europe/Berlin or America/Denver, "
            "or a fixed offset such as UTC-07:00"
        ) from None


STEADY = Clock(absolute=False)
UNIVERSAL = Clock(kind="utc")
_RULES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "America/Mexico_City"),
    *("America/Sao_Paulo", "Asia/Jerusalem", "Africa/Cairo", "Asia/Beirut", "America/Havana"),
)
_NAMES = {  # a zone's standard time, and the names of its clock with summer time
    "Europe/Berlin": ("cet mez", "cest mesz"),
    "Europe/Helsinki": ("eet", "eest"),
    "Europe/London": ("wet", "bst"),
    "Asia/Tokyo": ("jst", ""),
    "Australia/Sydney": ("aest", "aedt"),
    "Pacific/Auckland": ("nzst", "nzdt"),
    "America/New_York": ("est", "edt ept"),
    "America/Chicago": ("cst", "cdt cpt"),
    "America/Denver": ("mst", "mdt mpt"),
    "America/Los_Angeles": ("pst", "pdt ppt"),
}
_IN_WORDS = re.compile(
    r"(?i)(?<!australian )(eastern|central|mountain|pacific) (?:(standard )|[dp]\w+ )?time"
)


def summer_time_rules() -> list[Clock]:
    """One clock for each of the world's usual rules of summer time."""
    return [Clock(zone_of(name), absolute=False) for name in _RULES]


def clock_named(text: str) -> Clock | None:
    """The clock that a header or a remark names, as in 'Time (UTC+1)' or 'MTU (CET/CEST)'."""
    for name in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w-]+)+", text):
        with suppress(ValueError):
            return UNIVERSAL if "UTC" in name else Clock(zone_of(name))
    text = _IN_WORDS.sub(lambda m: m[1][0].upper() + ("ST" if m[2] else "DT"), text)
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)
    # In a sentence, 'est' and 'wet' are words.
    said = {
        w.lower() for w in words if w.isupper() or " " not in text or w.lower() in ("utc", "gmt")
    }
    for name, (standard, civil) in _NAMES.items():
        if (summer := said & {*civil.split()}) or said & {*standard.split()}:
            return Clock(zone_of(name), unsure=not summer)
    offsets = re.findall(r"(?i)(?:utc|gmt|^) ?([+-](?=[0:]*[1-9])\d\d?(?::?\d\d)?)\b", text)
    with suppress(ValueError):  # of an offset that is none, or of several
        (offset,) = set(offsets)
        return Clock(zone_of(offset))
    return UNIVERSAL if said & {"utc", "gmt"} and not offsets else None
