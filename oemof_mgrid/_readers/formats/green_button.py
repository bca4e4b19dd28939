"""Green Button XML (NAESB ESPI): an Atom feed of reading types and blocks of interval readings."""

from calendar import monthrange, timegm, weekday
from dataclasses import dataclass, field
from functools import partial
from xml.parsers import expat

import numpy as np

from ..._types import Array
from ..faults import quoted, refuse
from ..tables.files import MAX_ROWS, SPLIT
from .channels import Channel, Recording, Stamps

MAX_DEPTH = 100
_UNITS = {"72": "Wh", "38": "W", "73": "kvarh", "71": "kvah", "169": "therms", "42": "m3"}
_DIRECTIONS = {"1": "import", "19": "export", "4": "net"}
_KINDS = ("ReadingType", "MeterReading", "IntervalBlock", "LocalTimeParameters")


@dataclass
class _Entry:
    kind: str = ""
    links: list[tuple[str, str]] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[str, str, str, int]] = field(default_factory=list)

    def hrefs(self, relation: str) -> list[str]:
        return [href for rel, href in self.links if rel == relation]


class _Feed:
    """Collects the entries in one pass, without building a tree."""

    def __init__(self, file: str) -> None:
        self.file, self.depth, self.total = file, 0, 0
        self.entries = [_Entry()]
        self.text: list[str] = []
        self.reading: dict[str, str] | None = None
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.StartDoctypeDeclHandler = self.doctype

    def doctype(self, *_: object) -> None:
        message = "The XML has a DOCTYPE, which can define entities and is not accepted"
        raise refuse(message, "Remove it.", self.file, self.parser.CurrentLineNumber)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            message = f"The XML is nested deeper than the limit of {MAX_DEPTH}"
            raise refuse(message, "Export it again.", self.file, self.parser.CurrentLineNumber)
        self.text.clear()
        tag = tag.rpartition(":")[2]
        if tag == "IntervalReading":
            self.reading = {}
        elif self.reading is not None:
            return
        elif tag == "entry":
            self.entries.append(_Entry())
        elif tag == "link":
            self.entries[-1].links.append((attributes.get("rel", ""), attributes.get("href", "")))
        elif tag in _KINDS:
            if self.entries[-1].kind not in ("", tag):
                self.entries.append(_Entry())
            self.entries[-1].kind = tag

    def end(self, tag: str) -> None:
        self.depth -= 1
        tag, read = tag.rpartition(":")[2], self.reading
        if read is None:
            self.entries[-1].fields.setdefault(tag, "".join(self.text).strip())
        elif tag != "IntervalReading":
            read[tag] = "".join(self.text)
        else:
            start, length, value = (read.get(n, "") for n in ("start", "duration", "value"))
            self.entries[-1].readings.append((start, length, value, self.parser.CurrentLineNumber))
            self.reading, self.total = None, self.total + 1
            if self.total > MAX_ROWS:
                raise refuse(f"More than the limit of {MAX_ROWS:,} readings", SPLIT, self.file)


def read_green_button(text: str, file: str) -> Recording:
    """One channel for each meter reading in the feed, named by its direction of flow."""
    feed = _Feed(file)
    try:
        feed.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        message = f"The XML is damaged: {expat.ErrorString(error.code)}"
        raise refuse(message, "Download it again.", file, error.lineno) from None
    entries = feed.entries
    types = [e for e in entries if e.kind == "ReadingType"]
    if not feed.total or not types:
        message = "This is not Green Button XML: it has no IntervalReading with a ReadingType"
        raise refuse(message, "Download interval data, or save the table as CSV or .xlsx.", file)
    by_address = {href: t for t in types for href in t.hrefs("self")}
    owners = {h: e for e in entries if e.kind == "MeterReading" for h in e.hrefs("related")}
    streams: dict[tuple[int, int], tuple[_Entry, list[tuple[str, str, str, int]]]] = {}
    latest = types[0]
    for entry in entries:
        latest = entry if entry.kind == "ReadingType" else latest
        if entry.readings:
            up = entry.hrefs("up") + [href.rpartition("/")[0] for href in entry.hrefs("self")]
            owner = next((owners[href] for href in up if href in owners), None)
            related = owner.hrefs("related") if owner else []
            kind = next((by_address[href] for href in related if href in by_address), latest)
            streams.setdefault((id(owner), id(kind)), (kind, []))[1].extend(entry.readings)
    local = next((e.fields for e in entries if e.kind == "LocalTimeParameters"), {})
    names = [_name(kind.fields) for kind, _ in streams.values()]
    channels = []
    for i, (kind, readings) in enumerate(streams.values()):
        name = names[i] + (f" #{names[: i + 1].count(names[i])}" * (names.count(names[i]) > 1))
        channels.append(_channel(name, kind.fields, readings, local, file))
    return Recording(file, channels)


def _name(kind: dict[str, str]) -> str:
    name, unit = _DIRECTIONS.get(kind.get("flowDirection", "1"), "other"), kind.get("uom", "")
    if kind.get("commodity") == "7":
        return "gas"
    return name if unit == "72" else f"{name} {_UNITS.get(unit, 'unit ' + unit)}"


def _channel(
    name: str,
    kind: dict[str, str],
    readings: list[tuple[str, str, str, int]],
    local: dict[str, str],
    file: str,
) -> Channel:
    starts, lengths, cells, lines = zip(*readings, strict=True)
    try:
        power = int(kind.get("powerOfTenMultiplier") or 0)
        start, length = np.array(starts, np.int64), np.array(lengths, np.int64)
        values = np.array([cell.strip() or "nan" for cell in cells], float) * 10.0**power
        sound = (start > 0) & (start < 7e9) & (length > 0) & (length < 4e7) & ~np.isinf(values)
        offset = _offsets(start, local) if sound.all() else None
    except (ValueError, OverflowError):
        sound = np.array([s.strip().isdecimal() and n.strip().isdecimal() for s, n, *_ in readings])
        sound &= [c.strip().lstrip("-").replace(".", "", 1).isdecimal() for c in cells]
        offset = None
    if offset is None:
        if sound.all():
            message = "The feed's multiplier or local time parameters are not valid"
            raise refuse(message, "Download it again.", file)
        row = int(sound.argmin())
        message = (
            f"The start, duration or value is not valid: {quoted(' '.join(readings[row][:3]))}"
        )
        raise refuse(message, "Download the file again.", file, lines[row])
    unit = _UNITS.get(kind.get("uom", ""), f"code {kind.get('uom')}")
    electric = name.split(" #")[0] in ("import", "export", "net") and length.min() <= 3600
    stamps = Stamps(start + offset, np.array(lines), offset, "start", length)
    return Channel(name, stamps, partial(np.array, values), unit, None if electric else "other")


def _offsets(instants: Array, local: dict[str, str]) -> Array:
    """The site's offset from UTC at each instant, by the feed's own daylight-saving rules."""
    standard, extra = int(local.get("tzOffset") or 0), int(local.get("dstOffset") or 0)
    if abs(standard) > 15 * 3600 or abs(extra) > 7200:
        raise ValueError
    rules = [int(local.get(name) or "FFFFFFFF", 16) for name in ("dstStartRule", "dstEndRule")]
    if 0xFFFFFFFF in rules or 0 in rules or not extra:
        return np.full(len(instants), standard)
    clock = instants + standard
    years, which = np.unique(clock.astype("M8[s]").astype("M8[Y]"), return_inverse=True)
    begin, end = (
        np.array([_rule_time(rule, int(y) + 1970) for y in years.astype(int)])[which]
        for rule in rules
    )
    after, before = clock >= begin, clock < end - extra
    return standard + extra * np.where(begin < end, after & before, after | before)


def _rule_time(rule: int, year: int) -> int:
    """ESPI packs month, operator, day of month, weekday, hour and second into 32 bits."""
    month, operator, day = rule >> 28, rule >> 25 & 7, rule >> 20 & 31
    if operator:
        last_week = monthrange(year, month)[1] - 6
        day = day if operator == 1 else last_week if operator == 7 else 7 * (operator - 2) + 1
        day += ((rule >> 17 & 7) - 1 - weekday(year, month, day)) % 7
    return timegm((year, month, day, rule >> 12 & 31, 0, rule & 4095))
